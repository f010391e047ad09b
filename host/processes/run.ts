import { type ChildProcess, spawn } from "node:child_process";
import { errnoOf, HandsetError } from "../../protocol/errors.js";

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

/** Those that run, which must not outlive this process. */
const children = new Set<ChildProcess>();

function endChildren(): void {
  for (const child of children) child.kill();
}

/** Asks first. Its pipes are closed too, since a process that it started may hold them open. */
function end(child: ChildProcess): void {
  child.kill();
  const timer = setTimeout(() => child.kill("SIGKILL"), KILL_AFTER_MS);
  child.once("close", () => clearTimeout(timer));
  const closePipes = () => {
    for (const pipe of child.stdio) pipe?.destroy();
  };
  if (child.exitCode === null && child.signalCode === null) child.once("exit", closePipes);
  else closePipes();
}

/** Rejects if the program could not be started. `tooLarge` means that it was ended for writing too much. */
function outputOf(child: ChildProcess): Promise<RunResult & { tooLarge: boolean }> {
  let tooLarge = false;
  const [stdout, stderr] = [child.stdout, child.stderr].map((pipe) => {
    const chunks: Buffer[] = [];
    let length = 0;
    pipe?.on("data", (chunk: Buffer) => {
      length += chunk.length;
      if (length <= MAX_OUTPUT_BYTES) chunks.push(chunk);
      else if (!tooLarge) end(child);
      tooLarge ||= length > MAX_OUTPUT_BYTES;
    });
    return () => Buffer.concat(chunks).toString();
  }) as [() => string, () => string];
  return new Promise((resolve, reject) => {
    // Any later error is a signal that could not be sent.
    child.on("error", (error) => child.pid === undefined && reject(error));
    child.once("close", (exitCode, signal) => {
      const ending = { exitCode: exitCode ?? undefined, signal: signal ?? undefined };
      resolve({ ...ending, stdout: stdout(), stderr: stderr(), tooLarge });
    });
  });
}

async function runToItsEnd(program: string, args: readonly string[], { signal, env, input, cwd }: RunOptions) {
  const child = spawn(program, args, { env, cwd, stdio: [input === undefined ? "ignore" : "pipe", "pipe", "pipe"] });
  // It need not read all of its input.
  child.stdin?.on("error", () => {}).end(input);
  const abort = () => end(child);
  signal.addEventListener("abort", abort);
  if (children.size === 0) process.on("exit", endChildren);
  children.add(child);
  try {
    return await outputOf(child);
  } finally {
    signal.removeEventListener("abort", abort);
    children.delete(child);
    if (children.size === 0) process.off("exit", endChildren);
  }
}

/**
 * Runs a program to its end, with no shell. A non-zero exit is a result, not an error.
 * It does without execa, whose first call would be a tenth of the daemon's start.
 */
export async function run(program: string, args: readonly string[], options: RunOptions): Promise<RunResult> {
  const { signal, input } = options;
  signal.throwIfAborted();
  const ended = options.observe?.(program, args, typeof input === "string" ? input : undefined);
  const { tooLarge, ...ran } = await runToItsEnd(program, args, options).catch((error: unknown) => {
    signal.throwIfAborted();
    // Node refuses a null byte in an argument before it asks the system.
    if (error instanceof TypeError) throw error;
    const message = `${program} could not be started (${errnoOf(error)}). Run \`handset doctor\` to see what is missing.`;
    throw new HandsetError("missing_program", message);
  });
  signal.throwIfAborted();
  if (tooLarge) {
    throw new HandsetError("too_large", `${program} wrote more than ${MAX_OUTPUT_BYTES} bytes. Ask it for less.`);
  }
  ended?.(ran);
  return ran;
}
