import type { Fields } from "../../protocol/envelope.js";
import { HandsetError } from "../../protocol/errors.js";
import type { Topic } from "../../protocol/events.js";
import type { Peer } from "./peer.js";

/** What one `daemon/subscribe` delivers. It holds no events: those that a slow reader has no room for are counted. */
export class Subscription {
  readonly #ended = new AbortController();
  #missed = 0;

  constructor(
    readonly id: string,
    readonly topics: readonly Topic[],
    private readonly peer: Peer,
    private readonly send = (to: Peer, method: string, params: Fields) => to.notify(method, params),
  ) {}

  get ended(): AbortSignal {
    return this.#ended.signal;
  }

  /** False when the event was dropped. */
  offer(topic: Topic, event: object): boolean {
    if (this.peer.congested) {
      this.skip();
      return false;
    }
    this.deliver(topic, event);
    return true;
  }

  /** Resolves when `offer` would deliver again. */
  drained(): Promise<void> {
    return this.peer.drained();
  }

  /** Counts an event that the subscriber does not get. */
  skip(): void {
    if (this.#missed++ === 0) void this.peer.drained().then(() => this.#tellMissed());
  }

  deliver(method: Topic | "ended", event: object): void {
    this.#tellMissed();
    this.#notify(method, event);
  }

  end(): void {
    this.#ended.abort(new HandsetError("cancelled", "The subscription ended."));
  }

  #tellMissed(): void {
    if (this.#missed > 0) this.#notify("missed", { count: this.#missed });
    this.#missed = 0;
  }

  #notify(method: string, params: object): void {
    if (!this.ended.aborted) this.send(this.peer, method, { subscriptionId: this.id, ...params });
  }
}
