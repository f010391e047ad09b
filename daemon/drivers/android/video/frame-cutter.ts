import type { VideoFrame } from "../../operations/diagnostics.js";
import { isSlice, NAL, nalUnits, START_CODE, typeOf } from "../../shared/h264.js";
import { MAX_OUTPUT_BYTES, tooMuchOutput } from "../adb/stream.js";

const LONG_START_CODE = Buffer.from([0, 0, 0, 1]);

/** Cuts an Annex B stream into access units. Only the start of the next one shows for certain that one has ended. */
export class FrameCutter {
  /** A `flush` came too soon: more of that frame arrived afterwards. */
  torn = false;
  #pending: Buffer = Buffer.alloc(0);
  #scanned = 0;
  #hasSlice = false;
  #flushed = false;
  #parameterSets: Buffer[] = [];

  /** The bytes of the frame that is arriving. */
  get pendingBytes(): number {
    return this.#pending.length;
  }

  /** The frames that these bytes complete. */
  push(chunk: Buffer): VideoFrame[] {
    this.#pending = this.#pending.length > 0 ? Buffer.concat([this.#pending, chunk]) : chunk;
    if (this.#pending.length > MAX_OUTPUT_BYTES) throw tooMuchOutput(MAX_OUTPUT_BYTES);
    const frames: VideoFrame[] = [];
    for (;;) {
      const at = this.#pending.indexOf(START_CODE, this.#scanned);
      if (this.#flushed && this.#pending.subarray(0, at === -1 ? undefined : at).some(Boolean)) this.torn = true;
      if (at === -1 || at + 4 >= this.#pending.length) {
        this.#scanned = at === -1 ? Math.max(this.#scanned, this.#pending.length - 2) : at;
        return frames;
      }
      const type = this.#pending.readUInt8(at + 3) & 0x1f;
      // A slice begins with the number of its first macroblock, and a single set bit there means 0.
      const begins = isSlice(type) ? this.#pending.readUInt8(at + 4) >= 0x80 : type >= NAL.sei && type <= NAL.delimiter;
      if (this.#flushed && isSlice(type) && !begins) this.torn = true;
      this.#flushed = false;
      const cut = begins && this.#hasSlice ? at - Number(this.#pending[at - 1] === 0) : 0;
      if (cut > 0) frames.push(this.#take(cut));
      this.#hasSlice ||= isSlice(type);
      this.#scanned = at - cut + 3;
    }
  }

  /** Takes what has arrived for a whole frame. */
  flush(): VideoFrame[] {
    if (!this.#hasSlice) return [];
    this.#flushed = true;
    return [this.#take(this.#pending.length)];
  }

  #take(length: number): VideoFrame {
    const data = this.#pending.subarray(0, length);
    this.#pending = this.#pending.subarray(length);
    this.#scanned = 0;
    this.#hasSlice = false;
    const units = nalUnits(data);
    const sets = units.filter((unit) => typeOf(unit) === NAL.sps || typeOf(unit) === NAL.pps);
    if (sets.length > 0) this.#parameterSets = sets.map((unit) => Buffer.concat([LONG_START_CODE, unit]));
    const key = units.some((unit) => typeOf(unit) === NAL.keySlice);
    // screenrecord writes the parameter sets once, and a viewer who joins later needs them too.
    return { key, data: key && sets.length === 0 ? Buffer.concat([...this.#parameterSets, data]) : data };
  }
}
