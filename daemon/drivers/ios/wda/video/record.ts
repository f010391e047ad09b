import type { Size } from "../../../../../host/images/areas.js";
import { fitJpeg, jpegShape } from "../../../../../host/images/jpeg.js";
import type { Ffmpeg } from "../../../../../host/toolchains/ffmpeg.js";
import { HandsetError } from "../../../../../protocol/errors.js";
import { atMost, type Context, untilAborted } from "../../../../runtime/context.js";
import { endedEarly } from "../../../shared/failures.js";
import type { WdaClient } from "../client.js";
import { Encoder } from "./encoder.js";
import { readMjpeg } from "./stream.js";

/** Enough to ride out ffmpeg's start. An encoder that stays behind loses pictures, and the rest keep their times. */
const BACKLOG = 60;
const FINISH_MS = 60_000;

/** Writes a runner's live screen into an MP4, which keeps the shape that the screen had at its start. */
export class Recorder {
  readonly #stopped = new AbortController();
  #encoder: Encoder | undefined;
  #ended: Promise<void> = Promise.resolve();

  constructor(
    private readonly client: WdaClient,
    private readonly ffmpeg: Ffmpeg,
    private readonly path: string,
    /** A recording outlives the call that starts it. */
    private readonly background: Context,
  ) {}

  /** Resolves once the first picture is in. */
  async start(ctx: Context): Promise<void> {
    const started = new Promise<void>((resolve, reject) => {
      this.#ended = this.#record(resolve);
      this.#ended.catch(reject);
    });
    await untilAborted(started, ctx.signal).catch(async (error: unknown) => {
      await this.finish().catch(() => {});
      throw error;
    });
  }

  /** Resolves once the file is whole. */
  async finish(): Promise<void> {
    this.#stopped.abort(new HandsetError("cancelled", "The recording was stopped."));
    if (await atMost(FINISH_MS, this.background.clock, this.#ended)) return;
    await this.#encoder?.end();
    throw new HandsetError("action_failed", `ffmpeg did not finish the movie in ${FINISH_MS / 1000} s. Record again.`);
  }

  async #record(started: () => void): Promise<void> {
    const { signal } = this.#stopped;
    let first: { at: number; size: Size } | undefined;
    let showing: Buffer | undefined;
    let failure: unknown;
    try {
      for await (const { jpeg, at } of readMjpeg(this.client, BACKLOG, { ...this.background, signal })) {
        first ??= { at, size: await jpegShape(jpeg) };
        showing = await fitJpeg(jpeg, first.size);
        this.#encoder ??= await Encoder.start(this.ffmpeg, first.size, this.path);
        await this.#encoder.add(showing, at - first.at);
        started();
      }
    } catch (error) {
      failure = error;
    }
    if (!this.#encoder || !first || !showing) throw failure;
    // Only changes are written, so the movie would end at the last of them.
    const lengthMs = this.background.clock.monotonic() - first.at;
    await this.#encoder.add(showing, lengthMs);
    await this.#encoder.finish();
    if (failure !== signal.reason) throw endedEarly(this.path, lengthMs, failure);
  }
}
