import type { Fields } from "../../../protocol/envelope.js";
import { toHandsetError } from "../../../protocol/errors.js";
import type { Topic, TopicEvent } from "../../../protocol/events.js";
import type { MethodParams } from "../../../protocol/methods/index.js";
import type { Core } from "../../calls/core.js";
import { type Context, onAbort } from "../../runtime/context.js";
import { Events } from "../../runtime/events.js";
import type { Subscription } from "../../server/subscription.js";
import { relayBroadcasts } from "../../streams/relay.js";
import { SHARED_TOPICS } from "../wire.js";
import { type Fleet, onWorker } from "./fleet.js";
import type { Link } from "./link.js";
import type { Remote } from "./remote.js";
import type { Remotes } from "./remotes.js";

type Params = MethodParams<"daemon/subscribe">;

/** Brings workers' events and streams to this daemon's subscribers. Workers send events only while somebody listens. */
export class FarmEvents {
  /** Apart from the daemon's own, whose listeners know only this machine's devices and sessions. */
  readonly #events: Events;
  readonly #watched = new Map<Link, Promise<unknown>>();
  #subscribers = 0;

  constructor(
    private readonly core: Core,
    private readonly remotes: Remotes,
    private readonly fleet: Fleet,
  ) {
    this.#events = new Events(core.log);
    remotes.listen({
      onNotice: (remote, method, { subscriptionId: _id, ...event }) => this.#relay(remote, method, event),
      onChange: (remote) => void (this.#subscribers > 0 && this.#tellOfChange(remote).catch(() => {})),
    });
  }

  /** Resolves once the workers know. */
  async watch(params: Params, subscription: Subscription, ctx: Context): Promise<void> {
    if (!SHARED_TOPICS.some((topic) => params.topics.includes(topic))) return;
    relayBroadcasts(this.#events, params, subscription);
    this.#subscribers++;
    onAbort(subscription.ended, () => {
      if (--this.#subscribers > 0) return;
      for (const [link, watching] of this.#watched)
        void watching.then((id) => link.tell("daemon/unsubscribe", Object(id)));
      this.#watched.clear();
    });
    await this.remotes.gather(ctx, (remote) => this.#watch(remote));
  }

  /**
   * A device's streams have a tunnel to themselves. While the subscriber does not read, neither is that read, so the
   * worker drops what it would drop for a subscriber of its own.
   */
  async stream(
    remote: Remote,
    params: Params,
    ctx: Context,
    callerGone: AbortSignal,
  ): Promise<(subscription: Subscription) => void> {
    await remote.reach(ctx);
    let begin: (subscription: Subscription | undefined) => void = () => {};
    const begun = new Promise<Subscription | undefined>((resolve) => {
      begin = resolve;
    });
    const link = remote.link("bulk", async (method, { subscriptionId: _id, ...event }) => {
      const subscription = await begun;
      subscription?.deliver(method as Topic, event);
      await subscription?.drained();
    });
    link.tunnel.once("close", () => begin(undefined));
    link.tunnel.once(
      "close",
      onAbort(callerGone, () => link.close()),
    );
    await link.ask("daemon/subscribe", params, ctx).catch((error: unknown) => {
      link.close();
      throw error;
    });
    return (subscription) => {
      onAbort(subscription.ended, () => link.close());
      link.tunnel.once("close", () => {
        const { message, code } = toHandsetError(link.reason);
        for (const topic of params.topics) subscription.deliver("ended", { topic, error: message, code });
      });
      // After the response, so that a client has the subscription's id before a stream's first event.
      setImmediate(() => begin(subscription));
    };
  }

  #watch({ standing: link }: Remote): Promise<unknown> {
    const known = this.#watched.get(link);
    if (known) return known;
    const watching = link
      .ask("daemon/subscribe", { topics: [...SHARED_TOPICS] }, this.core.background)
      .catch(() => undefined);
    this.#watched.set(link, watching);
    link.tunnel.once("close", () => this.#watched.delete(link));
    return watching;
  }

  #relay(remote: Remote, method: string, event: Fields): void {
    const topic = SHARED_TOPICS.find((each) => each === method);
    if (topic === "device")
      this.#events.emit(topic, { ...(event as TopicEvent<"device">), device: onWorker(Object(event.device), remote) });
    else if (topic) this.#events.emit(topic, event as TopicEvent<typeof topic>);
  }

  async #tellOfChange(remote: Remote): Promise<void> {
    if (remote.isOnline) await this.#watch(remote);
    const devices = remote.isOnline
      ? await this.fleet.ask(remote, false, this.core.background)
      : this.fleet.offline(remote);
    for (const { poolStatus: _status, holder: _holder, ...device } of devices) {
      this.#events.emit("device", { event: "changed", deviceId: device.deviceId, device });
    }
  }
}
