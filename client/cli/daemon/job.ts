import { existsSync } from "node:fs";
import { delimiter, isAbsolute, sep } from "node:path";
import { findPlaces } from "../../../host/places.js";
import { findProgram } from "../../../host/processes/programs.js";
import { run } from "../../../host/processes/run.js";
import type { Job, ServiceManager } from "../../../launchd/index.js";
import { HandsetError } from "../../../protocol/errors.js";
import { type DaemonOptions, DaemonOutput, daemonArguments, placeVariables } from "../../library/starting/launch.js";

/** What the device tools read. Nothing else is copied: the file is not the place for a shell's secrets. */
const CARRIED = [
  "HOME",
  "LANG",
  "JAVA_HOME",
  "ANDROID_HOME",
  "ANDROID_SDK_ROOT",
  "ANDROID_USER_HOME",
  "ANDROID_AVD_HOME",
  "ANDROID_EMULATOR_HOME",
  "ADB_SERVER_SOCKET",
  "ADB_VENDOR_KEYS",
  "ANDROID_ADB_SERVER_ADDRESS",
  "ANDROID_ADB_SERVER_PORT",
  "IDB_COMPANION",
  "IDB_COMPANION_TLS",
  "USBMUXD_SOCKET_ADDRESS",
];
const SYSTEM_PATH = ["/usr/bin", "/bin", "/usr/sbin", "/sbin"];

/** Homebrew deletes Cellar/node/<version> at each upgrade, and keeps opt/node pointing at the current one. */
function lastingNodePath(): string {
  const linked = process.execPath.replace(/\/Cellar\/([^/]+)\/[^/]+\//, "/opt/$1/");
  return existsSync(linked) ? linked : process.execPath;
}

/** npm puts the current project's node_modules/.bin on PATH, which has no place in a lasting service. */
function lastingPath(env: NodeJS.ProcessEnv): string {
  const folders = (env.PATH ?? "").split(delimiter).filter((folder) => isAbsolute(folder));
  const kept = folders.filter((folder) => !folder.endsWith(`node_modules${sep}.bin`));
  return [...new Set([...kept, ...SYSTEM_PATH])].join(delimiter);
}

/** An emulator's window needs these on Linux. A key under /run is made anew at each login, and systemd is told of it. */
function displayVariables({ XAUTHORITY }: NodeJS.ProcessEnv): string[] {
  return ["DISPLAY", "WAYLAND_DISPLAY", ...(XAUTHORITY?.startsWith("/run/") ? [] : ["XAUTHORITY"])];
}

/** The folder that xcrun uses: DEVELOPER_DIR, else xcode-select's choice. */
export async function findDeveloperFolder(env: NodeJS.ProcessEnv): Promise<string | undefined> {
  if (env.DEVELOPER_DIR) return env.DEVELOPER_DIR;
  const program = findProgram("xcode-select", env, ["/usr/bin"]);
  const result = program && (await run(program, ["-p"], { env, signal: AbortSignal.timeout(20_000) }));
  return result && result.exitCode === 0 ? result.stdout.trim() : undefined;
}

/** The daemon as this shell would run it, for a manager that starts it with no shell and hardly any environment. */
export async function describeJob(
  env: NodeJS.ProcessEnv,
  options: DaemonOptions,
  kind: ServiceManager["kind"],
): Promise<Job> {
  const carried = kind === "systemd" ? [...CARRIED, ...displayVariables(env)] : CARRIED;
  const developerFolder = await findDeveloperFolder(env);
  const job: Job = {
    command: [lastingNodePath(), ...daemonArguments(options)],
    env: {
      PATH: lastingPath(env),
      // The command line tools have no simctl. Pinning them would outlast the `xcode-select` that mends it.
      ...(developerFolder && !developerFolder.includes("/CommandLineTools") && { DEVELOPER_DIR: developerFolder }),
      ...Object.fromEntries(carried.flatMap((name) => (env[name] ? [[name, env[name]]] : []))),
      ...placeVariables(env),
    },
    outputPath: new DaemonOutput(findPlaces(env)).path,
  };
  const unwritable = [...job.command, ...Object.values(job.env)].find((text) => /[^\P{Cc}\t\n\r]/u.test(text));
  if (unwritable !== undefined) {
    const message = `${JSON.stringify(unwritable)} holds a control character, which a service's file cannot. Rename it.`;
    throw new HandsetError("invalid_params", message);
  }
  return job;
}
