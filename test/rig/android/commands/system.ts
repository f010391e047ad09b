import { createHash } from "node:crypto";
import { mkdirSync, readFileSync } from "node:fs";
import { quoteWord } from "../../../../host/processes/quote.js";
import type { FakeDevice } from "../device.js";
import type { DeviceCommand } from "../shims.js";
import { takeUpProxy } from "./network.js";
import { forUser } from "./users.js";

const RELEASES = {
  24: "7.0",
  26: "8.0.0",
  28: "9",
  29: "10",
  30: "11",
  31: "12",
  33: "13",
  34: "14",
  35: "15",
  36: "16",
};

function propertiesOf({ setup, apiLevel, faults }: FakeDevice): Record<string, string> {
  const phone = { "ro.product.model": "Pixel 8", "ro.serialno": `3A1FDH${setup.folder.slice(-4)}` };
  const emulator = {
    "ro.product.model": "sdk_gphone64_arm64",
    "ro.serialno": "EMULATOR35X2X10X0",
    "ro.kernel.qemu": "1",
    // Older images leave the name to the console.
    ...(apiLevel >= 31 && { "ro.boot.qemu": "1", "ro.boot.qemu.avd_name": setup.avd }),
  };
  return {
    ...(setup.kind === "phone" ? phone : emulator),
    ...(!faults.noTelephony && { "gsm.sim.state": "LOADED" }),
    "ro.product.locale": "en-US",
    ...setup.properties,
    "ro.build.version.release": RELEASES[apiLevel],
    "ro.build.version.sdk": String(apiLevel),
    "ro.product.cpu.abi": "arm64-v8a",
    ...(!faults.booting && { "sys.boot_completed": "1" }),
  };
}

function turnScreen({ settings, player }: FakeDevice) {
  const locked = settings.get("system/accelerometer_rotation") === "0";
  const rotation = locked ? Number(settings.get("system/user_rotation") ?? 0) : 0;
  if (rotation !== player.rotation) player.rotate(rotation);
}

export const systemCommands: Record<string, DeviceCommand> = {
  getprop([name], { device, out }) {
    const properties = propertiesOf(device);
    const lines = Object.entries(properties).map(([key, value]) => `[${key}]: [${value}]\n`);
    out(name ? `${properties[name] ?? ""}\n` : lines.join(""));
  },

  "settings get": ([table, key], { device, out }) => out(`${device.settings.get(`${table}/${key}`) ?? "null"}\n`),

  "settings put"([table, key, value], { device }) {
    device.settings.set(`${table}/${key}`, value);
    if (key === "http_proxy") takeUpProxy(device);
    if (key.endsWith("_rotation")) turnScreen(device);
  },

  "settings delete"([table, key], { device, out }) {
    out(`Deleted ${Number(device.settings.delete(`${table}/${key}`))} rows\n`);
    if (key.endsWith("_rotation")) turnScreen(device);
  },

  sha256sum([path], { device, out }) {
    out(
      `${createHash("sha256")
        .update(readFileSync(device.file(path)))
        .digest("hex")}  ${path}\n`,
    );
  },

  "run-as"([appId, ...rest], io) {
    const { device, err, run } = io;
    const refusal = !device.has(appId)
      ? "unknown package"
      : device.faults.notDebuggable?.includes(appId)
        ? "package not debuggable"
        : appId.startsWith("com.android.") && "package not an application";
    if (refusal) {
      err(`run-as: ${refusal}: ${appId}\n`);
      return 1;
    }
    return forUser((command, _io, user) => {
      const folder = device.file(device.dataFolder(appId, user));
      mkdirSync(folder, { recursive: true });
      run(`cd ${quoteWord(folder)} && shift ${1 + rest.length - command.length} && exec "$@" 3>&-`);
    })(rest, io);
  },
};
