import { HandsetError } from "../../../protocol/errors.js";
import type { ListedDevice } from "../../../protocol/tools/devices.js";

/** A simulator's UDID, or an emulator's or a virtual device's id. These need no listing to be told from a name. */
export function isPlainlyAnId(word: string): boolean {
  return /^(?:[\dA-F]{8}(?:-[\dA-F]{4}){3}-[\dA-F]{12}|(?:emulator|virtual)-\d+)$/.test(word);
}

const compact = (name: string) => name.toLowerCase().replace(/[\s_()'’-]/g, "");

/**
 * The id of the device that `--device` means. Among namesakes that is the session's own, or else the one that runs.
 * A word that names none is left for the daemon, whose refusal lists the devices.
 */
export function deviceIdFor(word: string, devices: readonly ListedDevice[], session?: string): string {
  if (devices.some(({ deviceId }) => deviceId === word)) return word;
  const named = devices.filter(({ name }) => compact(name) === compact(word));
  const own = named.filter(({ holder }) => holder && holder.sessionId === session);
  const running = named.filter(({ state }) => state !== "shutdown");
  const meant = [own, running].find((some) => some.length > 0) ?? named;
  if (meant.length <= 1) return meant[0]?.deviceId ?? word;
  const listed = meant.map(({ deviceId, platform, osVersion }) => `${deviceId} (${platform} ${osVersion})`);
  const message = `${meant.length} devices are named "${word}": ${listed.join("; ")}. Give the id of one.`;
  throw new HandsetError("ambiguous_device", message, {
    details: { candidates: meant.map(({ deviceId }) => deviceId) },
  });
}
