import type { Call, PictureHeader, VideoHeader } from "../../wire.js";
import { readStream, unpack } from "../stream.js";
import { Decoder } from "./decoder.js";
import { type Pose, paint, type Size } from "./paint.js";

/** How long a frame may take to follow a call on the device, or to leave the decoder. */
const FRAME_DUE_MS = 1500;
/** A screenshot is older than a frame that came this lately. */
const FRESH_MS = 300;
/** Each try costs a browser that cannot keep up some seconds of a stale picture, so the tries get rarer. */
const FIRST_RETRY_MS = 30_000;
const LAST_RETRY_MS = 8 * 60_000;
/** The sizes that the daemon takes for a video's longer side. */
const SIDES = { least: 160, most: 16_384 };
/** A new size restarts the device's encoder, so it is asked for only when the canvas has grown by this much. */
const OUTGROWN = 1.25;
/** After these the screen may be turned another way, which only a screenshot tells. */
const MAY_TURN = /^(rotate|launchApp|terminateApp|openLink|homeScreen|pressButton|pressKey|executePlan)$/;

export interface FeedState {
  source?: "video" | "screenshots";
  /** In the units of bounds and gestures. */
  size?: Size;
  problem?: string;
}

export interface FeedOptions {
  deviceId: string;
  hasVideo: boolean;
  /** The canvas's longer side, in CSS pixels. */
  side(): number;
  onChange(state: FeedState): void;
}

/** Keeps a canvas showing a device: by video while frames come, and by screenshots whenever they do not. */
export class Feed {
  #state: FeedState = {};
  #pose: Pose | undefined;
  #isPoseInDoubt = true;
  #isVideoSound = false;
  #lastFrameAt = Number.NEGATIVE_INFINITY;
  #frameShape = "";
  #decoder: Decoder | undefined;
  #stopPictures: (() => void) | undefined;
  #stopVideo: (() => void) | undefined;
  #frameDue: number | undefined;
  #videoRetry: number | undefined;
  #retryMs = FIRST_RETRY_MS;
  #isStopped = false;
  #askedSide = 0;

  constructor(
    private readonly canvas: HTMLCanvasElement,
    private readonly options: FeedOptions,
  ) {
    this.#choose();
    if (options.hasVideo && "VideoDecoder" in window) this.#startVideo();
  }

  notice({ tool, touches, durationMs }: Call): void {
    const mayHaveTurned = MAY_TURN.test(tool);
    this.#isPoseInDoubt ||= mayHaveTurned;
    const noFrameFollowed = this.#lastFrameAt < performance.now() - durationMs;
    if ((mayHaveTurned || touches.length > 0) && noFrameFollowed) this.#expectFrame(() => true);
    this.#choose();
  }

  stop(): void {
    this.#isStopped = true;
    clearTimeout(this.#frameDue);
    clearTimeout(this.#videoRetry);
    this.#stopPictures?.();
    this.#stopVideo?.();
    this.#decoder?.close();
  }

  #choose(): void {
    if (this.#isStopped) return;
    if (this.#isVideoSound && !this.#isPoseInDoubt) {
      this.#stopPictures?.();
      this.#stopPictures = undefined;
      return;
    }
    const { deviceId } = this.options;
    this.#stopPictures ??= readStream(
      "picture",
      { deviceId },
      {
        message: (data, acknowledge) => void this.#showPicture(data).finally(acknowledge),
        broke: ({ error }) => this.#isVideoSound || this.#set({ problem: error }),
      },
    );
  }

  async #showPicture(data: unknown): Promise<void> {
    const { header, bytes } = unpack<PictureHeader>(data);
    const type = `image/${header.format ?? "png"}`;
    const picture = await createImageBitmap(new Blob([bytes], { type })).catch(() => undefined);
    if (!picture) return this.#set({ problem: "The device sent a screenshot that cannot be read." });
    if (!this.#isStopped) {
      this.#pose = header;
      this.#isPoseInDoubt = false;
      if (performance.now() - this.#lastFrameAt > FRESH_MS) this.#paint(picture, header);
      const source = this.#isVideoSound || header.format === "jpeg" ? "video" : "screenshots";
      this.#set({ size: header.screenSize, problem: undefined, source });
      this.#choose();
    }
    picture.close();
  }

  #startVideo(): void {
    const { deviceId } = this.options;
    const giveUp = () => {
      this.#stopVideo?.();
      this.#dropDecoder();
      clearTimeout(this.#videoRetry);
      this.#videoRetry = window.setTimeout(() => this.#startVideo(), this.#retryMs);
      this.#retryMs = Math.min(2 * this.#retryMs, LAST_RETRY_MS);
    };
    this.#askedSide = this.#neededSide();
    this.#stopVideo = readStream(
      "video",
      { deviceId, maxSide: String(this.#askedSide) },
      {
        message: (data, acknowledge) => {
          const { header, bytes } = unpack<VideoHeader>(data);
          this.#decoder ??= new Decoder((frame) => this.#showFrame(frame), giveUp);
          this.#decoder.decode(header, bytes, acknowledge);
        },
        broke: () => this.#dropDecoder(),
      },
    );
  }

  #dropDecoder(): void {
    this.#decoder?.close();
    this.#decoder = undefined;
    this.#distrustVideo();
  }

  #showFrame(frame: VideoFrame): void {
    const { displayWidth: width, displayHeight: height } = frame;
    this.#paint(frame, this.#pose ?? { turns: 0, screenSize: { width, height } });
    this.#lastFrameAt = performance.now();
    this.#isVideoSound = true;
    this.#isPoseInDoubt ||= this.#frameShape !== "" && this.#frameShape !== `${width}x${height}`;
    this.#frameShape = `${width}x${height}`;
    this.#expectFrame(() => this.#decoder?.isHoldingFrames === true);
    this.#set({ source: "video", problem: undefined });
    this.#choose();
    if (this.#neededSide() > this.#askedSide * OUTGROWN) {
      this.#stopVideo?.();
      this.#startVideo();
    }
  }

  /** The canvas's longer side, in the pixels of the display. */
  #neededSide(): number {
    return Math.min(SIDES.most, Math.max(SIDES.least, Math.ceil(this.options.side() * devicePixelRatio)));
  }

  /** Each frame that is shown withdraws the last expectation. */
  #expectFrame(isOwed: () => boolean): void {
    clearTimeout(this.#frameDue);
    this.#frameDue = window.setTimeout(() => isOwed() && this.#distrustVideo(), FRAME_DUE_MS);
  }

  #distrustVideo(): void {
    this.#isVideoSound = false;
    this.#choose();
  }

  #paint(source: ImageBitmap | VideoFrame, pose: Pose): void {
    paint(this.canvas, source, pose, this.#neededSide());
  }

  #set(change: FeedState): void {
    const next = { ...this.#state, ...change };
    if (JSON.stringify(next) === JSON.stringify(this.#state)) return;
    this.#state = next;
    this.options.onChange(next);
  }
}
