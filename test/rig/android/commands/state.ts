import { existsSync } from "node:fs";
import { basename } from "node:path";
import type { FakeDevice } from "../device.js";
import { type DeviceCommand, optionIn } from "../shims.js";
import { demoCommand } from "./demo-mode.js";
import { CUSTOM_LOCALE, setDeviceLocale } from "./locale.js";

function scan(device: FakeDevice, path: string) {
  const found = existsSync(device.file(path)) && !basename(path).startsWith(".");
  if (found) device.player.media.add(basename(path));
  return found;
}

/** Files that the scanner has been told of. It works after the broadcast has completed: here, after the next query. */
const unscanned = new Set<string>();

export const stateCommands: Record<string, DeviceCommand> = {
  // It says the same whether or not anything received it.
  "am broadcast"(args, { device, out }) {
    const extras = args.flatMap((word, at) => (word === "-e" ? [args.slice(at + 1, at + 3)] : []));
    if (optionIn(args, "-a") === "com.android.systemui.demo") demoCommand(device, Object.fromEntries(extras));
    if (optionIn(args, "-a").endsWith("SCAN_FILE") && device.apiLevel < 30)
      unscanned.add(optionIn(args, "-d").replace("file://", ""));
    if (optionIn(args, "-a").endsWith("SET_LOCALE") && device.has(CUSTOM_LOCALE))
      setDeviceLocale(device, optionIn(args, "com.android.intent.extra.LOCALE").replace("_", "-"));
    out(`Broadcasting: Intent { act=${optionIn(args, "-a")} }\nBroadcast completed: result=0\n`);
  },

  "content call"(args, { device, out }) {
    const uri = scan(device, args.at(-1)) ? "content://media/external_primary/images/media/31" : null;
    out(`Result: Bundle[{android.intent.extra.STREAM=${uri}}]\n`);
  },

  "content query"(args, { device, out }) {
    const path = /^_data='(.*)'$/.exec(optionIn(args, "--where"))[1];
    out(device.player.media.entries.includes(basename(path)) ? "Row: 0 _id=31\n" : "No result found.\n");
    if (unscanned.delete(path)) scan(device, path);
  },

  "cmd uimode night"([mode], { device: { player, faults }, out, err }) {
    if (mode && !/^(yes|no|auto|custom_schedule|custom_bedtime)$/.test(mode)) {
      err("Error: mode must be 'yes', 'no', or 'auto', or 'custom_schedule', or 'custom_bedtime'\n");
      return 255;
    }
    if (mode) {
      player.appearance = mode === "yes" ? "dark" : "light";
      faults.nightMode = mode;
    }
    out(`Night mode: ${faults.nightMode ?? (player.appearance === "dark" ? "yes" : "no")}\n`);
  },

  "dumpsys uimode": (_args, { device, out }) => out(`  mComputedNightMode=${device.player.appearance === "dark"}\n`),

  "am send-trim-memory"([appId], { device, err }) {
    const process = device.player.apps.running(appId);
    const refusal = !process
      ? `Unknown process: ${appId}`
      : device.trimmed.has(process.pid) && "Unable to set a higher trim level than current level";
    if (refusal && device.apiLevel < 26) {
      return err(`Error: Failure to set the level - probably Unknown Process: ${appId}\n`);
    }
    if (refusal) {
      err(`Exception occurred while executing 'send-trim-memory':\njava.lang.IllegalArgumentException: ${refusal}\n`);
      return 255;
    }
    device.trimmed.add(process.pid);
    device.player.apps.log(process, "warn", "Received a memory warning");
  },

  "appops set"([uid, operation, mode], { device }) {
    const shellUid = device.setup.rooted ? "0" : "2000";
    if (uid === shellUid && operation === "android:mock_location") device.mockLocation.allowed = mode === "allow";
  },

  "cmd location is-location-enabled": (_args, { out }) => out("true\n"),

  "cmd location providers"([verb, name, ...rest], { device: { mockLocation, player }, err }) {
    const { allowed, providers } = mockLocation;
    if (!allowed) {
      err("java.lang.SecurityException: android from uid 2000 not allowed to perform MOCK_LOCATION\n");
      return 255;
    }
    if (verb === "add-test-provider") providers.set(name, false);
    else if (verb === "remove-test-provider") {
      providers.delete(name);
      player.apps.location = undefined;
    } else if (!providers.has(name)) {
      err(`java.lang.IllegalArgumentException: ${name} provider is not a test provider\n`);
      return 255;
    } else if (verb === "set-test-provider-enabled") providers.set(name, rest[0] === "true");
    else if (providers.get(name)) {
      const [latitude, longitude] = rest[1].split(",").map(Number);
      player.apps.location = { latitude, longitude };
    }
  },
};
