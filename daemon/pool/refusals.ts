import { HandsetError } from "../../protocol/errors.js";
import type { Platform } from "../../protocol/models/device.js";
import type { Inventory } from "./inventory.js";
import { holderOf, type Lease } from "./leases.js";
import type { Slot } from "./slot.js";

const MAX_LISTED = 12;

/** Running devices come first, since the list is cut. */
export function listOf(slots: readonly Slot[]): string {
  const isDown = (slot: Slot) => Number(slot.info.state === "shutdown");
  const shown = slots.toSorted((a, b) => isDown(a) - isDown(b)).slice(0, MAX_LISTED);
  const lines = shown.map(({ info }) => {
    const facts = [info.deviceId, `${info.platform} ${info.osVersion}`.trim(), info.state !== "booted" && info.state];
    return `${info.name} (${facts.filter(Boolean).join(", ")})`;
  });
  return lines.join("; ") + (slots.length > shown.length ? `; and ${slots.length - shown.length} more` : "");
}

/** AutoMobile's clients look for the first words. */
export function deviceNotFound(device: string, inventory: Inventory, platform?: Platform): HandsetError {
  const slots = inventory.all();
  const known = slots.length > 0 ? `Known devices: ${listOf(slots)}.` : "There are none: `handset doctor` says why.";
  return new HandsetError(
    "device_not_found",
    [`Device not found: ${device}.`, known, ...inventory.whyAbsent(platform)].join(" "),
  );
}

export function ambiguous(slots: readonly Slot[], cure: string): HandsetError {
  return new HandsetError("ambiguous_device", `${slots.length} devices match: ${listOf(slots)}. ${cure}`, {
    details: { candidates: slots.map((slot) => slot.id) },
  });
}

export function notReady(slot: Slot): HandsetError {
  const { state, problem } = slot.info;
  const stopped = state === "shutdown" && !slot.chore;
  const cure = problem ?? (stopped ? "Boot it with startDevice, or lease it." : "Retry when it is ready.");
  return new HandsetError(
    "device_not_ready",
    `${slot.label} is ${stopped ? "shut down" : (slot.chore ?? state)}. ${cure}`,
  );
}

export function busy(slot: Slot, lease: Lease): HandsetError {
  const message =
    `${slot.label} is leased to ${holderOf(lease)}, so others may only read from it. ` +
    "Use that session, lease another device, or wait for its release.";
  return new HandsetError("device_busy", message, { details: { sessionId: lease.sessionId, owner: lease.owner } });
}

export function conflict(lease: Lease, wanted: string): HandsetError {
  const message =
    `Session ${lease.sessionId} holds ${lease.deviceId} (${lease.platform}), but this call asks for ${wanted}. ` +
    "A session never moves: release it first, or use another session id.";
  return new HandsetError("session_conflict", message);
}

export function sessionNotFound(sessionId: string, ending?: HandsetError): HandsetError {
  return new HandsetError("session_not_found", `Session not found: ${sessionId}${ending ? `. ${ending.message}` : ""}`);
}
