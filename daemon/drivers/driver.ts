import type { Config } from "../../protocol/config/index.js";
import type { Capability } from "../../protocol/models/capabilities.js";
import type { DeviceInfo, Platform } from "../../protocol/models/device.js";
import type { Clock } from "../runtime/clock.js";
import type { Context } from "../runtime/context.js";
import type { Log } from "../runtime/log.js";
import type { Operations } from "./operations.js";
import type { Reading } from "./reading.js";
import type { Transcript } from "./transcript/transcript.js";

/** What a driver is made from. Making one does no I/O beyond finding its programs. */
export interface DriverSetup {
  config: Config;
  env: NodeJS.ProcessEnv;
  home: string;
  clock: Clock;
  log: Log;
}

export interface ReportedDevice extends DeviceInfo {
  /**
   * Differs when another device takes over the same `deviceId`, as emulators do with serials, and is the same after
   * the daemon restarts. Absent while the device cannot be asked.
   */
  identity?: string;
  capabilities: readonly Capability[];
  /** What a device of its kind can do and this one cannot, for a reason that its user can mend or should know. */
  lacking?: readonly Lack[];
}

export interface Lack {
  capabilities: readonly Capability[];
  /** Whole sentences: what is missing or unfit, and the command that mends it. */
  reason: string;
}

/** One source of devices: an adb server, this Mac's simulators, a remote companion. */
export interface Driver {
  /** Unique, and the same after a restart. */
  readonly name: string;
  /**
   * Follows devices as they come and go, and reports the whole list at each change. A listing that fails reports
   * nothing. A source that cannot be reached reports its last devices as `offline`.
   */
  track(report: (devices: ReportedDevice[]) => void): void;
  /** It learns of changes only by listing, so between listings it may report a device that has stopped. */
  readonly listsAtIntervals?: boolean;
  /** Lists now, and has reported by the time it resolves. Rejects when the listing fails. */
  refresh(ctx: Context): Promise<void>;
  /** A handle on a running device, made without I/O. The pool keeps it until the device stops or leaves. */
  open(deviceId: string): Device;
  /** As `open`, with a transcript of all that the handle is answered, after what the device says when it is found. */
  openTranscribed?(deviceId: string, ctx: Context): Promise<{ device: Device; transcript: Transcript }>;
  /**
   * Resolves once the device is usable and reported as `booted`, with the id it runs under: an AVD is listed by its
   * name while shut down, and by its serial while it runs.
   */
  boot?(deviceId: string, ctx: Context): Promise<string>;
  shutDown?(deviceId: string, ctx: Context): Promise<void>;
  readonly factory?: DeviceFactory;
  /** A missing or unfit program that keeps devices out of its list, and the command that mends it. */
  readonly missing?: { platform: Platform; reason: string };
  /** Ends every child process, socket and timer. Devices stay as they are. */
  stop(): Promise<void>;
}

export interface Device {
  /** Has an operation for each of the capabilities that were reported. */
  readonly operations: Partial<Operations>;
  readonly reading?: Reading;
  /** A cheap round trip that rejects when the device does not answer. */
  probe(ctx: Context): Promise<void>;
  /** A holder has left: stop and restore what the driver started or changed on its behalf. */
  rest(ctx: Context): Promise<void>;
  close(): Promise<void>;
}

export interface DeviceModel {
  /** Such as iPhone 17 Pro. */
  name: string;
  osVersion: string;
  typeId: string;
  runtimeId: string;
}

/** Makes simulators in handset's own device set. Each call has reported the change by the time it resolves. */
export interface DeviceFactory {
  /** Every pairing of a device type and an installed runtime that can be created. */
  models(ctx: Context): Promise<DeviceModel[]>;
  create(model: DeviceModel, name: string, ctx: Context): Promise<string>;
  /** The source must be shut down. */
  clone(deviceId: string, name: string, ctx: Context): Promise<string>;
  /** Refuses a device that is not `owned`. Leaves it shut down. */
  erase(deviceId: string, ctx: Context): Promise<void>;
  /** Refuses a device that is not `owned`. */
  delete(deviceId: string, ctx: Context): Promise<void>;
}
