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
/** How long screenshots stand in for a stream that has failed, before it is tried again. */
const RETRY_STREAM_MS = 30_000;

/**
 * Screenshots, taken beside the device's queue and passed on as they came, so that they cost its holder nothing. For
 * subscribers that take JPEGs, a device's own stream of those replaces them for as long as it works.
 */
class PictureBroadcast implements Broadcast {
  readonly subscribers = new Set<Subscription>();
  readonly #congested = new WeakSet<Subscription>();
  #screenshot: Screenshot | undefined;
  #latest: TopicEvent<"picture"> | undefined;
  #pauseMs = QUICK_MS;
  #isStreaming = false;

  constructor(
    private readonly core: Core,
    private readonly deviceId: string,
    private readonly takesJpeg: boolean,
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
    return follow(this.core, source, (held, ctx) => this.#read(held, ctx)).finally(stopListening);
  }

  async #read(held: HeldDevice, ctx: Context): Promise<void> {
    this.#isStreaming = this.takesJpeg && held.info.capabilities.includes("streamJpeg");
    if (!this.#isStreaming) return this.#poll(held, ctx);
    const over = new AbortController();
    const both = (step: Context) =>
      Promise.race([this.#stream(held, step), this.#poll(held, step)]).finally(() => over.abort());
    await within(ctx, { signal: over.signal }, both);
  }

  async #stream({ device }: HeldDevice, ctx: Context): Promise<void> {
    const { deviceId } = this;
    for (;;) {
      try {
        for await (const { jpeg, screenSize } of device.streamJpeg(ctx)) {
          this.#isStreaming = true;
          const data = jpeg.toString("base64");
          this.#publish({ deviceId, data, format: "jpeg", turns: 0, screenSize, capturedAt: ctx.clock.now() });
        }
      } catch (error) {
        ctx.signal.throwIfAborted();
        ctx.log.warn({ err: error, deviceId }, "the live screen failed, so screenshots are taken");
      }
      this.#isStreaming = false;
      this.#screenshot = undefined;
      await sleep(RETRY_STREAM_MS, ctx);
    }
  }

  async #poll({ device }: HeldDevice, ctx: Context): Promise<void> {
    const limit = { timeoutMs: PICTURE_TIMEOUT_MS, what: "The screenshot" };
    for (;;) {
      while (this.#isStreaming) await sleep(QUICK_MS, ctx);
      const started = ctx.clock.monotonic();
      const screenshot = await within(ctx, limit, (step) => device.screenshot(step));
      if (this.#isStreaming) continue;
      const tookMs = ctx.clock.monotonic() - started;
      if (this.#screenshot?.turns === screenshot.turns && this.#screenshot.png.equals(screenshot.png)) {
        this.#pauseMs = Math.min(SLOW_MS, this.#pauseMs * 1.5);
      } else {
        this.#pauseMs = QUICK_MS;
        this.#publishScreenshot(screenshot, ctx.clock.now());
      }
      // A device that is slow to answer gets as long a rest.
      const restMs = Math.min(tookMs, SLOW_MS);
      // In steps, since a call on the device shortens the pause.
      for (let paused = 0; paused < Math.max(this.#pauseMs, restMs); paused += QUICK_MS) await sleep(QUICK_MS, ctx);
    }
  }

  #publishScreenshot(screenshot: Screenshot, capturedAt: number): void {
    const { png, turns, scale } = screenshot;
    const size = pngSize(png);
    const [width, height] = turns % 2 === 0 ? [size.width, size.height] : [size.height, size.width];
    const screenSize = { width: Math.round(width / scale), height: Math.round(height / scale) };
    this.#screenshot = screenshot;
    this.#publish({ deviceId: this.deviceId, data: png.toString("base64"), turns, screenSize, capturedAt });
  }

  #publish(picture: TopicEvent<"picture">): void {
    this.#latest = picture;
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
  constructor(core: Core, { jpeg }: { jpeg: boolean }) {
    super("picture", (deviceId) => new PictureBroadcast(core, deviceId, jpeg));
  }
}
