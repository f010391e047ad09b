import type { HandsetError } from "../../protocol/errors.js";
import type { TopicEvent } from "../../protocol/events.js";
import type { Core } from "../calls/core.js";
import type { HeldDevice } from "../pool/leases/held-device.js";
import { type Context, within } from "../runtime/context.js";
import type { Subscription } from "../server/subscription.js";
import { type Broadcast, Broadcasts, type Wishes } from "./broadcasts.js";
import { follow } from "./follow.js";

type Frame = TopicEvent<"video">;

/** Frames since the last key frame are kept within these bounds, so that a late subscriber has a picture at once. */
const MAX_KEPT_BYTES = 8 * 1024 * 1024;
const MAX_KEPT_FRAMES = 600;
/** A slow subscriber that is further behind than this skips to a key frame. */
const MAX_CATCH_UP_FRAMES = 30;
/** How long a key frame is waited for before the stream is started anew, which always yields one. */
const KEY_FRAME_WAIT_MS = 1000;
/** Every subscriber sees a short pause at a new start, so one that is always slow must not cause many. */
const MIN_RUN_MS = 5000;

/** `live` has had every frame since a key frame. `congested` is not reading. `waiting` needs a key frame. */
type SubscriberState = "live" | "congested" | "waiting";

class VideoBroadcast implements Broadcast {
  readonly subscribers = new Map<Subscription, SubscriberState>();
  /** From the last key frame to the latest frame, or empty. */
  #kept: Frame[] = [];
  #keptBytes = 0;
  #run = new AbortController();
  /** When this run of the stream gave its first frame. */
  #runningSince: number | undefined;
  #cancelRestart: (() => void) | undefined;
  /** The longer side that each subscriber needs. Infinite is the device's own size. */
  readonly #sides = new WeakMap<Subscription, number>();
  /** That of this run, once it has begun. */
  #side: number | undefined;
  #cancelShrink: (() => void) | undefined;

  constructor(
    private readonly core: Core,
    private readonly deviceId: string,
  ) {}

  join(subscriber: Subscription, { maxSide = Number.POSITIVE_INFINITY }: Wishes): void {
    this.#sides.set(subscriber, maxSide);
    if (this.#side !== undefined && maxSide > this.#side) this.#resize();
    this.#bringIntoStep(subscriber, this.#kept.length > 0 ? this.#kept : undefined);
  }

  /** A viewer that has left may soon be back, so the stream does not shrink at once. */
  left(): void {
    this.#cancelShrink?.();
    this.#cancelShrink = this.core.clock.after(MIN_RUN_MS, () => {
      if (this.#side !== undefined && this.#neededSide() < this.#side) this.#resize();
    });
  }

  #neededSide(): number {
    return Math.max(0, ...Array.from(this.subscribers.keys(), (subscriber) => this.#sides.get(subscriber) ?? 0));
  }

  /** An encoder keeps its size, so another is started. Nobody who joins from here on is sent a frame of this one's. */
  #resize(): void {
    this.#kept = [];
    this.#side = undefined;
    this.#runningSince = undefined;
    this.#run.abort();
  }

  async run(signal: AbortSignal): Promise<HandsetError> {
    const source = { deviceId: this.deviceId, capability: "streamVideo", signal } as const;
    const reason = await follow(this.core, source, async (held, ctx) => {
      do await this.#read(held, ctx);
      while (this.#run.signal.aborted && !ctx.signal.aborted);
    });
    this.#cancelRestart?.();
    this.#cancelShrink?.();
    return reason;
  }

  async #read({ device }: HeldDevice, ctx: Context): Promise<void> {
    this.#run = new AbortController();
    this.#runningSince = undefined;
    this.#side = this.#neededSide();
    const maxSide = Number.isFinite(this.#side) ? this.#side : undefined;
    const { signal } = this.#run;
    try {
      await within(ctx, { signal }, async (step) => {
        for await (const { key, data } of device.streamVideo(step, maxSide)) {
          if (signal.aborted) return;
          this.#runningSince ??= ctx.clock.monotonic();
          this.#publish({ deviceId: this.deviceId, key, data: data.toString("base64"), capturedAt: ctx.clock.now() });
        }
      });
    } catch (error) {
      if (!signal.aborted) throw error;
    }
  }

  #publish(frame: Frame): void {
    this.#keep(frame);
    for (const [subscriber, state] of this.subscribers) {
      const canDecode = state === "live" || (state === "waiting" && frame.key);
      if (!canDecode) subscriber.skip();
      else if (subscriber.offer("video", frame)) this.subscribers.set(subscriber, "live");
      else void this.#resume(subscriber, frame);
    }
  }

  #keep(frame: Frame): void {
    if (frame.key) {
      this.#kept = [];
      this.#keptBytes = 0;
      this.#cancelRestart?.();
      this.#cancelRestart = undefined;
    } else if (this.#kept.length === 0) return;
    this.#kept.push(frame);
    this.#keptBytes += frame.data.length;
    if (this.#keptBytes > MAX_KEPT_BYTES || this.#kept.length > MAX_KEPT_FRAMES) this.#kept = [];
  }

  /** A screen at rest sends no frames, so a subscriber that missed the last ones cannot be left to the next. */
  async #resume(subscriber: Subscription, firstMissed: Frame): Promise<void> {
    this.subscribers.set(subscriber, "congested");
    await subscriber.drained();
    if (!this.subscribers.has(subscriber)) return;
    const owed = this.#kept.slice(Math.max(0, this.#kept.indexOf(firstMissed)));
    this.#bringIntoStep(subscriber, owed.length > 0 && owed.length <= MAX_CATCH_UP_FRAMES ? owed : undefined);
  }

  #bringIntoStep(subscriber: Subscription, owed: Frame[] | undefined): void {
    for (const frame of owed ?? []) subscriber.deliver("video", frame);
    this.subscribers.set(subscriber, owed ? "live" : "waiting");
    if (!owed) this.#askForKeyFrame();
  }

  /** Neither screenrecord nor the companion can be asked for one, and both send them 10 s or more apart. */
  #askForKeyFrame(): void {
    if (this.#runningSince === undefined) return;
    const { clock } = this.core;
    const delayMs = Math.max(KEY_FRAME_WAIT_MS, this.#runningSince + MIN_RUN_MS - clock.monotonic());
    this.#cancelRestart ??= clock.after(delayMs, () => {
      this.#cancelRestart = undefined;
      if ([...this.subscribers.values()].includes("waiting")) this.#run.abort();
    });
  }
}

export class VideoStreams extends Broadcasts {
  constructor(core: Core) {
    super("video", (deviceId) => new VideoBroadcast(core, deviceId));
  }
}
