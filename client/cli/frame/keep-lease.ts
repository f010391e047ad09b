import { setTimeout as sleep } from "node:timers/promises";
import type { HandsetError } from "../../../protocol/errors.js";
import { isLeaseOver } from "../../library/lease.js";
import type { Cli } from "./cli.js";

const BEATS_PER_TTL = 5;
const LONGEST_PAUSE_MS = 5000;

interface Keeping {
  /** A lease other than the command's own. */
  sessionId?: string;
  /** Not needed where the end of the lease shows in what is being watched. */
  onOver?(reason: HandsetError): void;
}

/** Renews the command's lease, if it has one, while it only watches. Returns the means to stop. */
export function keepLease(cli: Cli, { sessionId = cli.target.sessionUuid, onOver }: Keeping = {}): () => void {
  if (sessionId === undefined) return () => {};
  const stop = new AbortController();
  const keepRenewing = async () => {
    for (;;) {
      const lease = await cli.client.request("daemon/heartbeat", { sessionId }).catch((error: unknown) => {
        if (isLeaseOver(error)) onOver?.(error);
      });
      const pauseMs = Math.min((lease?.ttlMs ?? Infinity) / BEATS_PER_TTL, LONGEST_PAUSE_MS);
      await sleep(pauseMs, undefined, { signal: stop.signal, ref: false });
    }
  };
  keepRenewing().catch(() => {});
  return () => stop.abort();
}
