import { setTimeout as sleep } from "node:timers/promises";
import type { Cli } from "./cli.js";

const BEATS_PER_TTL = 5;
const LONGEST_PAUSE_MS = 5000;

/** Renews the command's lease, if it has one, while it only watches. Returns the means to stop. */
export function keepLease(cli: Cli): () => void {
  const { sessionUuid: sessionId } = cli.target;
  if (sessionId === undefined) return () => {};
  const stop = new AbortController();
  const keepRenewing = async () => {
    for (;;) {
      // The end of the lease shows in what is being watched.
      const lease = await cli.client.request("daemon/heartbeat", { sessionId }).catch(() => undefined);
      const pauseMs = Math.min((lease?.ttlMs ?? Infinity) / BEATS_PER_TTL, LONGEST_PAUSE_MS);
      await sleep(pauseMs, undefined, { signal: stop.signal, ref: false });
    }
  };
  keepRenewing().catch(() => {});
  return () => stop.abort();
}
