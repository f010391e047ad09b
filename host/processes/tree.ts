import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { once } from "node:events";
import { errnoOf, HandsetError } from "../../protocol/errors.js";
import { ProcessGroups } from "./groups.js";
import { listProcesses } from "./list.js";

const KILL_AFTER_MS = 2000;
const LISTING_MS = 5000;

export interface Exit {
  /** Undefined when a signal ended it. */
  exitCode: number | undefined;
  signal: string | undefined;
}

/** A program and all that it starts. */
export class ProcessTree {
  /** Resolves when the program itself has ended. What it started may still hold its pipes. */
  readonly exited: Promise<Exit>;
  readonly #groups: ProcessGroups;
  #ending: Promise<void> | undefined;

  private constructor(
    readonly child: ChildProcessWithoutNullStreams,
    pid: number,
  ) {
    this.#groups = new ProcessGroups(pid, { killAfterMs: KILL_AFTER_MS, list: () => listProcesses({}, LISTING_MS) });
    this.exited = new Promise((resolve) => {
      child.once("exit", (code, signal) => resolve({ exitCode: code ?? undefined, signal: signal ?? undefined }));
    });
    // A program that stops reading is noticed by its exit, not by a broken pipe.
    child.stdin.on("error", () => {});
  }

  /** Starts the program with no shell. `env` is its whole environment. */
  static async start(
    program: string,
    args: readonly string[],
    options: { env: NodeJS.ProcessEnv; cwd?: string },
  ): Promise<ProcessTree> {
    try {
      const child = spawn(program, args, { ...options, detached: true });
      if (child.pid !== undefined) return new ProcessTree(child, child.pid);
      throw (await once(child, "error"))[0];
    } catch (error) {
      const where = options.cwd ? `, and that ${options.cwd} exists` : "";
      const message = `${program} could not be started (${errnoOf(error)}). Check that it is installed and can be run${where}.`;
      throw new HandsetError("missing_program", message, { cause: error });
    }
  }

  /** Asks every process to end, kills those that do not, and resolves once they have gone. */
  end(): Promise<void> {
    this.#ending ??= this.#groups.end();
    return this.#ending;
  }
}

export function describeExit({ exitCode, signal }: Exit): string {
  return signal === undefined ? `exited with status ${exitCode}` : `was ended by ${signal}`;
}
