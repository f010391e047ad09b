import { HandsetError } from "../../../protocol/errors.js";
import type { Context } from "../../runtime/context.js";
import { sh } from "./adb/command.js";
import { type DeviceLink, excerpt } from "./adb/link.js";
import type { AndroidKind } from "./capabilities.js";
import { type Metrics, parseMetrics } from "./screen/display.js";
import { runUndoScript, SERVER_UNDO } from "./undo-scripts.js";

/** What a device says of itself, once for each connection. */
export interface Profile {
  kind: AndroidKind;
  model: string;
  osVersion: string;
  apiLevel: number;
  avd?: string;
  serialNumber?: string;
  /** It shares its host's kernel, and so its boot id, with the other containers there. */
  container?: boolean;
  /** The rest is known only once it has booted. */
  booted?: {
    bootId?: string;
    /** The kernel's id for the set of processes that it sees, which differs from container to container. */
    namespace?: string;
    /** Made at the first boot, and kept with the device's data. */
    androidId?: string;
    metrics: Metrics;
    keyboardApp?: string;
    television?: boolean;
  };
}

export function parseProperties(text: string): Map<string, string> {
  return new Map(
    Array.from(text.matchAll(/^\[([^\]]+)\]: \[(.*)\]\r?$/gm), ([, key = "", value = ""]) => [key, value]),
  );
}

export async function readProfile(link: DeviceLink, serial: string, ctx: Context): Promise<Profile> {
  const properties = parseProperties(await link.check("Reading properties", sh`getprop`, ctx));
  const get = (...keys: string[]) => keys.map((key) => properties.get(key)).find(Boolean);
  const emulated = serial.startsWith("emulator-") || get("ro.boot.qemu", "ro.kernel.qemu") === "1";
  const profile: Profile = {
    kind: emulated ? "emulator" : "phone",
    model: get("ro.product.model") ?? serial,
    osVersion: get("ro.build.version.release") ?? "",
    apiLevel: Number(get("ro.build.version.sdk") ?? 0),
    avd: get("ro.boot.qemu.avd_name", "ro.kernel.qemu.avd_name"),
    serialNumber: get("ro.serialno"),
    container: get("ro.hardware") === "redroid",
  };
  if (get("sys.boot_completed") !== "1") return profile;

  // `wm` also shows that the system's services are up: the property stays set while they restart.
  const traits = sh`wm size; wm density; settings get secure default_input_method; cmd package has-feature android.software.leanback`;
  const ids = sh`cat /proc/sys/kernel/random/boot_id; readlink /proc/self/ns/pid; echo android_id=$(settings get secure android_id)`;
  // A server left by a killed daemon or a pulled cable would go on listening on the device's network.
  const { stdout, stderr } = await link.shell(sh`${traits}; ${ids}; ${runUndoScript(SERVER_UNDO)}`, ctx);
  const metrics = parseMetrics(stdout);
  if (!metrics)
    throw new HandsetError("device_not_ready", `Its window manager is not up (${excerpt(stderr, stdout)}).`);
  const booted = {
    metrics,
    bootId: /^[\da-f-]{36}$/m.exec(stdout)?.[0],
    namespace: /^pid:\[(\d+)\]$/m.exec(stdout)?.[1],
    androidId: /^android_id=([\da-f]+)$/m.exec(stdout)?.[1],
    keyboardApp: /^([\w.]+)\/\S+$/m.exec(stdout)?.[1],
    television: /^true$/m.test(stdout),
  };
  return { ...profile, booted };
}

/**
 * Emulators share their serial number, and reuse adb serials, so one is known by its AVD. One that hides that is known
 * by its boot, which makes it another device after a restart. Containers share that too, and are known by their data.
 */
export function identityOf(profile: Profile): string | undefined {
  if (profile.container) return profile.booted && `container:${profile.booted.androidId ?? profile.booted.namespace}`;
  if (profile.kind === "phone") return `phone:${profile.serialNumber ?? profile.model}`;
  if (profile.avd) return `avd:${profile.avd}`;
  return profile.booted && `boot:${profile.booted.bootId ?? profile.model}`;
}
