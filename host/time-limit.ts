/** Aborts when the signal does, or with a TimeoutError once the time is up. */
export function withTimeLimit(signal: AbortSignal, ms: number): AbortSignal {
  const timeout = AbortSignal.timeout(ms);
  // Node 20 collects one that only AbortSignal.any refers to, and then it never fires. A listener keeps it.
  timeout.addEventListener("abort", () => {}, { once: true });
  return AbortSignal.any([signal, timeout]);
}
