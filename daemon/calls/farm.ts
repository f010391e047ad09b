import type { DeviceTarget } from "../../protocol/define.js";
import type { Fields } from "../../protocol/envelope.js";
import type { ToolName } from "../../protocol/tools/index.js";
import type { ReportedDevice } from "../drivers/driver.js";
import type { Devices } from "../pool/devices/devices.js";
import type { Access } from "../pool/leases/held-device.js";
import type { Context } from "../runtime/context.js";
import type { ToolCall } from "./call.js";

/** Runs a tool on this machine. */
export type Here = (args: Fields) => Promise<Fields>;

/** A device of another machine, and the caller's session on it. */
export interface FarmDevice {
  info: ReportedDevice;
  sessionId?: string;
}

/** The other machines whose devices this daemon's callers may use. */
export interface Farm {
  /** Those of this machine too. */
  readonly devices: Pick<Devices, "list" | "stats">;
  /** The worker's device that `observe` last ran on, and when, on `clock.monotonic()`. */
  readonly lastObserved: { deviceId: string; at: number } | undefined;
  /** Runs a tool where its device is. */
  call(tool: ToolName, args: Fields, caller: ToolCall, here: Here): Promise<Fields>;
  /** For work that is done here, for a device that may be elsewhere. `work` is given that device, if it is. */
  withDevice<T>(target: DeviceTarget, access: Access, ctx: Context, work: (far?: FarmDevice) => Promise<T>): Promise<T>;
}
