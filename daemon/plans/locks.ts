import { HandsetError, hasCode } from "../../protocol/errors.js";
import { type Context, untilAborted, within } from "../runtime/context.js";

export interface LockTerms {
  lock: string;
  deviceCount: number;
  timeout: number;
}

interface Waiter {
  deviceIds: readonly string[];
  deviceCount: number;
  admit(): void;
}

export function tooFewArrived({ lock, deviceCount, timeout }: LockTerms, arrived: number): HandsetError {
  return new HandsetError(
    "action_failed",
    `Only ${arrived} of ${deviceCount} devices reached the critical section "${lock}" within ${timeout} ms. ` +
      "Check deviceCount, or give it a longer timeout.",
  );
}

/** The daemon's named locks: each a barrier, and then one holder at a time. A lock that nobody uses takes no room. */
export class Locks {
  readonly #waiting = new Map<string, Set<Waiter>>();
  readonly #lastInLine = new Map<string, Promise<unknown>>();

  /** A plan arrives with all of its devices at once. */
  async hold<T>(terms: LockTerms, deviceIds: readonly string[], ctx: Context, work: () => Promise<T>): Promise<T> {
    const { lock } = terms;
    if (deviceIds.length < terms.deviceCount) await this.#gather(terms, deviceIds, ctx);
    const ahead = this.#lastInLine.get(lock);
    if (ahead) ctx.note(`waiting for its turn in the critical section "${lock}"`);
    const turn = untilAborted(ahead ?? Promise.resolve(), ctx.signal).then(work);
    // One that gives up waiting must not let the next one past the holder.
    const over = Promise.allSettled([ahead, turn]).then(() => {
      if (this.#lastInLine.get(lock) === over) this.#lastInLine.delete(lock);
    });
    this.#lastInLine.set(lock, over);
    return turn;
  }

  async #gather(terms: LockTerms, deviceIds: readonly string[], ctx: Context): Promise<void> {
    const { lock, deviceCount, timeout } = terms;
    const waiters = this.#waiting.get(lock) ?? new Set();
    const [first] = waiters;
    if (first && first.deviceCount !== deviceCount) {
      const message = `The lock "${lock}" is waiting for ${first.deviceCount} devices, not ${deviceCount}.`;
      throw new HandsetError("invalid_params", `${message} Give every caller the same deviceCount.`);
    }
    const waiter: Waiter = { deviceIds, deviceCount, admit() {} };
    const admitted = new Promise<void>((resolve) => {
      waiter.admit = resolve;
    });
    this.#waiting.set(lock, waiters.add(waiter));
    const arrived = () => new Set([...waiters].flatMap((each) => each.deviceIds)).size;
    if (arrived() >= deviceCount) {
      this.#waiting.delete(lock);
      for (const each of waiters) each.admit();
    }
    ctx.note(`waiting for ${deviceCount} devices to reach the critical section "${lock}"`);
    try {
      await within(ctx, { timeoutMs: timeout }, ({ signal }) => untilAborted(admitted, signal));
    } catch (error) {
      throw hasCode(error, "timeout") && !ctx.signal.aborted ? tooFewArrived(terms, arrived()) : error;
    } finally {
      waiters.delete(waiter);
      if (waiters.size === 0 && this.#waiting.get(lock) === waiters) this.#waiting.delete(lock);
    }
  }
}
