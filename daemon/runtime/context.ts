import { setMaxListeners } from "node:events";
import type { ImplicitLease } from "../../protocol/envelope.js";
import { HandsetError } from "../../protocol/errors.js";
import type { Progress } from "../../protocol/events.js";
import type { Clock } from "./clock.js";
import type { Log } from "./log.js";
import type { Visitor } from "./visitor.js";

/** Travels with a request from the socket to the device. */
export interface Context {
  /** Aborted at the deadline, on cancellation, on release and at shutdown. Its reason is a HandsetError. */
  readonly signal: AbortSignal;
  /** On `clock.monotonic()`. */
  readonly deadline: number;
  readonly clock: Clock;
  readonly log: Log;
  /** Present when the call comes from another machine of a farm. */
  readonly visitor?: Visitor;
  /** The request's, for whoever passes it on to another daemon. */
  readonly idempotencyKey?: string;
  /** Records what the call is waiting for. A timeout quotes the last note; a trace shows them all. */
  note(text: string): void;
  /** Tells a caller who subscribed to progress. Dropped when that caller is slow. */
  progress(progress: Progress): void;
  /** As `progress`, but never dropped: it waits for a slow caller. For output and results that stream. */
  send(progress: Progress): Promise<void>;
  /** Has the response say that the call leased a device, which its caller may not have meant. */
  leased?(lease: ImplicitLease): void;
  /** Notices now what a timer would a moment later: that the deadline has passed, or that the caller has gone. */
  recheck?(): void;
}

export function remainingMs(ctx: Context): number {
  return Math.max(0, ctx.deadline - ctx.clock.monotonic());
}

/** A context for work that no request owns, such as tracking devices or cleaning up. Bound it with `within`. */
export function backgroundContext(
  base: { clock: Clock; log: Log },
  signal: AbortSignal = new AbortController().signal,
): Context {
  setMaxListeners(0, signal);
  const { clock, log } = base;
  return { signal, deadline: Number.POSITIVE_INFINITY, clock, log, note() {}, progress() {}, async send() {} };
}

/** Calls back when the signal aborts, or now if it has. Returns the means to stop listening. */
export function onAbort(signal: AbortSignal, callback: () => void): () => void {
  if (signal.aborted) callback();
  else signal.addEventListener("abort", callback);
  return () => signal.removeEventListener("abort", callback);
}

export interface Limit {
  timeoutMs?: number;
  /** Names the work in the timeout's message, such as "Reading the screen". */
  what?: string;
  signal?: AbortSignal;
}

/** Runs work under a nearer deadline, a further signal, or both. */
export async function within<T>(ctx: Context, limit: Limit, work: (ctx: Context) => Promise<T>): Promise<T> {
  const { timeoutMs, what = "A step", signal } = limit;
  const controller = new AbortController();
  const undo = [onAbort(ctx.signal, () => controller.abort(ctx.signal.reason))];
  if (signal) undo.push(onAbort(signal, () => controller.abort(signal.reason)));
  let { deadline } = ctx;
  if (timeoutMs !== undefined && timeoutMs < remainingMs(ctx)) {
    deadline = ctx.clock.monotonic() + timeoutMs;
    const expire = () => controller.abort(new HandsetError("timeout", `${what} timed out after ${timeoutMs} ms.`));
    undo.push(ctx.clock.after(timeoutMs, expire));
  }
  try {
    controller.signal.throwIfAborted();
    return await work({ ...ctx, signal: controller.signal, deadline });
  } finally {
    for (const step of undo) step();
  }
}

/** Stops waiting when the signal aborts. Only for work that is shared or stops by other means. */
export function untilAborted<T>(promise: Promise<T>, signal: AbortSignal): Promise<T> {
  return new Promise((resolve, reject) => {
    const stopListening = onAbort(signal, () => reject(signal.reason));
    promise.then(resolve, reject).finally(stopListening);
  });
}

export async function sleep(ms: number, ctx: Pick<Context, "clock" | "signal">): Promise<void> {
  let cancel = () => {};
  const elapsed = new Promise<void>((resolve) => {
    cancel = ctx.clock.after(ms, resolve);
  });
  await untilAborted(elapsed, ctx.signal).finally(cancel);
}

/** Waits for work that cannot be stopped, but only so long. False when it has not settled by then. */
export function atMost(ms: number, clock: Clock, work: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve, reject) => {
    const cancel = clock.after(ms, () => resolve(false));
    work.then(() => resolve(true), reject).finally(cancel);
  });
}
