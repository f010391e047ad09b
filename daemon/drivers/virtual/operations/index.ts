import type { Context } from "../../../runtime/context.js";
import type { Operations } from "../../operations.js";
import { hostContainerOperations } from "../../shared/host-container.js";
import { VIRTUAL_CAPABILITIES, type VirtualCapability } from "../capabilities.js";
import type { VirtualDevice } from "../device.js";
import { appOperations } from "./apps.js";
import { diagnosticOperations } from "./diagnostics.js";
import { interactionOperations } from "./interaction.js";
import { networkOperations } from "./network.js";
import { preferenceOperations } from "./preferences.js";
import { stateOperations } from "./state.js";

type VirtualOperations = Pick<Operations, VirtualCapability>;

/** Each operation, behind the device's faults. */
export function operationsOf(device: VirtualDevice): VirtualOperations {
  const plain: VirtualOperations = {
    ...interactionOperations(device),
    ...appOperations(device),
    ...preferenceOperations(device),
    ...hostContainerOperations({
      async container(appId) {
        device.player.apps.get(appId);
        return device.disk.container(appId);
      },
      stagingPath: () => device.disk.stagingPath(),
    }),
    ...diagnosticOperations(device),
    ...stateOperations(device),
    ...networkOperations(device),
  };
  const entries = VIRTUAL_CAPABILITIES.virtual.map((name) => {
    const admit = (args: unknown[]) => device.admit(name, args.at(-1) as Context);
    const call = async (...args: unknown[]) => {
      await admit(args);
      return Reflect.apply(plain[name], plain, args);
    };
    const stream = async function* (...args: unknown[]) {
      yield* await call(...args);
    };
    return [name, name === "readLogs" || name === "followLogs" ? stream : call];
  });
  return Object.fromEntries(entries) as VirtualOperations;
}
