import { locateProgram } from "../../../host/processes/programs.js";
import { quoteWord } from "../../../host/processes/quote.js";
import { INSTALL_ADB, sdkManager } from "../../../host/toolchains/android-sdk.js";
import {
  askProgram,
  type CheckContext,
  EDIT_CONFIG,
  error,
  type Finding,
  failureText,
  off,
  ok,
  warning,
} from "./finding.js";

/** The cures of adb's states in which a device cannot be used. */
export function unusableAndroidDevice(serial: string, state: string): Finding {
  const check = `device ${serial}`;
  if (state === "unauthorized") {
    const message = 'unauthorized: unlock it and accept "Allow USB debugging". If it does not askProgram, reconnect.';
    return warning(check, message, "adb reconnect offline");
  }
  if (state.startsWith("no permissions")) {
    const fix = 'sudo apt install android-sdk-platform-tools-common && sudo usermod -aG plugdev "$USER"';
    return warning(check, `${state}. Log in again after the fix.`, fix);
  }
  return warning(check, `${state}: adb cannot use it in this state.`, "adb reconnect offline");
}

async function checkAttached(context: CheckContext, adb: string): Promise<Finding[]> {
  const listing = await askProgram(context, adb, "devices");
  if (listing.exitCode !== 0) {
    const fix = `${quoteWord(adb)} kill-server; ${quoteWord(adb)} start-server`;
    return [error("adb-server", `adb cannot list devices: ${failureText(listing)}`, fix)];
  }
  // A serial may hold spaces. Only device lines have a tab: the heading and the start-up banner do not.
  return listing.stdout.split(/\r?\n/).flatMap((line) => {
    const [serial = "", state] = line.split("\t");
    if (state === undefined) return [];
    if (state !== "device") return unusableAndroidDevice(serial, state);
    return ok(`device ${serial}`, "attached. Once the daemon runs, this also shows its automation path.");
  });
}

/** With `listDevices` false the running daemon is asked instead, since it knows more about each. */
export async function checkAndroid(context: CheckContext, listDevices: boolean): Promise<Finding[]> {
  const { config, env } = context;
  if (!config.android.enabled) return [off("android", "switched off by android.enabled in config.json.", EDIT_CONFIG)];
  const adb = locateProgram("adb", config.programs, env);
  if (!adb && config.programs.adb) {
    return [error("adb", `programs.adb names ${config.programs.adb}, which is not a program.`, EDIT_CONFIG)];
  }
  if (!adb) return [off("adb", "not found, so there are no Android devices.", INSTALL_ADB)];
  const version = await askProgram(context, adb, "version");
  if (version.exitCode !== 0) return [error("adb", `${adb} does not run: ${failureText(version)}`, INSTALL_ADB)];

  const emulator = locateProgram("emulator", config.programs, env);
  const noEmulator = config.programs.emulator
    ? error("emulator", `programs.emulator names ${config.programs.emulator}, which is not a program.`, EDIT_CONFIG)
    : off("emulator", "not found, so handset cannot boot AVDs.", sdkManager(context.env, "emulator"));
  return [
    ok("adb", `${version.stdout.split("\n")[0]?.trim()} at ${adb}`),
    emulator ? ok("emulator", emulator) : noEmulator,
    ...(listDevices ? await checkAttached(context, adb) : []),
  ];
}
