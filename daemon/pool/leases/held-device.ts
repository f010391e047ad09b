import type { Capability } from "../../../protocol/models/capabilities.js";
import type { ReportedDevice } from "../../drivers/driver.js";
import type { Operations } from "../../drivers/operations.js";
import type { Tenancy } from "./tenancy.js";

/** How a call means to use a device. */
export interface Access {
  /** Names the call in errors. */
  name: string;
  effect: "reads" | "changes" | "destroys";
  needs: readonly Capability[];
  /** Beside the device's queue, not in it. */
  concurrent?: boolean;
  /** Fires when the caller's connection is gone. It abandons a wait in line, and never cancels a running action. */
  callerGone?: AbortSignal;
}

/** A device for the length of one call. */
export interface HeldDevice {
  readonly info: ReportedDevice;
  /** The same object for as long as the device runs, so per-device state can live in a WeakMap keyed by it. */
  readonly device: Operations;
  readonly tenancy: Tenancy;
  /** The caller's own lease; absent for a call without one. */
  readonly session?: { sessionId: string; owner?: string; trace?: boolean };
}
