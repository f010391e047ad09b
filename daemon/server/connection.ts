import { setMaxListeners } from "node:events";
import type { Duplex } from "node:stream";
import { LineSplitter } from "../../host/socket/lines.js";
import { LIMITS, type Notification, type Outcome, type Request } from "../../protocol/envelope.js";
import { HandsetError } from "../../protocol/errors.js";
import type { Clock } from "../runtime/clock.js";
import { onAbort } from "../runtime/context.js";
import { PIECE_BYTES } from "../runtime/large-json.js";
import { inTurns, isTurnOver } from "../runtime/turns.js";
import type { Dispatcher, Running } from "./dispatcher.js";
import { refusal, serialize } from "./outcome.js";
import type { Peer } from "./peer.js";
import { readLargeRequest, readRequest, refuseLongLine, type Unreadable } from "./request.js";

/** With this much unread, no further request is started and notifications are dropped. */
const CONGESTED_BYTES = 2 * 1024 * 1024;
/** With this much unread, a large result of a request that had already started is refused instead of kept. */
const BACKLOG_BYTES = 64 * 1024 * 1024;
const LARGE_RESULT_BYTES = 64 * 1024;
const PRESENCE_PROBE_MS = 100;

const nextTurn = () => new Promise((resolve) => setImmediate(resolve));

/** A line that has come. A large one is read over several turns, once those before it have started. */
interface Arrival {
  request?: Request | Unreadable;
  reading?: Generator<void, Request | Unreadable | undefined>;
  read?: Promise<void>;
  arrivedAt: number;
}

/** One client: reads its lines, starts its requests, and writes exactly one response to each. */
export class Connection implements Peer {
  readonly #gone = new AbortController();
  readonly #running = new Map<Running, string>();
  readonly #splitter: LineSplitter;
  /** Read, not yet started. Reading pauses while any wait, so these are never more than one chunk's worth. */
  #waiting: Arrival[] = [];
  #drain: { promise: Promise<void>; resolve(): void } | undefined;
  #inputEnded = false;
  #held = false;
  #stopProbing = () => {};

  constructor(
    private readonly socket: Duplex,
    private readonly dispatcher: Dispatcher,
    private readonly clock: Clock,
  ) {
    const arrive = (line: Omit<Arrival, "arrivedAt">) => this.#waiting.push({ ...line, arrivedAt: clock.monotonic() });
    this.#splitter = new LineSplitter(LIMITS.lineBytes, {
      line: (line) =>
        arrive(line.length > PIECE_BYTES ? { reading: this.#readLarge(line) } : { request: readRequest(line) }),
      overflow: (start) => arrive({ reading: refuseLongLine(start) }),
    });
    setMaxListeners(0, this.#gone.signal);
    socket.on("data", (chunk: Buffer) => {
      this.#splitter.push(chunk);
      this.#startWaiting();
    });
    socket.on("end", () => this.#onInputEnd());
    socket.on("drain", () => this.#endDrain());
    socket.on("error", () => socket.destroy());
    socket.on("close", () => this.#onClose());
  }

  get gone(): AbortSignal {
    return this.#gone.signal;
  }

  get congested(): boolean {
    return this.socket.writableLength > CONGESTED_BYTES;
  }

  /** A close and a half-close both read as the end of input. Writing no bytes tells them apart: it fails on a close. */
  probe(): void {
    if (this.socket.writable && this.socket.writableLength === 0) this.socket.write("");
    if (this.socket.errored || this.socket.destroyed) this.#onClose();
  }

  notify(method: string, params: Record<string, unknown>): void {
    this.#write(JSON.stringify({ type: "daemon_notification", method, params } satisfies Notification));
  }

  drained(): Promise<void> {
    if (!this.congested || this.socket.destroyed) return Promise.resolve();
    if (!this.#drain) {
      let resolve = () => {};
      const promise = new Promise<void>((settle) => {
        resolve = settle;
      });
      this.#drain = { promise, resolve };
    }
    return this.#drain.promise;
  }

  cancel(requestId: string): boolean {
    const matches = [...this.#running].filter(([, id]) => id === requestId);
    for (const [running] of matches) running.abort(new HandsetError("cancelled", "The caller cancelled the request."));
    return matches.length > 0;
  }

  /** Answers what has been read, and resolves once that has been written. */
  async close(): Promise<void> {
    for (const arrival of this.#waiting.splice(0)) {
      await this.#finishReading(arrival);
      if (arrival.request) this.#start(arrival.request, arrival.arrivedAt);
    }
    await new Promise<void>((resolve) => {
      onAbort(this.gone, resolve);
      this.socket.end(resolve);
    });
  }

  destroy(): void {
    this.socket.destroy();
  }

  #startWaiting(mayYield = true): void {
    if (this.#held) return;
    let started = 0;
    for (const arrival of this.#waiting) {
      const { request, reading, arrivedAt } = arrival;
      if (reading) {
        this.#hold(this.#finishReading(arrival), mayYield);
        break;
      }
      if (started > 0 && isTurnOver()) {
        this.#hold(nextTurn(), mayYield);
        break;
      }
      if (this.congested) {
        this.#hold(this.drained(), true);
        break;
      }
      // Quick requests sent in one burst finish within a turn of the loop, and must not count as an overload.
      const full = this.#running.size >= LIMITS.inFlightPerConnection;
      if (full && mayYield) {
        this.#hold(nextTurn(), false);
        break;
      }
      // What the lines before it finished, such as a lease that a release granted, is answered and not cancelled.
      if (started > 0 && request && "method" in request && request.method === "daemon/cancel") {
        this.#hold(nextTurn(), mayYield);
        break;
      }
      mayYield ||= !full;
      started++;
      if (request) this.#start(request, arrivedAt);
    }
    this.#waiting = this.#waiting.slice(started);
    this.#endIfIdle();
  }

  *#readLarge(line: Buffer): Generator<void, Request | Unreadable | undefined> {
    const request = yield* readLargeRequest(line);
    if (request && "method" in request) yield* this.dispatcher.prepare(request);
    return request;
  }

  #finishReading(arrival: Arrival): Promise<void> | undefined {
    if (!arrival.reading) return undefined;
    arrival.read ??= inTurns(arrival.reading).then((request) => {
      Object.assign(arrival, { request, reading: undefined });
    });
    return arrival.read;
  }

  #hold(until: Promise<unknown> | undefined, mayYield: boolean): void {
    this.#held = true;
    this.socket.pause();
    void Promise.resolve(until).then(() => {
      this.#held = false;
      this.#startWaiting(mayYield);
      if (!this.#held) this.socket.resume();
    });
  }

  #start(request: Request | Unreadable, arrivedAt: number): void {
    const { id } = request;
    if ("error" in request) {
      this.#respond(id, refusal(request.error));
    } else if (this.#running.size >= LIMITS.inFlightPerConnection && request.method !== "daemon/cancel") {
      const message = `This connection already has ${this.#running.size} requests in flight. Wait for an answer first.`;
      this.#respond(id, refusal(new HandsetError("overloaded", message)));
    } else {
      const started = this.dispatcher.dispatch(request, this, arrivedAt);
      if ("success" in started) this.#respond(id, started);
      else this.#follow(id, started);
    }
  }

  #follow(id: string, running: Running): void {
    this.#running.set(running, id);
    void running.outcome.then((outcome) => {
      this.#running.delete(running);
      this.#respond(id, outcome);
      this.#endIfIdle();
    });
  }

  #respond(id: string, outcome: Outcome): void {
    const line = serialize(outcome, { id, type: "mcp_response" });
    if (line.length > LARGE_RESULT_BYTES && this.socket.writableLength > BACKLOG_BYTES) {
      const message = `The request ran, but its result was dropped: ${BACKLOG_BYTES} bytes of earlier answers are unread.`;
      this.#respond(id, refusal(new HandsetError("overloaded", message)));
    } else this.#write(line);
  }

  #write(line: string): void {
    if (this.socket.writable) this.socket.write(`${line}\n`);
  }

  #onInputEnd(): void {
    this.#inputEnded = true;
    this.#splitter.end();
    this.#startWaiting();
    this.#watchHalfClosed();
  }

  #watchHalfClosed(): void {
    this.probe();
    if (this.socket.writable) this.#stopProbing = this.clock.after(PRESENCE_PROBE_MS, () => this.#watchHalfClosed());
  }

  #endIfIdle(): void {
    const idle = this.#inputEnded && this.#waiting.length === 0 && this.#running.size === 0;
    if (idle && !this.dispatcher.subscriptions.has(this)) this.socket.end();
  }

  #endDrain(): void {
    this.#drain?.resolve();
    this.#drain = undefined;
  }

  #onClose(): void {
    this.#stopProbing();
    this.#waiting = [];
    this.#gone.abort(new HandsetError("cancelled", "The caller's connection closed."));
    this.#endDrain();
  }
}
