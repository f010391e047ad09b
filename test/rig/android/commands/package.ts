import { existsSync, rmSync } from "node:fs";
import { join } from "node:path";
import { packageOfApk } from "../../../../daemon/drivers/android/apps/manifest.js";
import type { FakeDevice } from "../device.js";
import { SERVER_APP } from "../on-device-server.js";
import { type DeviceCommand, type Io, optionIn } from "../shims.js";
import { currentUser, forUser } from "./users.js";

const MATCH = "priority=0 preferredOrder=0 match=0x108000 specificIndex=-1 isDefault=false";

const sessions = new Map<string, Buffer[]>();
let lastSession = 1000;

export const apkPath = (appId: string) => `/data/app/~~Zm9v==/${appId}-YmFy==/base.apk`;

const sizeIn = (args: string[]) => Number(optionIn(args, "-S"));

function removeData(device: FakeDevice, appId: string, user?: number) {
  rmSync(device.file(device.dataFolder(appId, user)), { recursive: true, force: true });
}

async function commit([apk]: Buffer[], { device, out }: Io, success = "Success\n") {
  const staged = join("/data/app", `vmdl${++lastSession}.apk`);
  device.write(staged, apk);
  const appId = await packageOfApk(device.file(staged)).catch(() => undefined);
  rmSync(device.file(staged));
  // A clash of signatures or versions needs an installed app to clash with.
  const wanted = device.faults.installFailure;
  const avoided = /INCOMPATIBLE|DOWNGRADE/.test(wanted ?? "") && !device.has(appId);
  const failure = appId ? !avoided && wanted : "INSTALL_PARSE_FAILED_NOT_APK";
  if (failure) {
    out(`Failure [${failure}: The package could not be installed]\n`);
    return 1;
  }
  rmSync(device.file(apkPath(appId)), { force: true });
  device.write(apkPath(appId), apk);
  if (appId.startsWith(SERVER_APP)) device.stopServer();
  if (appId === device.app.appId) device.player.apps.install(device.app);
  else device.otherPackages.add(appId);
  out(success);
}

export const packageCommands: Record<string, DeviceCommand> = {
  "pm list packages"(args, { device, out, err }) {
    const flag = args.find((arg) => arg === "-3" || arg === "-s");
    if (device.setup.kind === "phone" && !args.includes("--user")) {
      err("java.lang.SecurityException: Shell does not have permission to access user 150\n");
      return 255;
    }
    const apps = [...device.player.apps.list(), ...[...device.otherPackages].map((appId) => ({ appId, type: "user" }))];
    const listed = apps.filter(({ type }) => !flag || type === (flag === "-3" ? "user" : "system"));
    out(listed.map(({ appId }) => `package:${appId}\n`).join(""));
  },

  "pm path": forUser(([appId], { device, out }, user) => {
    if (!device.has(appId) || device.faults.removedFor?.[appId] === user) return 1;
    if (!existsSync(device.file(apkPath(appId)))) device.write(apkPath(appId), appId);
    out(`package:${apkPath(appId)}\n`);
  }),

  "pm has-feature"([name], { device, out }) {
    const has = Boolean(device.setup.television) && name === "android.software.leanback";
    out(`${has}\n`);
    return Number(!has);
  },

  "pm query-activities"(args, { device, out }) {
    const { launchers, lockedSinceBoot } = device.faults;
    const appId = args.at(-1);
    const category = optionIn(args, "-c").replace("android.intent.category.", "");
    const classes = (launchers ?? { LAUNCHER: [".MainActivity"] })[category];
    if (!device.player.apps.has(appId) || !classes || lockedSinceBoot) return out("No activities found\n");
    const entries = classes.map((name, index) => `  Activity #${index}:\n    ${MATCH}\n    ${appId}/${name}\n`);
    out(`${classes.length} activities found:\n${entries.join("")}`);
  },

  "pm resolve-activity"(args, { device, out }) {
    const appId = args.at(-1);
    out(device.player.apps.has(appId) ? `${MATCH}\n${appId}/.MainActivity\n` : "No activity found\n");
  },

  "pm install": async (args, io) => commit([await io.read(sizeIn(args))], io),

  "pm install-create"(_args, { out }) {
    sessions.set(String(++lastSession), []);
    out(`Success: created install session [${lastSession}]\n`);
  },

  async "pm install-write"(args, { read, out }) {
    sessions.get(args.at(-3)).push(await read(sizeIn(args)));
    out(`Success: streamed ${sizeIn(args)} bytes\n`);
  },

  "pm install-commit"([id], io) {
    const silent = io.device.apiLevel < 26 && io.device.calls[io.call].includes("cmd package");
    return commit(sessions.get(id), io, silent ? "" : undefined).finally(() => sessions.delete(id));
  },

  "pm install-abandon"([id], { out }) {
    sessions.delete(id);
    out("Success\n");
  },

  "pm uninstall"([appId], { device, out }) {
    if (!device.has(appId) || appId.startsWith("com.android.")) {
      out("Failure [DELETE_FAILED_INTERNAL_ERROR]\n");
      return 1;
    }
    if (!device.otherPackages.delete(appId)) device.player.apps.uninstall(appId);
    if (appId.startsWith(SERVER_APP)) device.stopServer();
    removeData(device, appId);
    out("Success\n");
  },

  "pm clear": forUser(([appId], { device, out, err }, user) => {
    if (!device.has(appId)) {
      err("Failed\n");
      return 1;
    }
    if (device.player.apps.has(appId) && user === currentUser(device)) device.player.apps.clearData(appId);
    removeData(device, appId, user);
    out("Success\n");
  }),
};
