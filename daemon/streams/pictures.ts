import { pngSize } from "../../host/images/convert.js";
import type { HandsetError } from "../../protocol/errors.js";
import type { TopicEvent } from "../../protocol/events.js";
import type { Core } from "../calls/core.js";
import type { Screenshot } from "../drivers/operations/interaction.js";
import type { HeldDevice } from "../pool/leases/held-device.js";
import { type Context, sleep, within } from "../runtime/context.js";
import type { Subscription } from "../server/subscription.js";
import { type Broadcast, Broadcasts } from "./broadcasts.js";
import { follow } from "./follow.js";

/** The pause between pictures grows from the first to the second while the screen is at rest. */
const QUICK_MS = 100;
const SLOW_MS = 1000;
const PICTURE_TIMEOUT_MS = 20_000;

/** Screenshots, taken beside the device's queue and passed on as they came, so that they cost its holder nothing. */
class PictureBroadcast implements Broadcast {
  readonly subscribers = new Set<Subscription>();
  readonly #congested = new WeakSet<Subscription>();
  #screenshot: Screenshot | undefined;
  #latest: TopicEvent<"picture"> | undefined;
  #pauseMs = QUICK_MS;

  constructor(
    private readonly core: Core,
    private readonly deviceId: string,
  ) {}

  join(subscriber: Subscription): void {
    this.subscribers.add(subscriber);
    this.#send(subscriber);
  }

  run(signal: AbortSignal): Promise<HandsetError> {
    const stopListening = this.core.events.on("call", ({ deviceId }) => {
      if (deviceId === this.deviceId) this.#pauseMs = QUICK_MS;
    });
    const source = { deviceId: this.deviceId, capability: "screenshot", signal } as const;
    return follow(this.core, source, (held, ctx) => this.#poll(held, ctx)).finally(stopListening);
  }

  async #poll({ device }: HeldDevice, ctx: Context): Promise<void> {
    const limit = { timeoutMs: PICTURE_TIMEOUT_MS, what: "The screenshot" };
    for (;;) {
      const started = ctx.clock.monotonic();
      const screenshot = await within(ctx, limit, (step) => device.screenshot(step));
      const tookMs = ctx.clock.monotonic() - started;
      if (this.#screenshot?.turns === screenshot.turns && this.#screenshot.png.equals(screenshot.png)) {
        this.#pauseMs = Math.min(SLOW_MS, this.#pauseMs * 1.5);
      } else {
        this.#pauseMs = QUICK_MS;
        this.#publish(screenshot, ctx.clock.now());
      }
      // A device that is slow to answer gets as long a rest.
      const restMs = Math.min(tookMs, SLOW_MS);
      // In steps, since a call on the device shortens the pause.
      for (let paused = 0; paused < Math.max(this.#pauseMs, restMs); paused += QUICK_MS) await sleep(QUICK_MS, ctx);
    }
  }

  #publish(screenshot: Screenshot, capturedAt: number): void {
    const { png, turns, scale } = screenshot;
    const size = pngSize(png);
    const [width, height] = turns % 2 === 0 ? [size.width, size.height] : [size.height, size.width];
    const screenSize = { width: Math.round(width / scale), height: Math.round(height / scale) };
    this.#screenshot = screenshot;
    this.#latest = { deviceId: this.deviceId, data: png.toString("base64"), turns, screenSize, capturedAt };
    for (const subscriber of this.subscribers) this.#send(subscriber);
  }

  /** A slow subscriber gets the latest picture once it reads again, and none of those between. */
  #send(subscriber: Subscription): void {
    if (!this.#latest || this.#congested.has(subscriber) || subscriber.offer("picture", this.#latest)) return;
    this.#congested.add(subscriber);
    void subscriber.drained().then(() => {
      this.#congested.delete(subscriber);
      if (this.subscribers.has(subscriber)) this.#send(subscriber);
    });
  }
}

export class PictureStreams extends Broadcasts {
  constructor(core: Core) {
    super("picture", (deviceId) => new PictureBroadcast(core, deviceId));
  }
}
