import { spawn } from "node:child_process";
import { once } from "node:events";
import { setTimeout as sleep } from "node:timers/promises";
import { ProcessGroups } from "../../../host/processes/groups.js";
import { listProcesses, type ProcessEntry } from "../../../host/processes/list.js";
import { findProgram } from "../../../host/processes/programs.js";
import { isDaemonProcess } from "../../../host/socket/owner.js";
import { errnoOf, HandsetError, messageOf } from "../../../protocol/errors.js";
import { writeStderr } from "../frame/output.js";

export interface ShellOptions {
  env: NodeJS.ProcessEnv;
  /** Aborting ends the command and all that it started, then rejects with the signal's reason. */
  signal: AbortSignal;
  /** Keep a copy of its standard output. */
  capture?: boolean;
}

export interface ShellResult {
  /** Absent when it succeeded; else such as "exit status 3". */
  failure?: string;
  stdout: Buffer;
}

export const MAX_CAPTURE_BYTES = 16 * 1024 * 1024;
/** A process left in the background may hold the pipe open for ever. */
const DRAIN_MS = 1000;
const KILL_AFTER_MS = 3000;

/** A daemon that a step started on demand serves everyone, and stays. */
async function listAllButDaemons(): Promise<ProcessEntry[] | undefined> {
  const isDaemon = (entry: ProcessEntry) => entry.pid === entry.group && isDaemonProcess(entry);
  return (await listProcesses())?.filter((entry) => !isDaemon(entry));
}

/** Found on our own PATH, so that a workflow that sets PATH still has a shell. */
function shellCommand(): [string, ...string[]] {
  const bash = findProgram("bash", process.env);
  return bash ? [bash, "-o", "pipefail", "-c"] : [findProgram("sh", process.env) ?? "/bin/sh", "-c"];
}

function cannotStart(error: unknown): HandsetError {
  const cure = errnoOf(error) === "E2BIG" ? " A variable is too large: pass it in a file." : "";
  return new HandsetError("action_failed", `the shell could not be started (${messageOf(error)}).${cure}`);
}

/** Runs one command. All that it writes goes to our stderr, since our stdout is for the result alone. */
export async function runShell(command: string, { env, signal, capture }: ShellOptions): Promise<ShellResult> {
  signal.throwIfAborted();
  const [shell, ...flags] = shellCommand();
  // bash expands BASH_ENV and runs the file it names, which would let a parameter run code.
  const { BASH_ENV: _, ...safeEnv } = env;
  let child: ReturnType<typeof spawn>;
  try {
    child = spawn(shell, [...flags, command], {
      env: safeEnv,
      detached: true,
      stdio: ["ignore", capture ? "pipe" : 2, 2],
    });
    await once(child, "spawn");
  } catch (error) {
    throw cannotStart(error);
  }

  const chunks: Buffer[] = [];
  let length = 0;
  child.stdout?.on("data", (chunk: Buffer) => {
    writeStderr(chunk);
    if (length <= MAX_CAPTURE_BYTES) chunks.push(chunk);
    length += chunk.length;
  });
  const closed = new Promise((resolve) => child.once("close", resolve));
  const groups = new ProcessGroups(Number(child.pid), { killAfterMs: KILL_AFTER_MS, list: listAllButDaemons });
  // A second Ctrl-C ends this process at once.
  const killAll = () => groups.signal("SIGKILL");
  process.once("exit", killAll);
  try {
    const [code, killedBy] = await once(child, "exit", { signal });
    await Promise.race([closed, sleep(DRAIN_MS, undefined, { ref: false })]);
    const failure = killedBy ? `killed by ${killedBy}` : `exit status ${code}`;
    return { failure: code === 0 ? undefined : failure, stdout: Buffer.concat(chunks) };
  } catch (error) {
    await groups.end();
    signal.throwIfAborted();
    throw error;
  } finally {
    process.off("exit", killAll);
    child.stdout?.destroy();
  }
}
