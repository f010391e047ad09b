import type { HandsetError } from "../../protocol/errors.js";
import type { Topic } from "../../protocol/events.js";
import { onAbort } from "../runtime/context.js";
import type { Subscription } from "../server/subscription.js";

/** What a subscriber asks of the stream that it shares. */
export interface Wishes {
  maxSide?: number;
}

/** One device's stream and its subscribers. */
export interface Broadcast {
  readonly subscribers: { size: number; keys(): Iterable<Subscription>; delete(subscriber: Subscription): unknown };
  join(subscriber: Subscription, wishes: Wishes): void;
  /** One of several subscribers has left. */
  left?(): void;
  /** Reads from the device until the signal aborts. Resolves with why it stopped. */
  run(signal: AbortSignal): Promise<HandsetError>;
}

interface RunningBroadcast {
  broadcast: Broadcast;
  stopped: AbortController;
}

/** One stream from each device, shared by its subscribers, and running only while it has one. */
export class Broadcasts {
  readonly #running = new Map<string, RunningBroadcast>();

  constructor(
    private readonly topic: Topic,
    private readonly create: (deviceId: string) => Broadcast,
  ) {}

  watch(deviceId: string, subscriber: Subscription, wishes: Wishes = {}): void {
    const running = this.#running.get(deviceId) ?? this.#start(deviceId);
    const { broadcast } = running;
    broadcast.join(subscriber, wishes);
    onAbort(subscriber.ended, () => {
      broadcast.subscribers.delete(subscriber);
      if (broadcast.subscribers.size === 0) this.#stop(deviceId, running);
      else broadcast.left?.();
    });
  }

  #start(deviceId: string): RunningBroadcast {
    const running = { broadcast: this.create(deviceId), stopped: new AbortController() };
    this.#running.set(deviceId, running);
    void running.broadcast.run(running.stopped.signal).then(({ message, code }) => {
      this.#stop(deviceId, running);
      const ended = { topic: this.topic, error: message, code };
      for (const subscriber of running.broadcast.subscribers.keys()) subscriber.deliver("ended", ended);
    });
    return running;
  }

  #stop(deviceId: string, running: RunningBroadcast): void {
    if (this.#running.get(deviceId) === running) this.#running.delete(deviceId);
    running.stopped.abort();
  }
}
