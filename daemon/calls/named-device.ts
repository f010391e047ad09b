import type { DeviceTarget } from "../../protocol/define.js";
import { HandsetError } from "../../protocol/errors.js";

/** For an argument that makes a tool destructive: it gets the rule of the tools that always are. */
export function requireNamedDevice({ deviceId, sessionUuid }: DeviceTarget, argument: string): void {
  if (deviceId !== undefined || sessionUuid !== undefined) return;
  throw new HandsetError("invalid_params", `${argument} destroys data, so it needs a deviceId or a sessionUuid.`);
}
