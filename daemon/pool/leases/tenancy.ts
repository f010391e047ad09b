import { setMaxListeners } from "node:events";
import type { HandsetError } from "../../../protocol/errors.js";
import { type Context, untilAborted, within } from "../../runtime/context.js";

const CLEANUP_TIMEOUT_MS = 20_000;

type Cleanup = (ctx: Context) => Promise<void>;

/** Runs one cleanup. One that fails or hangs must not keep the device from its next holder. */
export async function runCleanup(ctx: Context, cleanup: Cleanup): Promise<void> {
  const limit = { timeoutMs: CLEANUP_TIMEOUT_MS, what: "Cleaning up" };
  try {
    await within(ctx, limit, (step) => untilAborted(cleanup(step), step.signal));
  } catch (error) {
    ctx.log.warn({ err: error }, "a cleanup failed");
  }
}

/**
 * One holder's time on a device: a lease, or the stretch between leases. It is the same object for all of that
 * holder's calls, so per-holder state can live in a WeakMap keyed by it. Only the pool ends it.
 */
export class Tenancy {
  readonly #controller = new AbortController();
  readonly #cleanups = new Set<{ cleanup: Cleanup }>();
  readonly #concurrentCalls = new Set<Promise<unknown>>();
  #cleanedWith: Context | undefined;
  /** Whether any call has run under it. */
  used = false;

  constructor() {
    setMaxListeners(0, this.signal);
  }

  /** Aborted when the tenancy ends. */
  get signal(): AbortSignal {
    return this.#controller.signal;
  }

  /** Runs when the tenancy ends, before the next holder's first call. Returns the means to withdraw it. */
  defer(cleanup: Cleanup): () => void {
    const entry = { cleanup };
    // Work that overran its grace can still start something after the tenancy is over.
    if (this.#cleanedWith) void runCleanup(this.#cleanedWith, cleanup);
    else this.#cleanups.add(entry);
    return () => this.#cleanups.delete(entry);
  }

  /** Makes `cleanUp` wait for a call that runs beside the device's queue. */
  follow(call: Promise<unknown>): void {
    const forget = () => this.#concurrentCalls.delete(call);
    this.#concurrentCalls.add(call);
    call.then(forget, forget);
  }

  end(reason: HandsetError): void {
    this.#controller.abort(reason);
  }

  /** Undoes what the holder started, last first. */
  async cleanUp(ctx: Context): Promise<void> {
    await Promise.allSettled(this.#concurrentCalls);
    for (let entry = [...this.#cleanups].at(-1); entry; entry = [...this.#cleanups].at(-1)) {
      this.#cleanups.delete(entry);
      await runCleanup(ctx, entry.cleanup);
    }
    this.#cleanedWith = ctx;
  }
}
