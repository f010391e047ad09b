import type { z } from "zod";
import { HandsetError } from "../../protocol/errors.js";
import type { notices, Topic, TopicEvent } from "../../protocol/events.js";
import type { MethodParams } from "../../protocol/methods/index.js";
import type { Connection } from "./connection.js";

/** Narrow it by `topic`. `missed` says how many events the daemon dropped because they were read too slowly. */
export type SubscriptionEvent<T extends Topic> =
  { [Name in T]: { topic: Name } & TopicEvent<Name> }[T] | ({ topic: "missed" } & z.infer<typeof notices.missed>);

export type SubscribeOptions = Omit<MethodParams<"daemon/subscribe">, "topics"> & {
  /** Ends the iteration, without an error. */
  signal?: AbortSignal;
  /** Overrides the client's `start`. */
  start?: boolean;
};

/** Reading stops at this many unread events. The rest of the chunk in hand, at most 64 KiB, is still taken. */
const MAX_UNREAD = 16;

/**
 * Events, for `for await`. It has a connection to itself, so that holding the socket back while the loop is busy
 * never holds up the answer that the loop is waiting for. Leaving the loop closes it.
 */
export class Subscription<T extends Topic> implements AsyncIterable<SubscriptionEvent<T>> {
  readonly #connection: Connection;
  readonly #unread: SubscriptionEvent<T>[] = [];
  #stopped = false;
  #failure: HandsetError | undefined;
  #wake: (() => void) | undefined;

  constructor(connection: Connection, signal: AbortSignal | undefined) {
    this.#connection = connection;
    connection.keepAlive();
    connection.onNotification = ({ method, params: { subscriptionId: _id, ...event } }) => {
      if (method === "ended") {
        this.#failure ??= new HandsetError(event.code as HandsetError["code"], String(event.error));
        connection.close();
      } else if (this.#unread.push({ topic: method, ...event } as SubscriptionEvent<T>) >= MAX_UNREAD) {
        connection.pause();
      }
      this.#wake?.();
    };
    const close = () => this.close();
    signal?.addEventListener("abort", close, { once: true });
    void connection.closed.then((reason) => {
      signal?.removeEventListener("abort", close);
      this.#failure ??= reason;
      this.#wake?.();
    });
  }

  /** Throws, after the events that came before, when the device's stream or the connection ends. */
  async *[Symbol.asyncIterator](): AsyncGenerator<SubscriptionEvent<T>, void> {
    try {
      while (!this.#stopped) {
        const event = this.#unread.shift();
        if (event) yield event;
        else if (this.#failure) throw this.#failure;
        else {
          await new Promise<void>((resolve) => {
            this.#wake = resolve;
            this.#connection.resume();
          });
        }
      }
    } finally {
      this.close();
    }
  }

  close(): void {
    this.#stopped = true;
    this.#connection.close();
    this.#wake?.();
  }

  async [Symbol.asyncDispose](): Promise<void> {
    this.close();
  }
}
