import type { FakeDevice } from "../device.js";
import type { DeviceCommand } from "../shims.js";
import { currentUser, forUser } from "./users.js";

const PREFIX = "android.permission.";

/** What every app requests: the name that a virtual app knows it by, and the API level that brought it. */
const REQUESTED = {
  CAMERA: ["camera", 23],
  RECORD_AUDIO: ["microphone", 23],
  READ_PHONE_STATE: ["phone", 23],
  READ_CONTACTS: ["contacts", 23],
  ACCESS_COARSE_LOCATION: ["location", 23],
  ACCESS_FINE_LOCATION: ["location", 23],
  ACCESS_BACKGROUND_LOCATION: ["location-always", 29],
  READ_EXTERNAL_STORAGE: ["photos", 23],
  READ_MEDIA_IMAGES: ["photos", 33],
  POST_NOTIFICATIONS: ["notifications", 33],
};

const runtimeNames = ({ apiLevel }: FakeDevice) =>
  Object.keys(REQUESTED).filter((name) => apiLevel >= REQUESTED[name][1]);

/** `next` gives the state that follows: granted, denied for good, or nothing for one that will be asked. */
const change = (next: (state?: string) => string | undefined, sinceApi = 0) =>
  forUser(([appId, permission], { device, err }, user) => {
    const name = permission.replace(PREFIX, "");
    if (device.apiLevel < sinceApi || !runtimeNames(device).includes(name)) {
      err(
        device.apiLevel < sinceApi
          ? "Unknown command\n"
          : `java.lang.IllegalArgumentException: Unknown permission: ${permission}\n`,
      );
      return 255;
    }
    if (user !== currentUser(device)) return;
    const { permissions } = device.player.apps.get(appId);
    const state = next(permissions.get(REQUESTED[name][0]));
    // Android ends an app that loses a permission.
    if (permissions.get(REQUESTED[name][0]) === "granted" && state !== "granted") device.player.apps.terminate(appId);
    if (state) permissions.set(REQUESTED[name][0], state);
    else permissions.delete(REQUESTED[name][0]);
  });

export const permissionCommands: Record<string, DeviceCommand> = {
  "pm grant": change(() => "granted"),
  "pm revoke": change((state) => (state === "granted" ? undefined : state)),
  "pm set-permission-flags": change((state) => state ?? "denied", 33),
  "pm clear-permission-flags": change((state) => (state === "denied" ? undefined : state), 33),

  "pm list permissions"(args, { device, out }) {
    const lines = [...runtimeNames(device), "SEND_SMS"].map((name) => `  permission:${PREFIX}${name}\n`);
    const grouped = `group:android.permission-group.UNDEFINED\n${lines.join("")}\nungrouped:\n`;
    out(`Dangerous Permissions:\n\n${args.includes("-g") ? grouped : ""}`);
  },

  "dumpsys package"([appId], { device, out }) {
    if (!device.has(appId)) return out(`Unable to find package: ${appId}\n`);
    const { apps } = device.player;
    const userLines = (user: number) => {
      const played = user === currentUser(device) && apps.has(appId);
      const state = (name) => played && apps.get(appId).permissions.get(REQUESTED[name][0]);
      const flags = (name) => (state(name) === "denied" ? "USER_SET|USER_FIXED" : "");
      return [
        `    User ${user}: ceDataInode=131478 installed=${device.faults.removedFor?.[appId] !== user} hidden=false`,
        // Up to Android 11 this heading is no deeper than the user's.
        ...(device.apiLevel <= 30 ? ["    overlay paths:", "      /product/overlay/Gestural.apk"] : []),
        "      runtime permissions:",
        ...runtimeNames(device)
          .filter((name) => device.apiLevel >= 29 || state(name))
          .map((name) => `        ${PREFIX}${name}: granted=${state(name) === "granted"}, flags=[ ${flags(name)}]`),
      ];
    };
    const lines = [
      "Packages:",
      `  Package [${appId}] (4a1b2c):`,
      `    ${device.apiLevel >= 34 ? "appId" : "userId"}=${device.uidOf(appId)}`,
      ...(device.uidOf(appId) === 1000 ? ["    sharedUser=SharedUserSetting{8c1f android.uid.system/1000}"] : []),
      "    requested permissions:",
      ...["INTERNET", ...Object.keys(REQUESTED)].map(
        (name) => `      ${PREFIX}${name}${name.includes("BACKGROUND") ? ": restricted=true" : ""}`,
      ),
      "    install permissions:",
      `      ${PREFIX}INTERNET: granted=true`,
      ...[...new Set([0, currentUser(device)])].flatMap(userLines),
    ];
    out(`${lines.join("\n")}\n`);
  },
};
