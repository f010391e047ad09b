import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { execa } from "execa";
import { binPath } from "../../host/installation/package.js";
import { makeScratch } from "./paths.js";

export interface SandboxOptions {
  env?: Record<string, string | undefined>;
  /** Written to config.json. A platform is off unless it is named here, as a rig's `config` does. */
  config?: Record<string, unknown>;
  /** For Node itself, such as --cpu-prof. */
  nodeArgs?: string[];
  /** Another build's `dist/handset.cjs`. */
  bin?: string;
}

/** A socket, a home and an environment of a test's own, with no daemon yet. */
export function makeSandbox(options: SandboxOptions = {}) {
  const folder = makeScratch();
  const home = join(folder, "home");
  const socketPath = join(folder, "d.sock");
  mkdirSync(home, { mode: 0o700 });
  const config = { android: { enabled: false }, ios: { enabled: false }, ...options.config };
  writeFileSync(join(home, "config.json"), JSON.stringify(config));
  const env = {
    PATH: process.env.PATH,
    HOME: folder,
    HANDSET_HOME: home,
    AUTOMOBILE_DAEMON_SOCKET_PATH: socketPath,
    USBMUXD_SOCKET_ADDRESS: `UNIX:${join(folder, "no-usbmuxd")}`,
    ...options.env,
  };
  return {
    folder,
    home,
    socketPath,
    env,
    /** The built CLI, as an execa process. A non-zero exit is a result. */
    cli(args: string[], more = {}) {
      const defaults = { cwd: folder, reject: false, extendEnv: false };
      return execa(process.execPath, [...(options.nodeArgs ?? []), options.bin ?? binPath(), ...args], {
        ...defaults,
        ...more,
        env: { ...env, ...more.env },
      });
    },
    remove() {
      rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    },
  };
}
