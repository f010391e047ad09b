import { type RunObserver, type RunResult, run } from "../../../../host/processes/run.js";
import { requireXcode, xcodeCure } from "../../../../host/toolchains/xcode-setup.js";
import { type ErrorCode, HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";

export interface SimctlOptions {
  input?: string;
  /** Added to the daemon's environment. */
  env?: Record<string, string>;
  /** The code of a failure that has no better one. */
  failure?: ErrorCode;
}

/** How a program ended, and what it said of it. */
export type Ending = Omit<RunResult, "stdout">;

export interface Command {
  program: string;
  args: string[];
  /** Its whole environment. */
  env: NodeJS.ProcessEnv;
}

/** simctl's own words, without the headers around them. */
export function complaint({ stderr, exitCode, signal }: Ending): string {
  const lines = stderr
    .split("\n")
    .map((line) => line.trim().replace(/\.$/, ""))
    .filter((line) => line && !/^(An error was encountered|Underlying error)/.test(line));
  return [...new Set(lines)].join(". ").slice(0, 1000) || (signal ?? `exit status ${exitCode}`);
}

/** Exit statuses differ between Xcodes, so failures are told apart by their words. */
export function simctlFailure(command: string, result: Ending, code: ErrorCode = "action_failed"): HandsetError {
  const said = `simctl ${command} failed: ${complaint(result)}.`;
  const cure = xcodeCure(result.stderr);
  if (cure) return new HandsetError("missing_program", `${said} ${cure}`);
  if (/^Invalid device: /m.test(result.stderr)) {
    return new HandsetError("device_lost", `${said} The simulator has been deleted; list the devices again.`);
  }
  if (/current state: (Shutdown|Shutting Down)/.test(result.stderr)) {
    return new HandsetError("device_lost", `${said} The simulator has been shut down; start it again.`);
  }
  return new HandsetError(code, said);
}

/** `xcrun simctl` on one device set: the user's own, or the one in the folder `set`. */
export class Simctl {
  /** Whether its last run found an Xcode. */
  #hasXcode = false;

  constructor(
    readonly xcrun: string,
    private readonly env: NodeJS.ProcessEnv,
    readonly set?: string,
    readonly observe?: RunObserver,
  ) {}

  /** For a caller that runs the process itself. */
  command(args: string[], env: Record<string, string> = {}): Command {
    const set = this.set === undefined ? [] : ["--set", this.set];
    return { program: this.xcrun, args: ["simctl", ...set, ...args], env: { ...this.env, ...env } };
  }

  /** A failure is a result. */
  async attempt(words: string[], ctx: Context, options: SimctlOptions = {}): Promise<RunResult> {
    ctx.note(`waiting for simctl ${words[0]}`);
    const { program, args, env } = this.command(words, options.env);
    if (!this.#hasXcode) await requireXcode(program, "simctl", { signal: ctx.signal, env });
    const result = await run(program, args, { signal: ctx.signal, env, input: options.input, observe: this.observe });
    this.#hasXcode = result.exitCode === 0 || xcodeCure(result.stderr) === undefined;
    return result;
  }

  /** Resolves with stdout. Commands that succeed write to stderr too, so only the exit status counts. */
  async run(args: string[], ctx: Context, options: SimctlOptions = {}): Promise<string> {
    const result = await this.attempt(args, ctx, options);
    if (result.exitCode !== 0) throw simctlFailure(args[0] ?? "", result, options.failure);
    return result.stdout;
  }
}

/** One simulator, as simctl addresses it. */
export interface SimulatorRef {
  simctl: Simctl;
  udid: string;
}
