// PNG with a byte each for red, green, blue and alpha, and no interlacing, which is what screens are captured as.
// A row of a screen mostly repeats the one above. Passing over those makes this several times as fast as pngjs.
import { crc32, deflateSync, inflateSync } from "node:zlib";

export interface Size {
  width: number;
  height: number;
}

/** Rows of red, green, blue and alpha bytes, from the top. */
export interface Bitmap extends Size {
  data: Buffer;
}

/** The signature, and the length and name of the header chunk that always follows it. */
export const PNG_START = Buffer.from("89504e470d0a1a0a0000000d49484452", "hex");
const SIGNATURE_BYTES = 8;
/** The header after the size: bit depth, colour type, compression, filtering and interlacing. */
const PLAIN = Buffer.from([8, 6, 0, 0, 0]);
const PLAIN_AT = 24;
const FILTER = { none: 0, left: 1, up: 2, average: 3, paeth: 4 };

function chunk(name: string, content: Buffer): Buffer {
  const whole = Buffer.concat([Buffer.alloc(4), Buffer.from(name), content, Buffer.alloc(4)]);
  whole.writeUInt32BE(content.length);
  whole.writeUInt32BE(crc32(whole.subarray(4, -4)), whole.length - 4);
  return whole;
}

export function repeatsRowAbove({ width, data }: Bitmap, y: number): boolean {
  const stride = width * 4;
  return y > 0 && data.compare(data, (y - 1) * stride, y * stride, y * stride, (y + 1) * stride) === 0;
}

function subtractRowAbove(data: Buffer, start: number, stride: number, row: Buffer): void {
  for (let x = 0; x < stride; x++) row[x] = (data[start + x] ?? 0) - (data[start + x - stride] ?? 0);
}

export function writePlainPng(bitmap: Bitmap): Buffer {
  const { width, height, data } = bitmap;
  const stride = width * 4;
  const rows = Buffer.alloc((stride + 1) * height);
  for (let y = 0; y < height; y++) {
    const at = y * (stride + 1);
    rows[at] = FILTER.up;
    if (y === 0) data.copy(rows, 1, 0, stride);
    else if (!repeatsRowAbove(bitmap, y)) subtractRowAbove(data, y * stride, stride, rows.subarray(at + 1));
  }
  const header = Buffer.concat([Buffer.alloc(8), PLAIN]);
  header.writeUInt32BE(width);
  header.writeUInt32BE(height, 4);
  return Buffer.concat([
    PNG_START.subarray(0, SIGNATURE_BYTES),
    chunk("IHDR", header),
    chunk("IDAT", deflateSync(rows, { level: 3 })),
    chunk("IEND", Buffer.alloc(0)),
  ]);
}

function packedRows(png: Buffer): Buffer {
  const parts: Buffer[] = [];
  for (let at = SIGNATURE_BYTES; ; ) {
    const end = at + 8 + (at + 4 <= png.length ? png.readUInt32BE(at) : 0);
    if (end + 4 > png.length) throw new Error("it is cut short");
    if (crc32(png.subarray(at + 4, end)) !== png.readUInt32BE(end)) throw new Error("a checksum is wrong");
    const name = png.toString("latin1", at + 4, at + 8);
    if (name === "IEND") return Buffer.concat(parts);
    if (name === "IDAT") parts.push(png.subarray(at + 8, end));
    at = end + 4;
  }
}

function paeth(left: number, up: number, corner: number): number {
  const fromLeft = Math.abs(up - corner);
  const fromUp = Math.abs(left - corner);
  const fromCorner = Math.abs(left + up - 2 * corner);
  if (fromLeft <= fromUp && fromLeft <= fromCorner) return left;
  return fromUp <= fromCorner ? up : corner;
}

function unfilter(filter: number, row: Buffer, above: Buffer): void {
  const { length } = row;
  if (filter === FILTER.up) {
    for (let x = 0; x < length; x++) row[x] = (row[x] ?? 0) + (above[x] ?? 0);
    return;
  }
  for (let x = 0; x < length; x++) {
    const left = x < 4 ? 0 : (row[x - 4] ?? 0);
    const up = above[x] ?? 0;
    let predicted = left;
    if (filter === FILTER.average) predicted = (left + up) >> 1;
    if (filter === FILTER.paeth) predicted = paeth(left, up, x < 4 ? 0 : (above[x - 4] ?? 0));
    row[x] = (row[x] ?? 0) + predicted;
  }
}

/** Undefined for a PNG of another kind. */
export function readPlainPng(png: Buffer, { width, height }: Size): Buffer | undefined {
  if (!png.subarray(PLAIN_AT, PLAIN_AT + PLAIN.length).equals(PLAIN)) return undefined;
  const stride = width * 4;
  const length = (stride + 1) * height;
  // With room to spare, zlib fills one buffer and needs no second.
  const rows = inflateSync(packedRows(png), { chunkSize: length + 64, maxOutputLength: length });
  if (rows.length < length) throw new Error("it has too few rows");
  const zeros = Buffer.alloc(stride);
  let above: Buffer = zeros;
  // Each row moves up over the filter bytes before it.
  for (let y = 0; y < height; y++) {
    const at = y * (stride + 1);
    const filter = rows.readUInt8(at);
    if (filter > FILTER.paeth) throw new Error(`a row has the unknown filter ${filter}`);
    const row = rows.copyWithin(y * stride, at + 1, at + 1 + stride).subarray(y * stride, (y + 1) * stride);
    if (filter === FILTER.up && row.equals(zeros)) above.copy(row);
    else if (filter !== FILTER.none) unfilter(filter, row, above);
    above = row;
  }
  return rows.subarray(0, stride * height);
}
