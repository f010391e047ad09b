import { fstatSync, mkdirSync, readFileSync, statSync, truncateSync } from "node:fs";
import { join, resolve } from "node:path";
import { isLoadFailure, nativeModuleFailure } from "../../../host/installation/native-modules.js";
import { binPath } from "../../../host/installation/package.js";
import { findPlaces, type Places } from "../../../host/places.js";
import { type ErrorCode, HandsetError, messageOf } from "../../../protocol/errors.js";

export interface DaemonOptions {
  /** How many virtual devices to add. */
  virtual?: number;
  /** The app that they play, in place of the sample. */
  app?: string;
  /** Virtual devices take time, and their screens move. */
  motion?: boolean;
}

const MAX_OUTPUT_BYTES = 1024 * 1024;
const FAILURE = /^handset daemon failed \((\w+)\): /m;

/** What Node is given to become the daemon. */
export function daemonArguments({ virtual, app, motion }: DaemonOptions): string[] {
  return [
    binPath(),
    "daemon",
    "run",
    ...(virtual === undefined ? [] : ["--virtual", String(virtual)]),
    ...(app === undefined ? [] : ["--app", resolve(app)]),
    ...(motion ? ["--motion"] : []),
  ];
}

/** The places spelled out, since a relative one would mean another from the daemon's working folder. */
export function placeVariables(env: NodeJS.ProcessEnv): Record<string, string> {
  const { socket, pidFile, home } = findPlaces(env);
  return { AUTOMOBILE_DAEMON_SOCKET_PATH: socket, AUTOMOBILE_DAEMON_PID_FILE_PATH: pidFile, HANDSET_HOME: home };
}

/** How `daemon run` says why it gave up. Whoever started it reads this back, even when launchd stands between. */
export function reportFailure(thrown: unknown, env: NodeJS.ProcessEnv): { text: string; asksForRestart: boolean } {
  const output = new DaemonOutput(findPlaces(env));
  output.trim();
  const error = isLoadFailure(thrown) ? nativeModuleFailure("better-sqlite3", thrown) : thrown;
  const { code, message } =
    error instanceof HandsetError ? error : { code: "internal", message: error instanceof Error ? error.stack : error };
  // launchd and systemd start a job that fails again and again, which cannot mend an installation.
  const asksForRestart = !(isLoadFailure(thrown) && output.isOurStderr());
  return { text: `handset daemon failed (${code}): ${message}\n`, asksForRestart };
}

/** Throws what a daemon would, if this Node started one. */
export async function checkDaemonLoads(): Promise<void> {
  const { default: Database } = await import("better-sqlite3");
  try {
    new Database(":memory:").close();
  } catch (error) {
    throw nativeModuleFailure("better-sqlite3", error);
  }
}

/** The failures in a daemon's output, oldest first. */
export function readFailures(output: string): HandsetError[] {
  const [, ...parts] = output.split(FAILURE);
  return parts.flatMap((code, index) =>
    index % 2 === 0 ? new HandsetError(code as ErrorCode, parts[index + 1]?.trim() ?? "") : [],
  );
}

/** The file that takes a background daemon's standard output and error. */
export class DaemonOutput {
  readonly path: string;
  #seen = 0;

  constructor(private readonly places: Places) {
    this.path = join(places.logs, "stderr.log");
  }

  /** Neither launchd nor systemd makes the folder. What the file holds so far is left out of `text`. */
  prepare(): void {
    try {
      mkdirSync(this.places.logs, { recursive: true, mode: 0o700 });
    } catch (error) {
      const message = `The daemon's home cannot be made: ${messageOf(error)}. Set HANDSET_HOME to a folder of yours.`;
      throw new HandsetError("storage_failed", message, { cause: error });
    }
    this.trim();
    this.#seen = this.#size();
  }

  /** Neither rotates it either, and a daemon that keeps failing would fill it for ever. */
  trim(): void {
    if (this.#size() > MAX_OUTPUT_BYTES) truncateSync(this.path);
  }

  /** Whether this process was started in the background, by its service or by a client. */
  isOurStderr(): boolean {
    const file = statSync(this.path, { bigint: true, throwIfNoEntry: false });
    const stderr = fstatSync(2, { bigint: true });
    return file?.ino === stderr.ino && file.dev === stderr.dev;
  }

  text(): string {
    return this.#size() > this.#seen ? readFileSync(this.path).toString("utf8", this.#seen) : "";
  }

  #size(): number {
    try {
      return statSync(this.path).size;
    } catch {
      return 0;
    }
  }
}
