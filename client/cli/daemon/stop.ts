import { statSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { findPlaces } from "../../../host/places.js";
import { pollUntil } from "../../../host/poll.js";
import { listProcesses } from "../../../host/processes/list.js";
import { EXIT_TIMEOUT_SECONDS, findInstalledService } from "../../../launchd/index.js";
import { HandsetError } from "../../../protocol/errors.js";
import { type DaemonInfo, probeDaemon } from "../../library/starting/probe.js";

const POLL_MS = 50;

function exists(pid: number): boolean {
  try {
    return process.kill(pid, 0);
  } catch {
    return false;
  }
}

/** In a container with no init, a process that has ended is never reaped, and seems to `kill` to be there still. */
async function isAlive(pid: number): Promise<boolean> {
  return exists(pid) && ((await listProcesses())?.some((entry) => entry.pid === pid) ?? true);
}

/** Through a forwarded socket the daemon names a process of another machine, whose number here is someone else's. */
function checkIsLocal({ pid, socketPath }: DaemonInfo, socket: string): void {
  const [here, there] = [socket, socketPath].map((path) => statSync(path, { bigint: true, throwIfNoEntry: false }));
  if (pid > 0 && exists(pid) && here?.ino === there?.ino && here?.dev === there?.dev) return;
  const message = `${socket} leads to a daemon on another machine or in another container. Stop it from there.`;
  throw new HandsetError("unsupported", message);
}

/** Stops the daemon and waits until its process has gone. Gives the daemon that ran, if one did. Leases are kept. */
export async function stopDaemon(env: NodeJS.ProcessEnv, signal?: AbortSignal): Promise<DaemonInfo | undefined> {
  const service = findInstalledService(env);
  const info = await probeDaemon(env, signal).catch(async (error: unknown) => {
    // A stuck daemon cannot name its process, but its manager knows it.
    if (await service?.isLoaded()) return undefined;
    throw error;
  });
  await service?.stop();
  // One that still answers was started by hand, beside the agent.
  const unmanaged = service ? await probeDaemon(env, signal) : info;
  if (!unmanaged) return info;

  const { pid } = unmanaged;
  checkIsLocal(unmanaged, findPlaces(env).socket);
  process.kill(pid, "SIGTERM");
  // It cannot have gone yet, and asking about a live process costs a listing of them all.
  await sleep(POLL_MS, undefined, { signal });
  const hasGone = async () => !(await isAlive(pid));
  if (await pollUntil(hasGone, { everyMs: POLL_MS, timeoutMs: EXIT_TIMEOUT_SECONDS * 1000, signal })) return unmanaged;
  const message = `The daemon (pid ${pid}) has not stopped ${EXIT_TIMEOUT_SECONDS} s after SIGTERM.`;
  throw new HandsetError("timeout", `${message} \`kill -9 ${pid}\` ends it, and loses no lease.`);
}
