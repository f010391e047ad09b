import type { Fields } from "../../protocol/envelope.js";
import type { DeviceInfo } from "../../protocol/models/device.js";
import type { ToolName } from "../../protocol/tools/index.js";

/** The device that a tool runs on. */
export interface VisitedDevice {
  info: Pick<DeviceInfo, "kind" | "deviceId">;
  tenancy: { defer(cleanup: () => Promise<void>): unknown };
}

/** A farm's user, for whom a call runs on this machine. */
export interface Visitor {
  /** For a call that names no device: the one that the user's daemon has chosen among the farm's. */
  readonly chosenDevice?: string;
  owns(sessionId: string): boolean;
  /** Runs a tool's handler, if the user may, with its paths moved into the folder that holds the user's files. */
  run(tool: ToolName, args: Fields, handle: (args: Fields) => Promise<Fields>, held?: VisitedDevice): Promise<Fields>;
}
