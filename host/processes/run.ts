import type { Options } from "execa";
import { HandsetError } from "../../protocol/errors.js";

/** Hears of a program as it starts. What it returns hears how that ended. */
export type RunObserver = (program: string, args: readonly string[], input?: string) => (result: RunResult) => void;

export interface RunOptions {
  /** Aborting ends the process, and the promise rejects with the signal's reason once it has gone. */
  signal: AbortSignal;
  /** The child's whole environment. */
  env: NodeJS.ProcessEnv;
  input?: string | Uint8Array;
  cwd?: string;
  observe?: RunObserver;
}

export interface RunResult {
  /** Undefined when a signal ended it. */
  exitCode: number | undefined;
  signal: string | undefined;
  stdout: string;
  stderr: string;
}

const MAX_OUTPUT_BYTES = 64 * 1024 * 1024;
const KILL_AFTER_MS = 2000;

/** Runs a program to its end, with no shell. A non-zero exit is a result, not an error. */
export async function run(program: string, args: readonly string[], options: RunOptions): Promise<RunResult> {
  const { execa } = await import("execa");
  const { signal, env, input, cwd } = options;
  signal.throwIfAborted();
  const ended = options.observe?.(program, args, typeof input === "string" ? input : undefined);
  const result = await execa(program, args, {
    ...(input === undefined ? { stdin: "ignore" } : { input }),
    env,
    cwd,
    extendEnv: false,
    cancelSignal: signal,
    forceKillAfterDelay: KILL_AFTER_MS,
    maxBuffer: MAX_OUTPUT_BYTES,
    stripFinalNewline: false,
    reject: false,
  } satisfies Options);
  signal.throwIfAborted();
  if (result.isMaxBuffer) {
    throw new HandsetError("too_large", `${program} wrote more than ${MAX_OUTPUT_BYTES} bytes. Ask it for less.`);
  }
  if (result.exitCode === undefined && result.signal === undefined) {
    const message = `${program} could not be started (${result.code}). Run \`handset doctor\` to see what is missing.`;
    throw new HandsetError("missing_program", message);
  }
  const ran = { exitCode: result.exitCode, signal: result.signal, stdout: result.stdout, stderr: result.stderr };
  ended?.(ran);
  return ran;
}
