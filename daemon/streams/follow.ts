import type { DeviceTarget } from "../../protocol/define.js";
import { HandsetError, toHandsetError } from "../../protocol/errors.js";
import type { Capability } from "../../protocol/models/capabilities.js";
import type { Core } from "../calls/core.js";
import type { Access, HeldDevice } from "../pool/leases/held-device.js";
import { type Context, within } from "../runtime/context.js";

function watching(capability: Capability): Access {
  return { name: "daemon/subscribe", effect: "reads", needs: [capability], concurrent: true };
}

/** The id of the device that a stream would come from. Refuses one that cannot give it. */
export function findSource(core: Core, target: DeviceTarget, capability: Capability, ctx: Context): Promise<string> {
  return core.pool.use(target, watching(capability), ctx, async ({ info }) => info.deviceId);
}

/** Reads a device's stream beside its queue, until the signal aborts. Resolves with why it stopped. */
export async function follow(
  core: Core,
  source: { deviceId: string; capability: Capability; signal: AbortSignal },
  read: (held: HeldDevice, ctx: Context) => Promise<void>,
): Promise<HandsetError> {
  const { deviceId, capability, signal } = source;
  try {
    await within(core.background, { signal }, (ctx) => core.pool.use({ deviceId }, watching(capability), ctx, read));
    return new HandsetError("action_failed", `The stream from ${deviceId} ended. Subscribe again to go on.`);
  } catch (error) {
    return toHandsetError(error);
  }
}
