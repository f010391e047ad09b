import { HandsetError } from "../../protocol/errors.js";
import type { virtualMethods } from "../../protocol/methods/virtual.js";
import type { Driver } from "../drivers/driver.js";
import type { VirtualDriver } from "../drivers/virtual/driver.js";
import type { MethodHandlers } from "../server/handler.js";

export function createVirtualMethods(drivers: readonly Driver[]): MethodHandlers<typeof virtualMethods> {
  // By name, so that a daemon without virtual devices never loads their code.
  const driver = drivers.find((each): each is VirtualDriver => each.name === "virtual");
  const find = (deviceId: string) => {
    if (driver) return driver.device(deviceId);
    throw new HandsetError("device_not_found", "This daemon has no virtual devices. Start it with --virtual 1.");
  };
  return {
    "virtual/inject": ({ deviceId, fault }) => {
      find(deviceId).inject(fault);
      return { success: true };
    },
    "virtual/restore": ({ deviceId }) => {
      find(deviceId).restore();
      return { success: true };
    },
    "virtual/reset": async ({ deviceId }) => {
      await find(deviceId).reset();
      return { success: true };
    },
    "virtual/setMotion": ({ deviceId, motion }) => {
      find(deviceId).setMotion(motion);
      return { success: true };
    },
    "virtual/received": ({ deviceId, clear }) => {
      const { player, injector } = find(deviceId);
      const { entries, dropped } = player.received;
      const answer = { inputs: [...entries], dropped, operations: Object.fromEntries(injector.counts) };
      if (clear) {
        player.received.clear();
        injector.counts.clear();
      }
      return answer;
    },
    "virtual/state": ({ deviceId }) => find(deviceId).inspect(),
  };
}
