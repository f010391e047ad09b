import { randomUUID } from "node:crypto";
import { setMaxListeners } from "node:events";
import type { RawData, WebSocket } from "ws";
import { z } from "zod";
import { tryParseJson } from "../../../protocol/envelope.js";
import { HandsetError, toHandsetError } from "../../../protocol/errors.js";
import type { TopicEvent } from "../../../protocol/events.js";
import type { HandsetClient } from "../../library/client.js";
import { type PageContext, perform } from "./operations.js";
import { PageLeases } from "./page-leases.js";
import type { PoolListener, PoolWatch } from "./pool-watch.js";
import type { Call, ControlMessage, Failure, Pool } from "./wire.js";

const MAX_IN_FLIGHT = 64;
/** A page that leaves this much unread is cut off. It reconnects, and is told everything afresh. */
const MAX_UNSENT_BYTES = 8 * 1024 * 1024;
const POLICY_VIOLATION = 1008;

const request = z.object({ id: z.number(), operation: z.string(), args: z.unknown() });

export function failureOf(error: unknown): Failure {
  const { message, code } = toHandsetError(error);
  return { error: message, code };
}

function parseRequest(data: RawData): z.infer<typeof request> | undefined {
  return request.safeParse(tryParseJson(data.toString())).data;
}

/** One open page: tells it of the pool, does what it asks, and ends its leases when it goes. */
export class PageControl implements PoolListener {
  readonly id = randomUUID();
  readonly leases: PageLeases;
  /** Resolves once the page has gone and its devices are given back. */
  readonly ended: Promise<void>;
  readonly #page: PageContext;
  #inFlight = 0;

  constructor(
    private readonly socket: WebSocket,
    private readonly watch: PoolWatch,
    { client, canStart }: { client: HandsetClient; canStart: boolean },
  ) {
    const gone = new AbortController();
    setMaxListeners(0, gone.signal);
    this.leases = new PageLeases(client, (held, awaited) => this.#send({ type: "leases", held, awaited }));
    this.#page = { client, canStart, leases: this.leases, signal: gone.signal };
    this.#send({ type: "hello", pageId: this.id, calls: watch.calls });
    watch.add(this);
    socket.on("message", (data) => void this.#answer(data));
    this.ended = new Promise((resolve) => {
      socket.once("close", () => {
        gone.abort();
        watch.remove(this);
        resolve(this.leases.close());
      });
    });
  }

  onPool(pool: Pool): void {
    this.#send({ type: "pool", pool });
  }

  onCall(call: Call): void {
    this.#send({ type: "call", call });
  }

  onLease(event: TopicEvent<"lease">): void {
    this.leases.notice(event);
  }

  async #answer(data: RawData): Promise<void> {
    const asked = parseRequest(data);
    if (!asked) return this.socket.close(POLICY_VIOLATION, "Expected JSON with id, operation and args.");
    const { id, operation, args } = asked;
    try {
      if (++this.#inFlight > MAX_IN_FLIGHT) {
        throw new HandsetError("overloaded", `This page already waits for ${MAX_IN_FLIGHT} answers. Try again soon.`);
      }
      this.#send({ type: "answer", id, result: await perform(operation, args, this.#page) });
    } catch (error) {
      this.#send({ type: "answer", id, failure: failureOf(error) });
    } finally {
      this.#inFlight--;
      this.watch.refresh();
    }
  }

  #send(message: ControlMessage): void {
    if (this.socket.bufferedAmount > MAX_UNSENT_BYTES) this.socket.terminate();
    else this.socket.send(JSON.stringify(message));
  }
}
