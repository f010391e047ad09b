import { setTimeout as sleep } from "node:timers/promises";
import { sleepUnlessAborted } from "../../../host/poll.js";
import { messageOf } from "../../../protocol/errors.js";
import type { TopicEvent } from "../../../protocol/events.js";
import { findBuiltInTool } from "../../library/catalog.js";
import type { HandsetClient } from "../../library/client.js";
import type { Call, Pool } from "./wire.js";

const RETRY_MS = 1000;
/** Heartbeats renew leases, and boots begin, without an event. Backups are followed at this pace too. */
const REFRESH_MS = 2000;
/** A burst of events is answered with one listing. */
const SETTLE_MS = 50;
const MAX_CALLS = 1000;

export interface PoolListener {
  onPool(pool: Pool): void;
  onCall(call: Call): void;
  onLease(event: TopicEvent<"lease">): void;
}

/** Inspectors read the screen all the time, and would bury what the holder does. */
function isInspectorRead({ sessionId, tool }: Call): boolean {
  return sessionId === undefined && findBuiltInTool(tool)?.annotations?.readOnlyHint === true;
}

/** Follows the pool for all pages while there is one, and finds the daemon again whenever it goes. */
export class PoolWatch {
  /** The latest calls, oldest first. */
  readonly calls: Call[] = [];
  readonly #listeners = new Set<PoolListener>();
  /** By session. A short lease may come and go between two listings. */
  readonly #owners = new Map<string | undefined, string | undefined>();
  #pool: Pool | undefined;
  #watching: AbortController | undefined;
  #isStale = false;
  #wake = () => {};

  constructor(
    private readonly client: HandsetClient,
    private readonly canStart: boolean,
  ) {}

  add(listener: PoolListener): void {
    this.#listeners.add(listener);
    if (this.#pool) listener.onPool(this.#pool);
    if (this.#watching) return;
    this.#watching = new AbortController();
    void this.#watch(this.#watching.signal);
  }

  remove(listener: PoolListener): void {
    this.#listeners.delete(listener);
    if (this.#listeners.size > 0) return;
    this.#watching?.abort();
    this.#watching = undefined;
    this.#pool = undefined;
  }

  /** Lists the pool again soon. */
  refresh(): void {
    this.#isStale = true;
    this.#wake();
  }

  async #watch(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      const attempt = new AbortController();
      const abort = () => attempt.abort();
      signal.addEventListener("abort", abort);
      try {
        const events = await this.client.subscribe(["device", "lease", "call"], { signal: attempt.signal });
        const relay = async () => {
          for await (const event of events) {
            if (event.topic === "call") this.#record(event);
            else this.refresh();
            if (event.topic !== "lease") continue;
            this.#owners.set(event.sessionId, event.owner);
            for (const listener of this.#listeners) listener.onLease(event);
          }
        };
        await Promise.all([relay(), this.#keepListing(attempt.signal)]);
      } catch (error) {
        if (!signal.aborted) this.#publish({ daemon: "down", reason: messageOf(error), canStart: this.canStart });
      }
      abort();
      signal.removeEventListener("abort", abort);
      await sleepUnlessAborted(RETRY_MS, signal);
    }
  }

  async #keepListing(signal: AbortSignal): Promise<void> {
    while (!signal.aborted) {
      this.#isStale = false;
      const [{ devices }, leases, { backups }] = await Promise.all([
        this.client.tool("listDevices", { capabilities: true }, { signal }),
        this.client.request("daemon/listSessions", {}, { signal }),
        // The tool may be disabled, or the disk with the backups away.
        this.client.tool("listBackups", {}, { signal }).catch(() => ({ backups: [] })),
      ]);
      signal.throwIfAborted();
      if (!this.#isStale) this.#owners.clear();
      for (const { sessionId, owner } of leases.sessions) this.#owners.set(sessionId, owner);
      this.#publish({ daemon: "up", devices, backups, ...leases });
      await sleep(SETTLE_MS, undefined, { signal });
      if (this.#isStale) continue;
      await new Promise<void>((resolve) => {
        const timer = setTimeout(resolve, REFRESH_MS).unref();
        this.#wake = () => {
          clearTimeout(timer);
          resolve();
        };
      });
    }
  }

  #publish(pool: Pool): void {
    if (JSON.stringify(pool) === JSON.stringify(this.#pool)) return;
    this.#pool = pool;
    for (const listener of this.#listeners) listener.onPool(pool);
  }

  #record(event: Call): void {
    if (isInspectorRead(event)) return;
    const call = { ...event, by: this.#owners.get(event.sessionId) };
    if (this.calls.push(call) > MAX_CALLS) this.calls.shift();
    for (const listener of this.#listeners) listener.onCall(call);
  }
}
