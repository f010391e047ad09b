import { setTimeout as sleep } from "node:timers/promises";

interface PollOptions {
  everyMs: number;
  timeoutMs: number;
  signal?: AbortSignal;
}

/** Asks until `isDone` says yes. False when the time ran out first. */
export async function pollUntil(
  isDone: () => Promise<boolean>,
  { everyMs, timeoutMs, signal }: PollOptions,
): Promise<boolean> {
  const deadline = performance.now() + timeoutMs;
  while (!(await isDone())) {
    if (performance.now() > deadline) return false;
    await sleep(everyMs, undefined, { signal });
  }
  return true;
}

/** A sleep that an abort ends early, without throwing. */
export function sleepUnlessAborted(ms: number, signal: AbortSignal): Promise<void> {
  return sleep(ms, undefined, { signal }).catch(() => {});
}
