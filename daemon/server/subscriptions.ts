import { type Fields, LIMITS } from "../../protocol/envelope.js";
import { HandsetError } from "../../protocol/errors.js";
import type { Topic, TopicEvent } from "../../protocol/events.js";
import { onAbort } from "../runtime/context.js";
import type { Peer } from "./peer.js";
import { Subscription } from "./subscription.js";

/** Every connection's subscriptions. They end with their connection. */
export class Subscriptions {
  readonly #byPeer = new Map<Peer, Set<Subscription>>();
  #lastId = 0;

  /** `notify` sends each event, and may change it or hold it back. */
  constructor(private readonly notify?: (peer: Peer, method: string, params: Fields) => void) {}

  get size(): number {
    return [...this.#byPeer.values()].reduce((sum, own) => sum + own.size, 0);
  }

  has(peer: Peer): boolean {
    return (this.#byPeer.get(peer)?.size ?? 0) > 0;
  }

  find(peer: Peer, id: string): Subscription | undefined {
    return [...(this.#byPeer.get(peer) ?? [])].find((subscription) => subscription.id === id);
  }

  add(peer: Peer, topics: readonly Topic[]): Subscription {
    const known = this.#byPeer.get(peer);
    const own = known ?? new Set();
    if (own.size >= LIMITS.subscriptionsPerConnection) {
      throw new HandsetError("overloaded", `This connection already has ${own.size} subscriptions. End one first.`);
    }
    const subscription = new Subscription(`s${++this.#lastId}`, topics, peer, this.notify);
    this.#byPeer.set(peer, own.add(subscription));
    if (!known) {
      onAbort(peer.gone, () => {
        this.end(peer);
        this.#byPeer.delete(peer);
      });
    }
    return subscription;
  }

  /** Ends one of a connection's subscriptions, or all. Returns how many ended. */
  end(peer: Peer, id?: string): number {
    const own = this.#byPeer.get(peer);
    const ending = [...(own ?? [])].filter((subscription) => id === undefined || subscription.id === id);
    for (const subscription of ending) {
      own?.delete(subscription);
      subscription.end();
    }
    return ending.length;
  }

  /** Progress goes only to the connection whose request it is. */
  progress(peer: Peer, event: TopicEvent<"progress">, when?: "always"): void {
    for (const subscription of this.#byPeer.get(peer) ?? []) {
      if (!subscription.topics.includes("progress")) continue;
      if (when === "always") subscription.deliver("progress", event);
      else subscription.offer("progress", event);
    }
  }
}
