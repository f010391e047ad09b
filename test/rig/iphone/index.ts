import { existsSync, mkdirSync, readFileSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { build } from "plist";
import { quoteWord } from "../../../host/processes/quote.js";
import { binOf, makeScratch } from "../paths.js";
import { makeLockdownd } from "./lockdownd.js";
import { makeUsbmuxd } from "./usbmuxd.js";

const SAFARI = {
  bundleIdentifier: "com.apple.mobilesafari",
  name: "Safari",
  url: "file:///Applications/MobileSafari.app/",
  defaultApp: true,
  removable: false,
};

/** usbmuxd on a socket of its own, not yet started, and an xcrun with devicectl. Pass `env` and `config` to `startDaemon`. */
export function makeIphoneRig() {
  const folder = makeScratch("iphone");
  const socketPath = join(folder, "usbmuxd");
  const xcrun = join(folder, "xcrun");
  const command = [process.execPath, binOf("devicectl"), folder].map(quoteWord).join(" ");
  // simctl is answered here, since it is asked at every interval and a process of Node's is dear.
  const simctl = `[ "$1" = simctl ] && exec echo '{"devices":{},"runtimes":[],"devicetypes":[]}'`;
  writeFileSync(xcrun, `#!/bin/sh\n${simctl}\nexec ${command} "$@"\n`, { mode: 0o755 });
  const usbmuxd = makeUsbmuxd(socketPath);
  let made = 0;

  return {
    folder,
    usbmuxd,
    env: { USBMUXD_SOCKET_ADDRESS: `UNIX:${socketPath}` },
    config: { ios: { refreshSeconds: 0.3 }, programs: { xcrun, idb_companion: join(folder, "no-companion") } },

    /** A phone that is not attached yet. `paired` is lockdownd's pairing, and `pairingState` what devicectl says. */
    phone({
      udid = `00008130-000A${String(++made).padStart(12, "0")}`,
      name = `Phone ${made}`,
      osVersion = "18.2",
      paired = true,
      ...more
    } = {}) {
      const home = join(folder, "phones", udid);
      const path = join(home, "phone.json");
      const state = () => JSON.parse(readFileSync(path, "utf8"));
      const set = (changes: object) => {
        writeFileSync(`${path}.new`, JSON.stringify({ ...(existsSync(path) && state()), ...changes }));
        renameSync(`${path}.new`, path);
      };
      mkdirSync(home, { recursive: true });
      const ready = { pairingState: "paired", developerModeStatus: "enabled" };
      set({ name, osVersion, ...ready, apps: [SAFARI], processes: [{ processIdentifier: 1 }], counter: 100, ...more });
      const hardware = { DeviceClass: "iPhone", ProductType: "iPhone16,1", CPUArchitecture: "arm64e" };
      const values = { DeviceName: name, ProductVersion: osVersion, ...hardware };
      const lockdownd = makeLockdownd();
      if (paired) usbmuxd.pairRecords.set(udid, lockdownd.trustHost());
      const container = (appId: string) => join(home, appId);
      return { udid, name, values, ports: {}, lockdownd, state, set, container };
    },

    makeApp(appId: string, schemes: string[] = []) {
      const path = join(folder, `My shop ${++made}.app`);
      mkdirSync(path);
      const info = {
        CFBundleIdentifier: appId,
        CFBundleName: "Shop",
        CFBundleURLTypes: [{ CFBundleURLSchemes: schemes }],
      };
      writeFileSync(join(path, "Info.plist"), build(info));
      return path;
    },

    /** As with only the command line tools installed. */
    hideDevicectl(hidden: boolean) {
      if (hidden) writeFileSync(join(folder, "no-devicectl"), "");
      else rmSync(join(folder, "no-devicectl"), { force: true });
    },

    async stop() {
      await usbmuxd.stop();
      rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    },
  };
}
