import type { SessionInfo } from "../../../../protocol/methods/sessions.js";
import type { Capability } from "../../../../protocol/models/capabilities.js";
import type { ListedDevice } from "../../../../protocol/tools/devices.js";
import type { Call, Pool } from "../wire.js";
import type { LinkState } from "./link.js";
import { PLATFORMS } from "./words.js";

export type RunningPool = Extract<Pool, { daemon: "up" }>;

/** A device, with all that the page knows of it. */
export interface Device extends ListedDevice {
  session?: SessionInfo;
  lastCall?: Call;
  /** This page holds it. */
  isMine: boolean;
  /** This page waits in line for it. */
  isAwaited: boolean;
  /** Somebody else holds it. */
  isWatchOnly: boolean;
}

export function devicesOf(pool: RunningPool, { calls, held, awaited }: LinkState): Device[] {
  return pool.devices.map((device) => {
    const session = pool.sessions.find(({ assignedDevice }) => assignedDevice === device.deviceId);
    const isMine = held.includes(device.deviceId);
    return {
      ...device,
      session,
      lastCall: calls.findLast(({ deviceId }) => deviceId === device.deviceId),
      isMine,
      isAwaited: awaited.includes(device.deviceId),
      isWatchOnly: session !== undefined && !isMine,
    };
  });
}

export const can = (device: Device, capability: Capability) => device.capabilities?.includes(capability) === true;

export const isReady = ({ state, poolStatus }: Device) => state === "booted" && poolStatus !== "preparing";

/** Only simulators and emulators of this machine are booted and shut down. */
export const hasPower = ({ kind, host }: Device) => kind !== "phone" && kind !== "iphone" && host === undefined;

export function statusOf(device: Device): { label: string; tone: "free" | "leased" | "mine" | "bad" | "quiet" } {
  const { state, poolStatus } = device;
  if (state === "booting") return { label: "Booting", tone: "quiet" };
  if (poolStatus === "preparing") return { label: "Preparing", tone: "quiet" };
  if (state === "shutdown") return { label: "Shut down", tone: "quiet" };
  if (state === "offline") return { label: "Offline", tone: "bad" };
  if (state === "unauthorized") return { label: "Unauthorized", tone: "bad" };
  if (device.isMine) return { label: "Yours", tone: "mine" };
  if (device.session) return { label: "Leased", tone: "leased" };
  return poolStatus === "error" ? { label: "Failing", tone: "bad" } : { label: "Free", tone: "free" };
}

export function subtitleOf({ platform, osVersion, kind, host }: Device): string {
  const system = `${PLATFORMS[platform]} ${osVersion}`.trim();
  return [system, kind === "iphone" ? "phone" : kind, host].filter(Boolean).join(" · ");
}
