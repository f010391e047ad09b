import { readFileSync, statSync } from "node:fs";
import { type Fields, isRecord, tryParseJson } from "../../protocol/envelope.js";
import { AUTOMOBILE_PROCESS_TITLE, findPlaces } from "../places.js";
import type { ProcessEntry } from "../processes/list.js";

/**
 * On macOS a listener whose backlog is full refuses a connection just as a dead one does. So while the socket's owner
 * lives, a refusal is tried again for this long.
 */
export const REFUSAL_PATIENCE_MS = 2000;

/**
 * What the PID file says of the socket's daemon, if its process lives. That file is AutoMobile's convention, and may
 * be missing, another daemon's, or left by one that died.
 */
export function readPidFile(socket: string, env: NodeJS.ProcessEnv): Fields | undefined {
  const { pidFile } = findPlaces({ ...env, AUTOMOBILE_DAEMON_SOCKET_PATH: socket });
  try {
    const named = statSync(pidFile, { bigint: true }).isFile() && tryParseJson(readFileSync(pidFile, "utf8"));
    return isRecord(named) && named.socketPath === socket && process.kill(Number(named.pid), 0) ? named : undefined;
  } catch {
    return undefined;
  }
}

/** The running process, other than this one, that the PID file names as the socket's daemon. */
export async function findSocketOwner(socket: string): Promise<ProcessEntry | undefined> {
  const owner = readPidFile(socket, process.env)?.pid;
  if (owner === undefined || owner === process.pid) return undefined;
  const { listProcesses } = await import("../processes/list.js");
  return (await listProcesses())?.find(({ pid }) => pid === owner);
}

/** Whether a process is a handset daemon, by what `ps` shows. */
export function isDaemonProcess({ command }: ProcessEntry): boolean {
  return /\/handset(\.cjs)? daemon run/.test(command) || command.includes(AUTOMOBILE_PROCESS_TITLE);
}
