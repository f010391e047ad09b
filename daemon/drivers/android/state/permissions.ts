import { HandsetError } from "../../../../protocol/errors.js";
import type { Permission } from "../../../../protocol/models/device-state.js";
import type { Context } from "../../../runtime/context.js";
import type { PermissionChange } from "../../operations/state.js";
import { inTurn, sh } from "../adb/command.js";
import type { DeviceLink } from "../adb/link.js";
import { dumpPackage } from "../apps/packages.js";
import { FOR_CURRENT_USER } from "../apps/users.js";
import type { Target } from "../target.js";

const PREFIX = "android.permission.";
const LOCATION = ["ACCESS_COARSE_LOCATION", "ACCESS_FINE_LOCATION"];

export const PERMISSION_NAMES: Partial<Record<Permission, string[]>> = {
  bluetooth: ["BLUETOOTH_CONNECT", "BLUETOOTH_SCAN"],
  calendar: ["READ_CALENDAR", "WRITE_CALENDAR"],
  camera: ["CAMERA"],
  contacts: ["READ_CONTACTS", "WRITE_CONTACTS", "GET_ACCOUNTS"],
  location: LOCATION,
  "location-always": [...LOCATION, "ACCESS_BACKGROUND_LOCATION"],
  "media-library": ["READ_MEDIA_AUDIO", "READ_EXTERNAL_STORAGE"],
  microphone: ["RECORD_AUDIO"],
  motion: ["ACTIVITY_RECOGNITION"],
  notifications: ["POST_NOTIFICATIONS"],
  phone: ["READ_PHONE_STATE", "CALL_PHONE", "ANSWER_PHONE_CALLS"],
  photos: ["READ_MEDIA_IMAGES", "READ_MEDIA_VIDEO", "READ_MEDIA_VISUAL_USER_SELECTED", "READ_EXTERNAL_STORAGE"],
  "photos-add": ["WRITE_EXTERNAL_STORAGE"],
  sms: ["READ_SMS", "RECEIVE_SMS", "SEND_SMS"],
  storage: ["READ_EXTERNAL_STORAGE", "WRITE_EXTERNAL_STORAGE"],
};

/** An app may request these on any version, but `pm` knows them only from this API level. */
export const SINCE_API: Record<string, number> = {
  ACCESS_BACKGROUND_LOCATION: 29,
  ACTIVITY_RECOGNITION: 29,
  ANSWER_PHONE_CALLS: 26,
  BLUETOOTH_CONNECT: 31,
  BLUETOOTH_SCAN: 31,
  POST_NOTIFICATIONS: 33,
  READ_MEDIA_AUDIO: 33,
  READ_MEDIA_IMAGES: 33,
  READ_MEDIA_VIDEO: 33,
  READ_MEDIA_VISUAL_USER_SELECTED: 34,
};

/** With these flags set, the app's request is denied with no prompt. */
const USER_DECIDED = ["user-set", "user-fixed"];
const FLAG_COMMANDS_API = 33;

/** The lines under the first such heading of `dumpsys package`, by the permission that each begins with. */
function section(dump: string, heading: string): Map<string, string> {
  const body = new RegExp(String.raw`^( +)${heading}:\n((?:\1 .*\n)*)`, "m").exec(dump)?.[2] ?? "";
  return new Map(Array.from(body.matchAll(/^ +([\w.]+)(.*)/gm), ([, name = "", rest = ""]) => [name, rest]));
}

function notRequested(appId: string, names: string[]): HandsetError {
  const message = `${appId} does not request ${names.join(" or ")}, so it cannot have it. Add that to its manifest.`;
  return new HandsetError("action_failed", message);
}

function androidNames(permission: Permission, appId: string, dump: string, apiLevel: number): string[] {
  const known = (permission === "all" ? Object.values(PERMISSION_NAMES).flat() : (PERMISSION_NAMES[permission] ?? []))
    .filter((name) => apiLevel >= (SINCE_API[name] ?? 0))
    .map((name) => PREFIX + name);
  if (known.length === 0) {
    const message = `This version of Android has no ${permission} permission. docs/reference/capabilities.md lists those that it has.`;
    throw new HandsetError("unsupported", message);
  }
  const requested = section(dump, "requested permissions");
  const names = known.filter((name) => requested.has(name));
  if (permission === "all") return names;
  // Without the last of its names, `location-always` would be only `location`.
  const needed = permission === "location-always" && known.length > LOCATION.length ? known.slice(-1) : known;
  if (needed.some((name) => requested.has(name))) return names;
  throw notRequested(appId, needed);
}

/** Older versions leave out of an app's dump the runtime permissions that it was never granted or denied. */
async function runtimePermissions(link: DeviceLink, dump: string, ctx: Context): Promise<string[]> {
  // Without -g it lists only those that are in no group.
  const listing = await link.check("Listing permissions", sh`pm list permissions -d -g`, ctx);
  const requested = section(dump, "requested permissions");
  const dangerous = Array.from(listing.matchAll(/^ *permission:(\S+)$/gm), ([, name = ""]) => name);
  return [...dangerous.filter((name) => requested.has(name)), ...section(dump, "runtime permissions").keys()];
}

export async function setPermission({ link, profile }: Target, change: PermissionChange, ctx: Context): Promise<void> {
  const { appId, action, permissions, fullNames = [] } = change;
  const dump = await dumpPackage(link, appId, ctx);
  const named = permissions.flatMap((each) => androidNames(each, appId, dump, profile.apiLevel));
  const unknown = fullNames.filter((name) => !section(dump, "requested permissions").has(name));
  if (unknown.length > 0) throw notRequested(appId, unknown);
  const others = permissions.includes("all") ? await runtimePermissions(link, dump, ctx) : [];
  const names = [...new Set([...named, ...fullNames, ...others])];
  if (names.length === 0) return;
  const forEach = (verb: string, ...flags: string[]) =>
    link.check(
      `pm ${verb}`,
      inTurn(names.map((name) => sh`pm ${verb} ${FOR_CURRENT_USER} ${appId} ${name} ${flags}`)),
      ctx,
    );
  await forEach(action === "grant" ? "grant" : "revoke");
  if (action !== "grant" && profile.apiLevel >= FLAG_COMMANDS_API) {
    await forEach(action === "revoke" ? "set-permission-flags" : "clear-permission-flags", ...USER_DECIDED);
  }

  // `pm` is silent about a permission that a policy or a restriction keeps it from changing, and about those of an app
  // made for Android 5, which were granted as it was installed.
  const after = await dumpPackage(link, appId, ctx);
  const states = new Map([...section(after, "install permissions"), ...section(after, "runtime permissions")]);
  const unchanged = names.filter((name) => {
    const state = states.get(name) ?? "";
    return state.includes("granted=true") !== (action === "grant") || (action === "reset" && /USER_FIXED/.test(state));
  });
  if (unchanged.length === 0) return;
  const message = `Android did not ${action} ${unchanged.join(", ")} for ${appId}. A device policy or the app's target version may rule that out. Try the app's page in Settings.`;
  throw new HandsetError("action_failed", message);
}
