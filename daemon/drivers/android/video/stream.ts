import { setImmediate as afterPendingInput } from "node:timers/promises";
import { hasCode } from "../../../../protocol/errors.js";
import { atMost, type Context, sleep, within } from "../../../runtime/context.js";
import type { VideoFrame } from "../../operations/diagnostics.js";
import { sh } from "../adb/command.js";
import type { DeviceLink } from "../adb/link.js";
import type { Size } from "../screen/display.js";
import { FrameCutter } from "./frame-cutter.js";
import { Screenrecord, screenrecordOptions } from "./screenrecord.js";

const FIRST_SILENCE_MS = 3;
const LONGEST_SILENCE_MS = 200;
/** Buffers on the way cut a frame at a round number of bytes, and a frame seldom ends at one by itself. */
const ROUND_BYTES = 512;
const SHAPE_CHECK_MS = 1000;

/** The displays' sizes as they are turned now. */
async function screenShape(link: DeviceLink, ctx: Context): Promise<string> {
  const { stdout } = await link.shell(sh`dumpsys window displays | grep ' cur='`, ctx);
  return String(stdout.match(/\bcur=\d+x\d+/g));
}

/** Encoders work in blocks, and some take no other sizes. screenrecord fills what is left over with black. */
const wholeBlocks = (pixels: number) => Math.ceil(pixels / 8) * 8;

/** The largest display's shape at a smaller size, or undefined if its own size will do. */
export function fittedSize(shape: string, maxSide: number): Size | undefined {
  const [largest] = Array.from(shape.matchAll(/(\d+)x(\d+)/g), ([, width, height]) => ({
    width: Number(width),
    height: Number(height),
  })).sort((a, b) => b.width * b.height - a.width * a.height);
  const side = largest ? Math.max(largest.width, largest.height) : 0;
  if (!largest || wholeBlocks(maxSide) >= side) return undefined;
  const fit = (pixels: number) => wholeBlocks((pixels * wholeBlocks(maxSide)) / side);
  return { width: fit(largest.width), height: fit(largest.height) };
}

/** A device's live picture, over as many runs of screenrecord as it takes. */
export class LiveVideo {
  /** A frame counts as whole after this much silence. Waiting for the next would hold a still screen back for ever. */
  #silenceMs = FIRST_SILENCE_MS;
  #drawn = false;
  #hasPicture = false;

  constructor(
    private readonly link: DeviceLink,
    private maxSide = Number.POSITIVE_INFINITY,
  ) {}

  async *frames(ctx: Context): AsyncGenerator<VideoFrame> {
    for (;;) {
      const [options, shape] = await Promise.all([screenrecordOptions(this.link, ctx), screenShape(this.link, ctx)]);
      const size = fittedSize(shape, this.maxSide);
      const run = await Screenrecord.start(this.link, { options, size }, ctx);
      this.#hasPicture = false;
      const over = new AbortController();
      // screenrecord keeps its first size, and would show a turned screen small between black bars.
      within(ctx, { signal: over.signal }, (watch) => this.#untilReshaped(shape, watch)).then(
        () => {
          over.abort();
          run.close();
        },
        () => {},
      );
      try {
        yield* this.#cut(run.output(), ctx);
      } catch (error) {
        // Given a size that the encoder refuses, screenrecord tries no other.
        const mayBeTheSize = size && !this.#hasPicture && hasCode(error, "action_failed");
        if (over.signal.aborted) continue;
        if (!mayBeTheSize) throw error;
        this.maxSide = Number.POSITIVE_INFINITY;
      } finally {
        over.abort();
        run.close();
      }
    }
  }

  /** Ends early after it has passed on part of a frame, since only a new run gives a key frame at once. */
  async *#cut(output: AsyncGenerator<Buffer>, ctx: Context): AsyncGenerator<VideoFrame> {
    const cutter = new FrameCutter();
    for (;;) {
      const next = output.next();
      const silenceMs = cutter.pendingBytes % ROUND_BYTES === 0 ? LONGEST_SILENCE_MS : this.#silenceMs;
      // A busy process runs its timers before it reads what has arrived in the meantime.
      const arrived =
        (await atMost(silenceMs, ctx.clock, next)) || (await Promise.race([next, afterPendingInput(false)]));
      if (!arrived) yield* cutter.flush();
      const { done, value } = await next;
      if (done) return yield* cutter.flush();
      this.#drawn = true;
      this.#hasPicture = true;
      const frames = cutter.push(value);
      if (cutter.torn) {
        this.#silenceMs = Math.min(this.#silenceMs * 4, LONGEST_SILENCE_MS);
        return;
      }
      yield* frames;
    }
  }

  /** A screen cannot turn without drawing, so a still one is not asked. */
  async #untilReshaped(shape: string, ctx: Context): Promise<void> {
    for (;;) {
      await sleep(SHAPE_CHECK_MS, ctx);
      if (!this.#drawn) continue;
      this.#drawn = false;
      if ((await screenShape(this.link, ctx)) !== shape) return;
    }
  }
}
