import { mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import type { CrashReport } from "../../../protocol/models/diagnostics.js";
import type { Mac } from "./mac.js";
import type { Simulator } from "./simulator.js";

const stamp = (time: number) => `${new Date(time).toISOString().slice(0, 23).replace("T", " ")}0 +0000`;

/** The Mac's one folder of crash reports, for all its simulators. It is never in the home of whoever runs the tests. */
export class CrashReports {
  constructor(private readonly mac: Mac) {}

  get folder() {
    const { userHome, folder } = this.mac;
    const path = join(userHome && userHome !== homedir() ? userHome : folder, "Library/Logs/DiagnosticReports");
    mkdirSync(path, { recursive: true });
    return path;
  }

  write(simulator: Simulator, { appId, pid, time, summary }: CrashReport) {
    const { name } = simulator.player.apps.get(appId);
    const header = { app_name: name, timestamp: stamp(time), bundleID: appId, bug_type: "309" };
    const body = {
      captureTime: stamp(time),
      pid,
      procName: name,
      procPath: simulator.executable(appId),
      bundleInfo: { CFBundleIdentifier: appId },
      parentProc: "launchd_sim",
      coalitionName: `com.apple.CoreSimulator.SimDevice.${simulator.udid}`,
      exception: { type: "EXC_CRASH", signal: "SIGABRT" },
      asi: { "libswiftCore.dylib": [summary] },
      faultingThread: 0,
      threads: [{ triggered: true, frames: [{ imageOffset: 4096, symbol: "ViewController.tapped()", imageIndex: 0 }] }],
      usedImages: [{ name }],
    };
    const text = `${JSON.stringify(header)}\n${JSON.stringify(body, null, 2)}`.replaceAll("/", "\\/");
    writeFileSync(join(this.folder, `${name}-${time}-${pid}.ips`), text);
  }

  /** As a companion reads them. */
  list() {
    return readdirSync(this.folder)
      .filter((name) => /\.(ips|crash)$/.test(name))
      .map((name) => {
        const path = join(this.folder, name);
        const contents = readFileSync(path, "utf8");
        return { name, path, contents, executable: /^(?:Path:| *"procPath").*/m.exec(contents)?.[0] ?? "" };
      });
  }
}
