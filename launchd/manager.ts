import { type RunResult, run } from "../host/processes/run.js";
import { HandsetError } from "../protocol/errors.js";

/** What the service manager runs. No shell is involved, so every path is absolute. */
export interface Job {
  command: readonly [program: string, ...args: string[]];
  env: Readonly<Record<string, string>>;
  /** Takes what the daemon writes outside its log: why it could not start, or a crash's stack. */
  outputPath: string;
}

/** launchd or systemd, for the one job that serves one socket. */
export interface ServiceManager {
  readonly kind: "launchd" | "systemd";
  /** The job's label, or the unit's name. */
  readonly name: string;
  readonly file: string;
  render(job: Job): Promise<string>;
  /** The programs and scripts that the installed file names. */
  installedPaths(): Promise<string[]>;
  /** After the file was written: have it start at login. */
  register(): Promise<void>;
  /** Undoes `register`, calling `removeFile` when the manager no longer needs the file. */
  unregister(removeFile: () => void): Promise<void>;
  /** Whether the manager is looking after the job now. */
  isLoaded(): Promise<boolean>;
  /** Does nothing to a job that already runs. */
  start(): Promise<void>;
  /** Stops the job until the next `start` or login. */
  stop(): Promise<void>;
}

/** Time to answer what is in flight and stop the daemon's children, before SIGKILL. */
export const EXIT_TIMEOUT_SECONDS = 30;
export const RESTART_DELAY_SECONDS = 5;
const CONTROL_TIMEOUT_MS = (EXIT_TIMEOUT_SECONDS + 15) * 1000;

/** Runs launchctl or systemctl. */
export class Controller {
  constructor(
    private readonly program: string,
    private readonly env: NodeJS.ProcessEnv,
  ) {}

  async attempt(...args: string[]): Promise<RunResult> {
    const signal = AbortSignal.timeout(CONTROL_TIMEOUT_MS);
    return run(this.program, args, { env: this.env, signal }).catch((error: unknown) => {
      if (!signal.aborted) throw error;
      const message = `${this.#spell(args)} did not finish in ${CONTROL_TIMEOUT_MS / 1000} s. Run it by hand to see why.`;
      throw new HandsetError("timeout", message);
    });
  }

  async demand(args: string[], cure: string): Promise<void> {
    const result = await this.attempt(...args);
    if (result.exitCode !== 0) throw this.failure(args, result, cure);
  }

  failure(args: string[], result: RunResult, cure: string): HandsetError {
    const said = (result.stderr || result.stdout).trim().replace(/\s*\n\s*/g, " ");
    const ending = result.exitCode === undefined ? result.signal : `exit ${result.exitCode}`;
    return new HandsetError("action_failed", `${this.#spell(args)} failed (${ending}): "${said}". ${cure}`);
  }

  #spell(args: string[]): string {
    return `\`${[this.program, ...args].join(" ")}\``;
  }
}
