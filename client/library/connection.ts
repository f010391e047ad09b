import type { Socket } from "node:net";
import { LineSplitter } from "../../host/socket/lines.js";
import {
  type ImplicitLease,
  isRecord,
  LIMITS,
  MAX_TIMEOUT_MS,
  type Notification,
  type Request,
  type Response,
} from "../../protocol/envelope.js";
import { HandsetError } from "../../protocol/errors.js";
import type { Progress } from "../../protocol/events.js";

/** `missed` counts the reports that the daemon dropped because this connection was read too slowly. */
export type ProgressReport = Progress & { missed?: number };

export interface CallOptions {
  /** Asks the daemon to stop the call, which then fails with `cancelled` unless it had already finished. */
  signal?: AbortSignal;
  /** The daemon stops the work after this long. The default is 30 s, or more for long operations. */
  timeoutMs?: number;
  /** Sending the same key again returns the first outcome instead of acting twice. */
  idempotencyKey?: string;
  /**
   * While a promise that it returns is pending the connection is not read, so streamed output waits for its reader.
   * That promise must therefore not wait for another call on the same client.
   */
  onProgress?(progress: ProgressReport): unknown;
  /** Called before the call settles, if it leased a device because the daemon had not seen its session's id. */
  onLeased?(lease: ImplicitLease): void;
  /** Overrides the client's `start` for this call. */
  start?: boolean;
}

interface Pending {
  method: string;
  onProgress: CallOptions["onProgress"];
  onLeased: CallOptions["onLeased"];
  resolve(result: unknown): void;
  reject(error: unknown): void;
}

/** Answers, such as screenshots, may be larger than requests. */
const MAX_ANSWER_BYTES = 256 * 1024 * 1024;
/** How long past a deadline or a cancellation the daemon's own answer is waited for. */
const GRACE_MS = 5000;
/** A daemon that is silent this long during a call is pinged, and given up on when it ignores that for twice as long. */
const SILENCE_MS = 15_000;

function cancelledError(what: string, signal: AbortSignal): HandsetError {
  return new HandsetError("cancelled", `${what} was cancelled.`, { cause: signal.reason });
}

/** One socket to the daemon: matches answers to requests, and fails them all when the socket ends. */
export class Connection {
  /** Resolves, with the reason, once the socket has closed. */
  readonly closed: Promise<HandsetError>;
  onNotification: ((notification: Notification) => void) | undefined;
  readonly #socket: Socket;
  readonly #pending = new Map<string, Pending>();
  #lastId = 0;
  #kept = false;
  #lost: HandsetError | undefined;
  #reason = "the daemon closed it";
  #progress: Promise<unknown> | undefined;
  #watchdog: NodeJS.Timeout | undefined;
  #silences = 0;
  #busyListeners = 0;

  constructor(socket: Socket) {
    this.#socket = socket;
    const lines = new LineSplitter(MAX_ANSWER_BYTES, {
      line: (bytes) => this.#receive(bytes),
      overflow: () => this.close("an answer was larger than 256 MiB"),
    });
    socket.on("data", (chunk) => {
      this.#silences = 0;
      lines.push(chunk);
    });
    socket.on("error", (error) => {
      this.#reason = error.message;
    });
    this.closed = new Promise((resolve) => socket.once("close", () => resolve(this.#failPending())));
    socket.unref();
  }

  get isOpen(): boolean {
    return this.#socket.writable;
  }

  /** An idle connection does not keep the process alive, unless this is called. */
  keepAlive(): void {
    this.#kept = true;
    this.#socket.ref();
  }

  /** Stops reading, so that the daemon feels the reader's pace. */
  pause(): void {
    this.#socket.pause();
  }

  resume(): void {
    this.#socket.resume();
  }

  close(reason = "the client closed it"): void {
    this.#reason = reason;
    // Whoever waits for `closed` needs the process to live until then.
    this.#socket.ref().destroy();
  }

  async request(method: string, params: object, options: CallOptions = {}): Promise<unknown> {
    const { signal, timeoutMs, idempotencyKey, onProgress, onLeased } = options;
    // The daemon reports progress only to a connection that subscribed before the request began.
    if (onProgress) await this.#followProgress();
    if (signal?.aborted) throw cancelledError(method, signal);
    if (this.#lost) throw this.#lost;

    const id = String(++this.#lastId);
    const line = `${JSON.stringify({ id, type: "mcp_request", method, params, timeoutMs, idempotencyKey })}\n`;
    if (Buffer.byteLength(line) > LIMITS.lineBytes) {
      throw new HandsetError("too_large", `The request for ${method} is over the 8 MiB limit. Send less at a time.`);
    }

    const timers: NodeJS.Timeout[] = [];
    const giveUp = (afterMs: number, error: () => HandsetError) =>
      timers.push(setTimeout(() => this.#pending.get(id)?.reject(error()), Math.min(afterMs, MAX_TIMEOUT_MS)));
    const cancel = () => {
      this.#send({ id: `cancel-${id}`, method: "daemon/cancel", params: { requestId: id } });
      giveUp(GRACE_MS, () => unanswered("cancelled", method));
    };
    try {
      return await new Promise((resolve, reject) => {
        this.#pending.set(id, { method, onProgress, onLeased, resolve, reject });
        this.#watch();
        signal?.addEventListener("abort", cancel, { once: true });
        if (timeoutMs !== undefined) giveUp(timeoutMs + GRACE_MS, () => unanswered("timeout", method));
        this.#socket.write(line);
      });
    } finally {
      for (const timer of timers) clearTimeout(timer);
      signal?.removeEventListener("abort", cancel);
      this.#pending.delete(id);
      if (this.#pending.size === 0) this.#rest();
    }
  }

  #followProgress(): Promise<unknown> {
    this.#progress ??= this.request("daemon/subscribe", { topics: ["progress"] }).catch((error) => {
      this.#progress = undefined;
      throw error;
    });
    return this.#progress;
  }

  /** Sends a request whose answer nobody waits for. */
  #send(request: Request): void {
    if (this.isOpen) this.#socket.write(`${JSON.stringify({ type: "mcp_request", ...request })}\n`);
  }

  #watch(): void {
    this.#socket.ref();
    this.#watchdog ??= setInterval(() => {
      if (this.#busyListeners > 0) return;
      this.#silences++;
      if (this.#silences === 1) this.#send({ id: "alive", method: "ide/ping" });
      if (this.#silences === 3) this.close("the daemon stopped answering");
    }, SILENCE_MS);
  }

  #rest(): void {
    clearInterval(this.#watchdog);
    this.#watchdog = undefined;
    this.#silences = 0;
    if (!this.#kept && !this.#socket.destroyed) this.#socket.unref();
  }

  #receive(bytes: Buffer): void {
    const message = parseMessage(bytes);
    if (!message) this.close("the other end does not speak handset's protocol");
    else if (message.type === "daemon_notification") this.#notify(message);
    else this.#settle(message);
  }

  #settle(response: Response): void {
    const pending = this.#pending.get(response.id);
    try {
      if (response.leased) pending?.onLeased?.(response.leased);
    } catch (error) {
      pending?.reject(error);
    }
    if (response.success) {
      pending?.resolve(response.result);
      return;
    }
    // A daemon that turns a connection away says why under this id, then closes it.
    if (response.id === "unknown") this.#reason = response.error;
    pending?.reject(new HandsetError(response.code ?? "internal", response.error, { details: response.details }));
  }

  #notify(notification: Notification): void {
    const { subscriptionId: _subscription, requestId, ...event } = notification.params;
    if (this.onNotification) this.onNotification(notification);
    else if (notification.method === "progress") this.#report(this.#pending.get(String(requestId)), event);
    else if (notification.method === "missed") {
      for (const pending of this.#pending.values()) this.#report(pending, { missed: Number(event.count) });
    }
  }

  /** A listener that throws fails its own call, not the others on the connection. */
  #report(pending: Pending | undefined, progress: ProgressReport): void {
    try {
      const busy = pending?.onProgress?.(progress);
      if (!(busy instanceof Promise)) return;
      if (this.#busyListeners++ === 0) this.pause();
      void busy.catch(pending?.reject).finally(() => --this.#busyListeners === 0 && this.resume());
    } catch (error) {
      pending?.reject(error);
    }
  }

  #failPending(): HandsetError {
    for (const { method, reject } of this.#pending.values()) {
      const message =
        `The connection to the daemon ended during ${method}: ${this.#reason}. ` +
        "The call may or may not have run, and was not sent again.";
      reject(new HandsetError("connection_lost", message));
    }
    this.#lost = new HandsetError("connection_lost", `The connection to the daemon ended: ${this.#reason}.`);
    return this.#lost;
  }
}

function unanswered(code: "cancelled" | "timeout", method: string): HandsetError {
  const when = code === "timeout" ? "by its deadline" : "after it was cancelled";
  return new HandsetError(code, `The daemon did not answer ${method} ${when}. Check \`handset daemon status\`.`);
}

function parseMessage(bytes: Buffer): Response | Notification | undefined {
  try {
    const message: unknown = JSON.parse(bytes.toString());
    if (!isRecord(message)) return undefined;
    const whole = message.type === "daemon_notification" ? isRecord(message.params) : "success" in message;
    return whole ? (message as unknown as Response | Notification) : undefined;
  } catch {
    return undefined;
  }
}
