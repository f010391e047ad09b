import type { VideoHeader } from "../../wire.js";

const SEQUENCE_PARAMETER_SET = 7;
/** A picture that stays this far behind, for this long, is worth less than screenshots. */
const MAX_LAG_MS = 1000;
const LAG_PATIENCE_MS = 2000;

/** Such as avc1.42c028: the profile, constraints and level that open a key frame's sequence parameter set. */
function codecOf(unit: Uint8Array): string {
  for (let at = 0; at + 6 < unit.length; at++) {
    const isStart = unit[at] === 0 && unit[at + 1] === 0 && unit[at + 2] === 1;
    if (!isStart || ((unit[at + 3] ?? 0) & 0x1f) !== SEQUENCE_PARAMETER_SET) continue;
    return `avc1.${[...unit.subarray(at + 4, at + 7)].map((byte) => byte.toString(16).padStart(2, "0")).join("")}`;
  }
  throw new Error("A key frame came without its parameter sets.");
}

/** Decodes one H.264 stream. It shows only the latest frame when it is behind, and fails when it stays so. */
export class Decoder {
  readonly #decoder: VideoDecoder;
  readonly #acknowledgements: (() => void)[] = [];
  #codec: string | undefined;
  #unshown: VideoFrame | undefined;
  #latestGiven = 0;
  #latestDecoded = 0;
  /** The least that a frame has been late by: the difference between the two clocks, which need not agree. */
  #leastLag = Number.POSITIVE_INFINITY;
  #laggingSince: number | undefined;

  constructor(
    private readonly show: (frame: VideoFrame) => void,
    private readonly fail: () => void,
  ) {
    this.#decoder = new VideoDecoder({ output: (frame) => this.#take(frame), error: fail });
    this.#decoder.ondequeue = () => {
      while (this.#acknowledgements.length > this.#decoder.decodeQueueSize) this.#acknowledgements.shift()?.();
    };
  }

  /** Some decoders keep the last frames back until more come, which from a screen at rest is never. */
  get isHoldingFrames(): boolean {
    return this.#latestDecoded !== this.#latestGiven;
  }

  decode({ key, capturedAt }: VideoHeader, data: Uint8Array, acknowledge: () => void): void {
    try {
      const codec = key ? codecOf(data) : this.#codec;
      // Without a `description`, WebCodecs takes Annex B.
      if (codec && codec !== this.#codec) this.#decoder.configure({ codec, optimizeForLatency: true });
      this.#codec = codec;
      const timestamp = Math.max(Math.round(capturedAt * 1000), this.#latestGiven + 1);
      this.#latestGiven = timestamp;
      this.#acknowledgements.push(acknowledge);
      this.#decoder.decode(new EncodedVideoChunk({ type: key ? "key" : "delta", timestamp, data }));
    } catch {
      this.fail();
    }
  }

  close(): void {
    if (this.#decoder.state !== "closed") this.#decoder.close();
    this.#unshown?.close();
    this.#unshown = undefined;
  }

  #take(frame: VideoFrame): void {
    const wasWaiting = this.#unshown !== undefined;
    this.#unshown?.close();
    this.#unshown = frame;
    this.#latestDecoded = frame.timestamp;
    if (this.#cannotKeepUp(frame)) this.fail();
    else if (!this.isHoldingFrames) this.#flush();
    else if (!wasWaiting) requestAnimationFrame(() => this.#flush());
  }

  #cannotKeepUp({ timestamp }: VideoFrame): boolean {
    const now = performance.now();
    const lag = now - timestamp / 1000;
    this.#leastLag = Math.min(this.#leastLag, lag);
    this.#laggingSince = lag - this.#leastLag > MAX_LAG_MS ? (this.#laggingSince ?? now) : undefined;
    return this.#laggingSince !== undefined && now - this.#laggingSince > LAG_PATIENCE_MS;
  }

  #flush(): void {
    if (!this.#unshown) return;
    this.show(this.#unshown);
    this.#unshown.close();
    this.#unshown = undefined;
  }
}
