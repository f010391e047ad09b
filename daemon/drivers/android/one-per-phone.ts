import { isNetworkSerial } from "./adb/device-list.js";
import type { Attachment } from "./attachment.js";

/** The same for two connections only when they lead to one running system. Undefined when that cannot be told. */
function systemOf({ profile, ended }: Attachment): string | undefined {
  if (ended || profile?.kind !== "phone" || !profile.booted?.bootId) return undefined;
  const { bootId, namespace, androidId } = profile.booted;
  // Containers on one host have that host's boot id, and copies of one data folder have one Android id.
  if (profile.container && !namespace) return undefined;
  return [bootId, namespace, androidId, profile.serialNumber].join(" ");
}

/**
 * adb lists a phone that is on USB and Wi-Fi twice, and it could then be leased twice. The connection in use is kept,
 * else the cable. Emulators are left out of this: those restored from one snapshot have one boot id.
 */
export function onePerPhone(
  attachments: ReadonlyMap<string, Attachment>,
  inUse: (deviceId: string) => boolean,
): [string, Attachment][] {
  const rank = ([deviceId, { listed }]: [string, Attachment]) =>
    2 * Number(inUse(deviceId)) + Number(!isNetworkSerial(listed.serial));
  const ranked = [...attachments].sort((a, b) => rank(a) - rank(b));
  const best = new Map(ranked.map(([, attachment]) => [systemOf(attachment), attachment]));
  return [...attachments].filter(
    ([, attachment]) => !systemOf(attachment) || best.get(systemOf(attachment)) === attachment,
  );
}
