import { LineSplitter } from "../../../host/socket/lines.js";
import {
  type Fields,
  isRecord,
  MAX_TIMEOUT_MS,
  type Notification,
  type Response,
  tryParseJson,
} from "../../../protocol/envelope.js";
import { HandsetError, toHandsetError } from "../../../protocol/errors.js";
import type { Progress } from "../../../protocol/events.js";
import { type Context, onAbort, remainingMs } from "../../runtime/context.js";
import { requestId } from "../overdue.js";
import { type Tunnel, tunnelLost } from "../transport/tunnel.js";
import type { WorkerMethods, WorkerParams, WorkerResult } from "../wire.js";

const MAX_LINE_BYTES = 128 * 1024 * 1024;
/** The worker's deadline is this much nearer, since its timeout says what the call was waiting for. */
const ANSWER_MS = 100;

export interface AskOptions {
  idempotencyKey?: string;
  /** On the worker's clock. If it arrives later, it does nothing. */
  dueBy?: number;
  /** No further answer or progress is read until it has settled. */
  onProgress?(progress: Progress): Promise<void>;
}

interface Asked extends Pick<AskOptions, "onProgress"> {
  settle(outcome: Response | HandsetError): void;
}

/** Requests to one worker, over one tunnel, in the socket's own envelope. */
export class Link {
  readonly #asked = new Map<string, Asked>();
  #lastId = 0;
  /** Settles when every message read so far has been dealt with. Absent when they all have. */
  #backlog: Promise<void> | undefined;

  /** `onNotice` may give a promise, to hold back what follows. */
  constructor(
    readonly tunnel: Tunnel,
    private readonly onNotice: (method: string, params: Fields) => Promise<void> | undefined = () => undefined,
  ) {
    const splitter = new LineSplitter(MAX_LINE_BYTES, {
      line: (line) => this.#read(tryParseJson(line.toString())),
      overflow: () => tunnel.destroy(new HandsetError("too_large", "The worker's answer is too large. Ask for less.")),
    });
    tunnel.on("data", (chunk: Buffer) => splitter.push(chunk));
    tunnel.once("end", () => tunnel.end());
    tunnel.once("close", () =>
      this.#inOrder(() => {
        for (const { settle } of this.#asked.values()) settle(this.reason);
      }),
    );
  }

  get isOpen(): boolean {
    return this.tunnel.writable;
  }

  /** Why it closed. */
  get reason(): HandsetError {
    return this.tunnel.errored ? toHandsetError(this.tunnel.errored) : tunnelLost("The connection was closed.");
  }

  /** It is on its way when this returns, so requests keep their order. */
  ask<Name extends keyof WorkerMethods>(
    method: Name,
    params: WorkerParams<Name>,
    ctx: Context,
    options: AskOptions = {},
  ): Promise<WorkerResult<Name>> {
    return new Promise((resolve, reject) => {
      ctx.signal.throwIfAborted();
      if (!this.isOpen) throw this.reason;
      const id = requestId(++this.#lastId, options.dueBy);
      const left = remainingMs(ctx);
      const timeoutMs = Math.min(MAX_TIMEOUT_MS, Math.max(1, Math.ceil(left - Math.min(ANSWER_MS, left / 20))));
      this.#write({ id, method, params, timeoutMs, idempotencyKey: options.idempotencyKey });
      const settle: Asked["settle"] = (outcome) => {
        this.#asked.delete(id);
        stopListening();
        if (outcome instanceof Error) reject(outcome);
        else if (outcome.success) resolve(outcome.result as WorkerResult<Name>);
        else reject(new HandsetError(outcome.code, outcome.error, outcome));
      };
      const stopListening = onAbort(ctx.signal, () => {
        this.tell("daemon/cancel", { requestId: id });
        settle(ctx.signal.reason);
      });
      this.#asked.set(id, { onProgress: options.onProgress, settle });
    });
  }

  /** For a request whose answer does not matter. */
  tell<Name extends keyof WorkerMethods>(method: Name, params: WorkerParams<Name>): void {
    if (this.isOpen) this.#write({ id: "-", method, params });
  }

  close(): void {
    this.tunnel.destroy();
  }

  #write(request: object): void {
    this.tunnel.write(`${JSON.stringify(request)}\n`);
  }

  #read(value: unknown): void {
    if (!isRecord(value)) return;
    const message = value as unknown as Response | Notification;
    this.#inOrder(() => {
      if (message.type === "mcp_response") return void this.#asked.get(message.id)?.settle(message);
      if (message.method !== "progress") return this.onNotice(message.method, message.params);
      const { requestId: id, subscriptionId: _subscription, ...progress } = message.params;
      return this.#asked.get(String(id))?.onProgress?.(progress);
    });
  }

  #inOrder(step: () => Promise<void> | undefined | void): void {
    const work = this.#backlog ? this.#backlog.then(step) : step();
    if (!work) return;
    const backlog = work
      .catch(() => {})
      .then(() => {
        if (this.#backlog !== backlog) return;
        this.#backlog = undefined;
        this.tunnel.resume();
      });
    this.#backlog = backlog;
    this.tunnel.pause();
  }
}
