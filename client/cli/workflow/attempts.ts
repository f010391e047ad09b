import { setTimeout as sleep } from "node:timers/promises";
import { HandsetError, hasCode, isActionFailure, messageOf } from "../../../protocol/errors.js";
import type { Step } from "./definition.js";

export const MIN_ATTEMPTS = 2;
export const MAX_ATTEMPTS = 100;

const UNIT_MS = { ns: 1e-6, us: 1e-3, µs: 1e-3, μs: 1e-3, ms: 1, s: 1000, m: 60_000, h: 3_600_000 };
const PART = String.raw`(\d+(?:\.\d*)?|\.\d+)(${Object.keys(UNIT_MS).join("|")})`;
const LONGEST_MS = 24 * UNIT_MS.h;

/** A duration as Go writes it, such as `1m30s`, in milliseconds. Undefined unless it is over 0 and at most a day. */
export function durationMs(text: string | undefined): number | undefined {
  if (text === undefined || !new RegExp(`^\\+?(?:${PART})+$`).test(text)) return undefined;
  const parts = [...text.matchAll(new RegExp(PART, "g"))];
  const ms = parts.reduce((sum, [, amount, unit]) => sum + Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS], 0);
  return ms > 0 && ms <= LONGEST_MS ? Math.ceil(ms) : undefined;
}

/** Spelled as in asc. */
export interface AttemptReport {
  attempt: number;
  status: "ok" | "error" | "timeout" | "canceled";
  duration_ms: number;
  failure_reason?: "command_failed" | "timeout" | "canceled";
  error?: string;
}

export const elapsedSince = (start: number) => Math.round(performance.now() - start);

interface AttemptContext {
  /** The run's own. */
  signal: AbortSignal;
  /** Gets an entry for each attempt. */
  attempts: AttemptReport[];
  note(text: string): void;
}

/** Not a mistake in the file or a lost lease, which would come again, nor an action that may have run. */
function mayPassAgain(error: unknown): boolean {
  return isActionFailure(error) || hasCode(error, "timeout", "device_busy", "device_not_ready", "overloaded");
}

/** Runs a step's work as its `retry` and `timeout` say. The timeout is for each attempt. */
export async function withAttempts<T>(
  { retry, timeout }: Step,
  { signal, attempts, note }: AttemptContext,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const most = retry?.max_attempts ?? 1;
  const limitMs = durationMs(timeout);
  for (let attempt = 1; ; attempt++) {
    const start = performance.now();
    const overrun = new AbortController();
    const timer = limitMs && setTimeout(() => overrun.abort(), limitMs);
    try {
      const result = await work(AbortSignal.any([signal, overrun.signal]));
      attempts.push({ attempt, status: "ok", duration_ms: elapsedSince(start) });
      return result;
    } catch (thrown) {
      const cut = signal.aborted ? "canceled" : overrun.signal.aborted ? "timeout" : undefined;
      const error = cut === "timeout" ? new HandsetError("timeout", `step timed out after ${timeout}`) : thrown;
      attempts.push({
        attempt,
        status: cut ?? "error",
        duration_ms: elapsedSince(start),
        failure_reason: cut ?? "command_failed",
        error: cut === "canceled" ? "interrupted" : messageOf(error),
      });
      if (attempt >= most || cut === "canceled" || !mayPassAgain(error)) throw error;
      note(`attempt ${attempt}/${most} failed (${messageOf(error)}); retrying in ${retry?.delay}`);
    } finally {
      clearTimeout(timer);
    }
    await sleep(durationMs(retry?.delay), undefined, { signal });
  }
}
