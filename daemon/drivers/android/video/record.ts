import { rm } from "node:fs/promises";
import { atMost, type Context, untilAborted, within } from "../../../runtime/context.js";
import type { Recording, VideoFrame } from "../../operations/diagnostics.js";
import { endedEarly } from "../../shared/failures.js";
import type { DeviceLink } from "../adb/link.js";
import type { Target } from "../target.js";
import { FrameCutter } from "./frame-cutter.js";
import { Mp4File } from "./mp4.js";
import { Screenrecord, screenrecordOptions } from "./screenrecord.js";

const FIRST_FRAME_MS = 15_000;
const STOP_MS = 3000;

/**
 * Writes screenrecord's raw H.264 into an MP4 on this machine. screenrecord's own MP4 ends at 180 s, is unplayable
 * unless it stops cleanly, and is lost with the device.
 */
class Recorder {
  #run: Screenrecord | undefined;
  #stopping = false;
  #startedAt: number | undefined;
  /** The newest whole frame, which lasts until the next begins. Raw H.264 has no times, so its arrival counts. */
  #showing: VideoFrame | undefined;
  #arrivingSince = 0;

  constructor(
    private readonly link: DeviceLink,
    private readonly file: Mp4File,
    private readonly started: () => void,
  ) {}

  /** Resolves once the file is closed, with what ended the recording unless that was `interrupt`. */
  async record(ctx: Context): Promise<unknown> {
    let failure: unknown;
    try {
      const options = await screenrecordOptions(this.link, ctx);
      while (!this.#stopping) await this.#recordOneRun(options, ctx);
    } catch (error) {
      if (!this.#stopping) failure = error;
    }
    try {
      if (this.#showing) await this.file.add(this.#showing, this.#elapsed(ctx));
    } finally {
      await this.file.close();
    }
    return failure;
  }

  async interrupt(ctx: Context): Promise<void> {
    this.#stopping = true;
    await this.#run?.interrupt(ctx);
  }

  async #recordOneRun(options: string[], ctx: Context): Promise<void> {
    // A track has one size, however the screen has turned since.
    this.#run = await Screenrecord.start(this.link, { options, size: this.file.size }, ctx);
    const cutter = new FrameCutter();
    let whole = false;
    try {
      for await (const chunk of this.#run.output()) {
        const now = this.#elapsed(ctx);
        if (cutter.pendingBytes === 0) this.#arrivingSince = now;
        for (const frame of cutter.push(chunk)) await this.#show(frame, now);
        this.started();
      }
      whole = true;
    } finally {
      // After a break the last frame may be cut short, which is still better than no picture.
      if (whole || !this.#showing) for (const frame of cutter.flush()) await this.#show(frame, this.#elapsed(ctx));
    }
  }

  async #show(frame: VideoFrame, nextSince: number): Promise<void> {
    if (this.#showing) await this.file.add(this.#showing, this.#arrivingSince);
    else await this.file.begin(frame);
    this.#showing = frame;
    this.#arrivingSince = nextSince;
  }

  #elapsed({ clock }: Context): number {
    this.#startedAt ??= clock.monotonic();
    return clock.monotonic() - this.#startedAt;
  }
}

export async function recordVideo({ link, background }: Target, path: string, ctx: Context): Promise<Recording> {
  const file = await Mp4File.create(path);
  const cutOff = new AbortController();
  let started = () => {};
  const firstFrame = new Promise<undefined>((resolve) => {
    started = () => resolve(undefined);
  });
  const recorder = new Recorder(link, file, started);
  const ended = within(background, { signal: cutOff.signal }, (life) => recorder.record(life)).catch((error) => error);

  try {
    const limit = { timeoutMs: FIRST_FRAME_MS, what: "Waiting for a first frame, which needs the display on," };
    const failure = await within(ctx, limit, ({ signal }) => untilAborted(Promise.race([firstFrame, ended]), signal));
    if (failure) throw failure;
  } catch (error) {
    cutOff.abort();
    await ended;
    await rm(path, { force: true });
    throw error;
  }

  return {
    async stop(stopCtx) {
      const interrupted = within(stopCtx, { timeoutMs: STOP_MS }, (step) => recorder.interrupt(step));
      await atMost(STOP_MS, stopCtx.clock, Promise.all([interrupted.catch(() => {}), ended]));
      cutOff.abort();
      const failure = await ended;
      if (!failure) return;
      if (file.durationMs === 0) throw failure;
      throw endedEarly(path, file.durationMs, failure);
    },
  };
}
