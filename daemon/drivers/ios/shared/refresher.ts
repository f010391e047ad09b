import { hasCode, messageOf, shuttingDown } from "../../../../protocol/errors.js";
import { nextPauseMs } from "../../../runtime/back-off.js";
import { backgroundContext, type Context, untilAborted, within } from "../../../runtime/context.js";
import type { DriverSetup } from "../../driver.js";

const LISTING_TIMEOUT_MS = 60_000;
const MAX_PAUSE_MS = 60_000;

/** Lists a source of devices at intervals and on demand, one listing at a time, so that none overtakes another. */
export class Refresher {
  readonly #stopping = new AbortController();
  /** Aborted by `stop`. */
  readonly background: Context;
  #last: Promise<unknown> = Promise.resolve();
  #next: Promise<void> | undefined;
  #cancelTimer = () => {};
  #lastFailure: string | undefined;

  constructor(
    private readonly setup: DriverSetup,
    private readonly source: string,
    private readonly list: (ctx: Context) => Promise<void>,
  ) {
    this.background = backgroundContext(setup, this.#stopping.signal);
  }

  /** Why the last listing failed, if it did. */
  get failure(): string | undefined {
    return this.#lastFailure;
  }

  start(lastPauseMs = 0): void {
    const again = (error?: unknown) => {
      if (this.#stopping.signal.aborted) return;
      const backOff = { firstMs: this.setup.config.ios.refreshSeconds * 1000, longestMs: MAX_PAUSE_MS };
      // A program that is missing stays so for a while, so the pauses grow.
      const longerMs = hasCode(error, "missing_program") ? nextPauseMs(backOff, lastPauseMs) : 0;
      const pauseMs = Math.max(backOff.firstMs, longerMs);
      this.#cancelTimer = this.setup.clock.after(pauseMs, () => this.start(pauseMs));
    };
    this.#enqueue().then(again, again);
  }

  /** Resolves after a listing that began no earlier than this call. */
  refresh(ctx: Context): Promise<void> {
    return untilAborted(this.#enqueue(), ctx.signal);
  }

  async stop(): Promise<void> {
    this.#stopping.abort(shuttingDown());
    this.#cancelTimer();
    await this.#last;
  }

  #enqueue(): Promise<void> {
    if (this.#next) return this.#next;
    this.#next = this.#last.then(() => {
      this.#next = undefined;
      return within(this.background, { timeoutMs: LISTING_TIMEOUT_MS, what: `Listing ${this.source}` }, this.list);
    });
    this.#last = this.#next.then(
      () => this.#note(undefined),
      (error: unknown) => this.#note(messageOf(error)),
    );
    return this.#next;
  }

  /** Logs a failure once, however long it lasts. */
  #note(failure: string | undefined): void {
    if (failure && failure !== this.#lastFailure && !this.#stopping.signal.aborted) {
      this.setup.log.warn({ source: this.source, error: failure }, "listing failed");
    }
    this.#lastFailure = failure;
  }
}
