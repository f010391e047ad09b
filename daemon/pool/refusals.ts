import { HandsetError } from "../../protocol/errors.js";
import type { DeviceInfo, Platform } from "../../protocol/models/device.js";
import type { DeviceEntry } from "./devices/entry.js";
import type { Inventory } from "./devices/inventory.js";
import { holderOf, type Lease } from "./leases/leases.js";

const MAX_LISTED = 12;

type Listed = { id: string; info: DeviceInfo };

/** Running devices come first, since the list is cut. */
export function listOf(entries: readonly Listed[]): string {
  const isDown = (entry: Listed) => Number(entry.info.state === "shutdown");
  const shown = entries.toSorted((a, b) => isDown(a) - isDown(b)).slice(0, MAX_LISTED);
  const lines = shown.map(({ info }) => {
    const facts = [info.deviceId, `${info.platform} ${info.osVersion}`.trim(), info.state !== "booted" && info.state];
    return `${info.name} (${facts.filter(Boolean).join(", ")})`;
  });
  return lines.join("; ") + (entries.length > shown.length ? `; and ${entries.length - shown.length} more` : "");
}

/** AutoMobile's clients look for the first words. */
export function deviceNotFound(device: string, inventory: Inventory, platform?: Platform): HandsetError {
  const entries = inventory.all();
  const known =
    entries.length > 0 ? `Known devices: ${listOf(entries)}.` : "There are none: `handset doctor` says why.";
  return new HandsetError(
    "device_not_found",
    [`Device not found: ${device}.`, known, ...inventory.whyAbsent(platform)].join(" "),
  );
}

export function deviceNotListed(deviceId: string): HandsetError {
  return new HandsetError("device_not_found", `Device not found: ${deviceId}. listDevices shows those there are.`);
}

export function ambiguous(entries: readonly Listed[], cure: string): HandsetError {
  return new HandsetError("ambiguous_device", `${entries.length} devices match: ${listOf(entries)}. ${cure}`, {
    details: { candidates: entries.map((entry) => entry.id) },
  });
}

export function notReady(entry: { info: DeviceInfo; label: string; job?: string }): HandsetError {
  const { state, problem } = entry.info;
  const stopped = state === "shutdown" && !entry.job;
  const cure = problem ?? (stopped ? "Boot it with startDevice, or lease it." : "Retry when it is ready.");
  return new HandsetError(
    "device_not_ready",
    `${entry.label} is ${stopped ? "shut down" : (entry.job ?? state)}. ${cure}`,
  );
}

export function busy(entry: DeviceEntry, lease: Lease): HandsetError {
  const message =
    `${entry.label} is leased to ${holderOf(lease)}, so others may only read from it. ` +
    "Use that session, lease another device, or wait for its release.";
  return new HandsetError("device_busy", message, { details: { sessionId: lease.sessionId, owner: lease.owner } });
}

export function keptFromVisitor({ label }: Pick<DeviceEntry, "label">, holder: Pick<Lease, "sessionId">): HandsetError {
  const message =
    `${label} is leased to session ${holder.sessionId}, and on a farm only its own user may read from it. ` +
    "Lease another device, or wait for its release.";
  return new HandsetError("device_busy", message, { details: { sessionId: holder.sessionId } });
}

export function conflict(
  lease: { sessionId: string; deviceId: string; platform?: Platform },
  wanted: string,
): HandsetError {
  const message =
    `Session ${lease.sessionId} holds ${lease.deviceId}${lease.platform ? ` (${lease.platform})` : ""}, but this call asks for ${wanted}. ` +
    "A session never moves: release it first, or use another session id.";
  return new HandsetError("session_conflict", message);
}

export function sessionNotFound(sessionId: string, ending?: HandsetError): HandsetError {
  return new HandsetError("session_not_found", `Session not found: ${sessionId}${ending ? `. ${ending.message}` : ""}`);
}
