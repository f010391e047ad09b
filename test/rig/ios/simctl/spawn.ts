import { existsSync, mkdirSync, writeFileSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import { parseFragment, toFragment } from "../defaults.js";
import { Exit, type Invocation } from "../invocation.js";
import type { Mac } from "../mac.js";
import type { Simulator } from "../simulator.js";
import { unifiedLog } from "../unified-log.js";
import { booted, childEnvironment, type Subcommands, simError } from "./command.js";
import { notifyutil } from "./notifyutil.js";

/** The programs inside a simulator. Each returns what it prints, or throws `Exit`. */
const programs: Record<string, (simulator: Simulator, args: string[], process: Invocation) => unknown> = {
  launchctl({ player: { apps } }) {
    const running = apps.list().flatMap(({ appId }) => apps.running(appId) ?? []);
    const jobs = running.map(({ pid, appId }) => `${pid}\t0\tUIKitApplication:${appId}[1a2b][rb-legacy]\n`);
    return `PID\tStatus\tLabel\n-\t0\tUIKitApplication:com.apple.mobilecal[9f00][rb-legacy]\n${jobs.join("")}`;
  },

  notifyutil,

  async log(simulator, args, process) {
    process.stderr("getpwuid_r did not find a match for uid 501\n");
    for await (const text of unifiedLog(simulator, args, process.signal)) process.stdout(text);
  },

  defaults(simulator, [verb, domain, key, value]) {
    const { defaults } = simulator;
    const path = simulator.defaultsPath(domain);
    if (verb === "export") return defaults.xml(path);
    if (verb === "write") {
      if (value.startsWith("<")) parseFragment(value);
      return defaults.change(path, (entries) => entries.set(key, value.startsWith("<") ? value : toFragment(value)));
    }
    if (verb !== "delete") throw new Exit(255, "Command line interface to a user's defaults.\n");
    const known = defaults.entries(path);
    if (key === undefined ? known.size === 0 : !known.has(key)) {
      throw new Exit(1, `Domain (${domain}) not found.\nDefaults have not been changed.\n`);
    }
    return defaults.change(path, (entries) => (key === undefined ? entries.clear() : entries.delete(key)));
  },
};

/** A folder with a file for each of those programs, and no other. */
export function runtimeRoot({ folder }: Mac) {
  const root = join(folder, "RuntimeRoot");
  if (mkdirSync(join(root, "usr/bin"), { recursive: true })) {
    for (const name of Object.keys(programs)) writeFileSync(join(root, "usr/bin", name), "", { mode: 0o755 });
  }
  return root;
}

export const spawnCommand: Subcommands = {
  /** A bare name is one of the simulator's own programs, and a full path one of the Mac's. */
  spawn(command) {
    const [, program, ...args] = command.args;
    const { process } = command;
    const simulator = booted(command);
    if (Object.hasOwn(programs, program)) return programs[program](simulator, args, process);
    if (!isAbsolute(program) || !existsSync(program))
      throw simError(2, "No such file or directory", "NSPOSIXErrorDomain");
    const { dataPath, udid } = simulator;
    const env = { PATH: "/usr/bin:/bin", HOME: dataPath, SIMULATOR_UDID: udid, ...childEnvironment(process) };
    process.handOver(program, args, { cwd: dataPath, env });
    return process.gone;
  },
};
