import { type RunResult, run } from "../../../host/processes/run.js";
import { withTimeLimit } from "../../../host/time-limit.js";
import type { Config } from "../../../protocol/config/index.js";
import { HandsetError } from "../../../protocol/errors.js";

/**
 * `error`: something that is set up cannot work. `warning`: a feature is missing or slow. `off`: a part that is not
 * in use, which is no fault. `fix` is a shell command; whatever must be done by hand first is in the message.
 */
export type Finding = { check: string; message: string } & (
  | { status: "ok"; fix?: undefined }
  | { status: "off" | "warning" | "error"; fix: string }
);

export interface CheckContext {
  env: NodeJS.ProcessEnv;
  config: Config;
  signal: AbortSignal;
}

export const EDIT_CONFIG = `\${EDITOR:-vi} "$(handset config path)"`;

export const ok = (check: string, message: string): Finding => ({ check, status: "ok", message });

const needing = (status: "off" | "warning" | "error") => (check: string, message: string, fix: string) =>
  ({ check, status, message, fix }) satisfies Finding;
export const off = needing("off");
export const warning = needing("warning");
export const error = needing("error");

/** simctl's first call after a login can take most of this. */
export const ASK_TIMEOUT_MS = 60_000;

export function askOptions({ env, signal }: CheckContext) {
  return { env, signal: withTimeLimit(signal, ASK_TIMEOUT_MS) };
}

/** Runs a program that only reports. One that cannot start, or hangs, counts as having failed. */
export async function askProgram(
  { env, signal }: CheckContext,
  program: string,
  ...args: string[]
): Promise<RunResult> {
  return run(program, args, { env, signal: withTimeLimit(signal, ASK_TIMEOUT_MS) }).catch((failure: unknown) => {
    signal.throwIfAborted();
    const stderr = failure instanceof HandsetError ? "it could not be run" : `no answer in ${ASK_TIMEOUT_MS / 1000} s`;
    return { exitCode: undefined, signal: undefined, stdout: "", stderr };
  });
}

/** Why a program failed, in its own words. */
export function failureText({ stderr, stdout, signal, exitCode }: RunResult): string {
  const said = (stderr || stdout).trim().replace(/\s+/g, " ").slice(0, 400);
  return said || (signal ? `killed by ${signal}` : `exit ${exitCode}`);
}
