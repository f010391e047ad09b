import { existsSync, mkdirSync, readFileSync, rmSync } from "node:fs";
import { dirname } from "node:path";
import { packageVersion } from "../../../host/installation/package.js";
import { findPlaces } from "../../../host/places.js";
import { replaceFile } from "../../../host/replace-file.js";
import { findInstalledService, findServiceManager, type ServiceManager } from "../../../launchd/index.js";
import { HandsetError, messageOf } from "../../../protocol/errors.js";
import { checkDaemonLoads, type DaemonOptions } from "../../library/starting/launch.js";
import { type DaemonInfo, probeDaemon } from "../../library/starting/probe.js";
import { startDaemon } from "../../library/starting/start.js";
import { describeJob } from "./job.js";
import { stopDaemon } from "./stop.js";

export interface Installation {
  service: ServiceManager;
  /** False when the same file was installed and its daemon was left running. */
  changed: boolean;
  daemon: DaemonInfo;
}

/** launchd refuses a file that the group or others may write, which a lax umask would give. */
function writeServiceFile(path: string, text: string): void {
  try {
    mkdirSync(dirname(path), { recursive: true, mode: 0o755 });
    replaceFile(path, text, 0o644);
  } catch (error) {
    throw new HandsetError(
      "storage_failed",
      `${path} cannot be written: ${messageOf(error)}. Check the folder's owner.`,
    );
  }
}

async function remove(service: ServiceManager): Promise<void> {
  await service.unregister(() => rmSync(service.file, { force: true }));
}

/** Installs the daemon to start at login, and starts it. If that fails, what was there before is put back. */
export async function installService(env: NodeJS.ProcessEnv, options: DaemonOptions): Promise<Installation> {
  const service = findServiceManager(env);
  if (!service) {
    const message = "Neither launchctl nor systemctl was found. Use `handset daemon start`, or have your own";
    throw new HandsetError("missing_program", `${message} supervisor run \`handset daemon run\`.`);
  }
  const { loadConfig } = await import("../../../host/user-files/config.js");
  await loadConfig(findPlaces(env).config);
  await checkDaemonLoads();
  const text = await service.render(await describeJob(env, options, service.kind));
  const previous = existsSync(service.file) ? readFileSync(service.file, "utf8") : undefined;
  const running = await probeDaemon(env);
  if (previous === text && running?.version === packageVersion() && (await service.isLoaded())) {
    return { service, changed: false, daemon: running };
  }

  await stopDaemon(env);
  try {
    writeServiceFile(service.file, text);
    await service.register();
    return { service, changed: true, daemon: await startDaemon(env) };
  } catch (error) {
    // Whatever else fails on the way back, the first failure is the one to tell.
    await restore(service, previous).catch(() => {});
    if (running) await startDaemon(env, previous === undefined ? running.options : {}).catch(() => {});
    throw error;
  }
}

async function restore(service: ServiceManager, previous: string | undefined): Promise<void> {
  await service.stop();
  if (previous === undefined) return remove(service);
  writeServiceFile(service.file, previous);
  await service.register();
}

/** Stops the installed daemon and removes its file, keeping its home. Undefined when none was installed. */
export async function uninstallService(env: NodeJS.ProcessEnv): Promise<ServiceManager | undefined> {
  const service = findInstalledService(env);
  if (!service) return undefined;
  await service.stop();
  await remove(service);
  return service;
}
