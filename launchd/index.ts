import { createHash } from "node:crypto";
import { existsSync } from "node:fs";
import { homedir } from "node:os";
import { join } from "node:path";
import { findPlaces } from "../host/places.js";
import { findProgram } from "../host/processes/programs.js";
import { LaunchAgent } from "./launch-agent.js";
import { Controller, type ServiceManager } from "./manager.js";
import { SystemdUnit } from "./systemd-unit.js";

export { EXIT_TIMEOUT_SECONDS, type Job, type ServiceManager } from "./manager.js";

const CONTROLLERS = { launchd: "launchctl", systemd: "systemctl" } as const;

function findController(kind: ServiceManager["kind"], env: NodeJS.ProcessEnv): string | undefined {
  return findProgram(CONTROLLERS[kind], env, ["/bin", "/usr/bin"]);
}

/** Each socket has a job of its own, so a private daemon never starts or stops the user's real one. */
export function serviceManager(kind: ServiceManager["kind"], env: NodeJS.ProcessEnv): ServiceManager {
  const { socket } = findPlaces(env);
  const isDefault = socket === findPlaces({}).socket;
  const suffix = isDefault ? "" : `-${createHash("sha256").update(socket).digest("hex").slice(0, 8)}`;
  const userHome = env.HOME || homedir();
  const controller = new Controller(findController(kind, env) ?? CONTROLLERS[kind], env);
  if (kind === "launchd") return new LaunchAgent(suffix, userHome, controller);
  return new SystemdUnit(suffix, env.XDG_CONFIG_HOME || join(userHome, ".config"), controller);
}

/** The manager that this machine has, if any. */
export function findServiceManager(env: NodeJS.ProcessEnv): ServiceManager | undefined {
  const kind = (["launchd", "systemd"] as const).find((candidate) => findController(candidate, env));
  return kind && serviceManager(kind, env);
}

/** The manager, if the daemon is installed with it for this environment's socket. */
export function findInstalledService(env: NodeJS.ProcessEnv): ServiceManager | undefined {
  const manager = findServiceManager(env);
  return manager && existsSync(manager.file) ? manager : undefined;
}
