import type { Topic, TopicEvent } from "../../protocol/events.js";
import type { Log } from "./log.js";

/** The topics that the daemon announces to everyone. The others belong to one request or one device's stream. */
export const BROADCAST_TOPICS = ["device", "lease", "call", "location", "backup", "catalog"] as const satisfies Topic[];
export type BroadcastTopic = (typeof BROADCAST_TOPICS)[number];

type Listener<T extends BroadcastTopic> = (event: TopicEvent<T>) => void;

/** Tells the daemon's parts, and through them its subscribers, what happened. A listener cannot fail the emitter. */
export class Events {
  readonly #listeners: { [T in BroadcastTopic]: Set<Listener<T>> } = {
    device: new Set(),
    lease: new Set(),
    call: new Set(),
    location: new Set(),
    backup: new Set(),
    catalog: new Set(),
  };

  constructor(private readonly log: Log) {}

  /** Returns the means to stop listening. */
  on<T extends BroadcastTopic>(topic: T, listener: Listener<T>): () => void {
    this.#listeners[topic].add(listener);
    return () => this.#listeners[topic].delete(listener);
  }

  emit<T extends BroadcastTopic>(topic: T, event: TopicEvent<T>): void {
    for (const listener of this.#listeners[topic]) {
      try {
        listener(event);
      } catch (error) {
        this.log.error({ err: error, topic }, "a listener failed");
      }
    }
  }
}
