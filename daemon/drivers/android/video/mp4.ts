import { type FileHandle, open } from "node:fs/promises";
import { HandsetError } from "../../../../protocol/errors.js";
import type { VideoFrame } from "../../operations/diagnostics.js";
import { NAL, nalUnits, pictureSize, typeOf } from "../../shared/h264.js";
import type { Size } from "../screen/display.js";

// The boxes are those of ISO/IEC 14496-12 and -15. Times are in milliseconds.
const TIMESCALE = 1000;
const TRACK = 1;
const FRAGMENT_MS = 1000;
const FIXED_ONE = 0x10000;
const SAMPLE_FLAGS = { key: 0x02000000, dependent: 0x01010000 };

function integers(bytes: number, values: number[]): Buffer {
  const buffer = Buffer.alloc(bytes * values.length);
  for (const [index, value] of values.entries()) buffer.writeUIntBE(value, index * bytes, bytes);
  return buffer;
}

const u16 = (...values: number[]) => integers(2, values);
const u32 = (...values: number[]) => integers(4, values);
const zeros = (bytes: number) => Buffer.alloc(bytes);

function box(type: string, ...parts: Buffer[]): Buffer {
  const length = parts.reduce((sum, part) => sum + part.length, 8);
  return Buffer.concat([u32(length), Buffer.from(type), ...parts]);
}

function header(sps: Buffer, pps: Buffer, durationMs: number): Buffer {
  const { width, height } = pictureSize(sps);
  const upright = u32(FIXED_ONE, 0, 0, 0, FIXED_ONE, 0, 0, 0, 0x40000000);
  const codec = box(
    "avcC",
    Buffer.from([1, ...sps.subarray(1, 4), 0xff, 0xe1]),
    ...[u16(sps.length), sps, Buffer.from([1]), u16(pps.length), pps],
  );
  const format = box(
    "avc1",
    ...[zeros(6), u16(1), zeros(16), u16(width, height), u32(72 * FIXED_ONE, 72 * FIXED_ONE, 0)],
    ...[u16(1), zeros(32), u16(24, 0xffff), codec],
  );
  const samples = box(
    "stbl",
    box("stsd", u32(0, 1), format),
    ...[box("stts", zeros(8)), box("stsc", zeros(8)), box("stsz", zeros(12)), box("stco", zeros(8))],
  );
  const media = box(
    "mdia",
    box("mdhd", u32(0, 0, 0, TIMESCALE, 0), u16(0x55c4, 0)),
    box("hdlr", zeros(8), Buffer.from("vide"), zeros(13)),
    box("minf", box("vmhd", u32(1, 0, 0)), box("dinf", box("dref", u32(0, 1), box("url ", u32(1)))), samples),
  );
  const track = box("tkhd", u32(3, 0, 0, TRACK), zeros(24), upright, u32(width * FIXED_ONE, height * FIXED_ONE));
  const movie = box(
    "moov",
    box("mvhd", u32(0, 0, 0, TIMESCALE, 0, FIXED_ONE), u16(0x100), zeros(10), upright, zeros(24), u32(TRACK + 1)),
    box("trak", track, media),
    box("mvex", box("mehd", u32(0, durationMs)), box("trex", u32(0, TRACK, 1, 0, 0, 0))),
  );
  return Buffer.concat([box("ftyp", Buffer.from("iso5"), u32(0), Buffer.from("iso5iso6avc1mp41")), movie]);
}

interface Sample {
  data: Buffer;
  key: boolean;
  durationMs: number;
}

function fragment(sequence: number, startMs: number, samples: Sample[]): Buffer {
  const table = samples.map(({ data, key, durationMs }) =>
    u32(durationMs, data.length, key ? SAMPLE_FLAGS.key : SAMPLE_FLAGS.dependent),
  );
  const index = (dataOffset: number) => {
    const run = box("trun", u32(0x701, samples.length, dataOffset), ...table);
    const track = box("traf", box("tfhd", u32(0x20000, TRACK)), box("tfdt", u32(0, startMs)), run);
    return box("moof", box("mfhd", u32(0, sequence)), track);
  };
  return Buffer.concat([index(index(0).length + 8), box("mdat", ...samples.map(({ data }) => data))]);
}

/** A fragmented MP4 of one H.264 track. It has no index at its end, so it plays up to wherever writing stopped. */
export class Mp4File {
  durationMs = 0;
  #parameters: { sps: Buffer; pps: Buffer } | undefined;
  #samples: Sample[] = [];
  #writtenMs = 0;
  #fragments = 0;

  private constructor(private readonly file: FileHandle) {}

  static async create(path: string): Promise<Mp4File> {
    return new Mp4File(await open(path, "w"));
  }

  /** Known once it has begun. */
  get size(): Size | undefined {
    return this.#parameters && pictureSize(this.#parameters.sps);
  }

  /** Writes the header, from the parameter sets in the first frame. */
  async begin({ data }: VideoFrame): Promise<void> {
    const [sps, pps] = [NAL.sps, NAL.pps].map((type) => nalUnits(data).find((unit) => typeOf(unit) === type));
    if (!sps || !pps) throw new HandsetError("action_failed", "screenrecord did not write H.264. Use screenshots.");
    this.#parameters = { sps, pps };
    await this.file.writeFile(header(sps, pps, 0));
  }

  /** Adds a frame that is shown until `endMs` from the start. */
  async add({ data, key }: VideoFrame, endMs: number): Promise<void> {
    const units = nalUnits(data);
    const durationMs = Math.max(1, Math.round(endMs - this.durationMs));
    this.durationMs += durationMs;
    this.#samples.push({ data: Buffer.concat(units.flatMap((unit) => [u32(unit.length), unit])), key, durationMs });
    if (this.#fragments === 0 || this.durationMs - this.#writtenMs >= FRAGMENT_MS) await this.#flush();
  }

  async close(): Promise<void> {
    try {
      await this.#flush();
      if (!this.#parameters) return;
      const final = header(this.#parameters.sps, this.#parameters.pps, this.durationMs);
      await this.file.write(final, 0, final.length, 0);
    } finally {
      await this.file.close();
    }
  }

  async #flush(): Promise<void> {
    if (this.#samples.length === 0) return;
    await this.file.writeFile(fragment(++this.#fragments, this.#writtenMs, this.#samples.splice(0)));
    this.#writtenMs = this.durationMs;
  }
}
