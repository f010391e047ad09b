import { HandsetError, messageOf } from "../../protocol/errors.js";
import type { Bounds } from "../../protocol/models/screen.js";
import { type Bitmap, PNG_START, readPlainPng, repeatsRowAbove, type Size, writePlainPng } from "./plain-png.js";

export { type Bitmap, PNG_START, type Size };

export interface Conversion {
  /** Clockwise quarter turns. */
  turns?: number;
  /** Of the turned picture. A narrower one is not enlarged. */
  maxWidth?: number;
  /** Painted over. In pixels of the turned picture, before it is shrunk. */
  covered?: readonly Bounds[];
  format?: "png" | "jpeg";
  /** For JPEG, from 1 to 100. */
  quality?: number;
}

export interface EncodedImage extends Size {
  data: Buffer;
  mimeType: "image/png" | "image/jpeg";
}

/** Above any display, and low enough that a false header cannot exhaust memory. */
const MAX_PIXELS = 50_000_000;
const COVER = Buffer.from([0x6b, 0x72, 0x80, 0xff]);

function unreadable(cause: string): HandsetError {
  return new HandsetError("screen_unreadable", `The picture is not a readable PNG: ${cause}. Take it again.`);
}

/** Reads only the header. */
export function pngSize(png: Buffer): Size {
  if (png.length < 24 || !png.subarray(0, PNG_START.length).equals(PNG_START)) {
    throw unreadable(png.length === 0 ? "it is empty" : `it starts ${JSON.stringify(png.toString("latin1", 0, 60))}`);
  }
  return { width: png.readUInt32BE(16), height: png.readUInt32BE(20) };
}

export async function decodePng(png: Buffer): Promise<Bitmap> {
  const { width, height } = pngSize(png);
  if (width * height === 0 || width * height > MAX_PIXELS) throw unreadable(`it claims ${width}×${height} pixels`);
  try {
    const data = readPlainPng(png, { width, height }) ?? (await import("pngjs")).PNG.sync.read(png).data;
    return { width, height, data };
  } catch (error) {
    throw unreadable(messageOf(error));
  }
}

export async function encodePng(bitmap: Bitmap): Promise<Buffer> {
  return writePlainPng(bitmap);
}

export async function encodeJpeg(bitmap: Bitmap, quality = 80): Promise<Buffer> {
  const { default: jpeg } = await import("jpeg-js");
  return jpeg.encode(bitmap, quality).data;
}

function pixelsOf({ data }: Bitmap): Int32Array {
  const aligned = data.byteOffset % 4 === 0 ? data : new Uint8Array(data);
  return new Int32Array(aligned.buffer, aligned.byteOffset, aligned.length / 4);
}

/** By clockwise quarter turns. */
export function rotate(bitmap: Bitmap, turns: number): Bitmap {
  const quarter = ((turns % 4) + 4) % 4;
  if (quarter === 0) return bitmap;
  const [width, height] = quarter === 2 ? [bitmap.width, bitmap.height] : [bitmap.height, bitmap.width];
  const from = pixelsOf(bitmap);
  const to = new Int32Array(from.length);
  // Where the top left pixel lands, and how far a step right and a step down move from there.
  let [start, right, down] = [width - 1, width, -1];
  if (quarter === 2) [start, right, down] = [to.length - 1, -1, -width];
  if (quarter === 3) [start, right, down] = [to.length - width, -width, 1];
  for (let y = 0, at = 0; y < bitmap.height; y++) {
    for (let x = 0; x < bitmap.width; x++) to[start + x * right + y * down] = from[at++] ?? 0;
  }
  return { width, height, data: Buffer.from(to.buffer) };
}

/** Shrinks a row of pixels to the length of `to`, by averaging areas. */
function shrinkRow(from: Int32Array, to: Int32Array): void {
  const step = from.length / to.length;
  for (let x = 0; x < to.length; x++) {
    const start = x * step;
    const end = Math.min(from.length, start + step);
    const first = Math.floor(start);
    let alike = first + 1;
    while (alike < end && from[alike] === from[first]) alike++;
    if (alike >= end) {
      to[x] = from[first] ?? 0;
      continue;
    }
    let red = 0;
    let green = 0;
    let blue = 0;
    let alpha = 0;
    for (let source = first; source < end; source++) {
      const weight = (Math.min(end, source + 1) - Math.max(start, source)) / step;
      const pixel = from[source] ?? 0;
      red += (pixel & 255) * weight;
      green += ((pixel >>> 8) & 255) * weight;
      blue += ((pixel >>> 16) & 255) * weight;
      alpha += (pixel >>> 24) * weight;
    }
    to[x] = (red + 0.5) | ((green + 0.5) << 8) | ((blue + 0.5) << 16) | ((alpha + 0.5) << 24);
  }
}

/** Shrinks each row to `length` pixels, and writes it as a column. */
function shrinkAndTranspose(bitmap: Bitmap, length: number): Bitmap {
  const { width, height } = bitmap;
  const from = pixelsOf(bitmap);
  const to = new Int32Array(length * height);
  const row = new Int32Array(length);
  for (let y = 0; y < height; y++) {
    if (!repeatsRowAbove(bitmap, y)) shrinkRow(from.subarray(y * width, (y + 1) * width), row);
    for (let x = 0; x < length; x++) to[x * height + y] = row[x] ?? 0;
  }
  return { width: height, height: length, data: Buffer.from(to.buffer) };
}

/** Keeps the proportions, and never enlarges. */
export function shrink(bitmap: Bitmap, maxWidth: number): Bitmap {
  const width = Math.max(1, Math.floor(maxWidth));
  if (width >= bitmap.width) return bitmap;
  const height = Math.max(1, Math.round((bitmap.height * width) / bitmap.width));
  return shrinkAndTranspose(shrinkAndTranspose(bitmap, width), height);
}

function cover({ data, width, height }: Bitmap, area: Bounds): void {
  const inside = (at: number, size: number) => Math.min(Math.max(Math.round(at), 0), size);
  const [left, right] = [inside(area.left, width), inside(area.right, width)];
  for (let y = inside(area.top, height); y < inside(area.bottom, height) && left < right; y++) {
    data.fill(COVER, (y * width + left) * 4, (y * width + right) * 4);
  }
}

export function needsDecoding(png: Buffer, { turns = 0, maxWidth, covered, format = "png" }: Conversion): boolean {
  if (covered?.length) return true;
  return format !== "png" || turns % 4 !== 0 || (maxWidth !== undefined && pngSize(png).width > maxWidth);
}

/** A PNG that needs no change comes back as it is, without being decoded. */
export async function convertImage(png: Buffer, conversion: Conversion = {}): Promise<EncodedImage> {
  if (!needsDecoding(png, conversion)) return { ...pngSize(png), data: png, mimeType: "image/png" };
  const { turns = 0, maxWidth = Number.POSITIVE_INFINITY, format = "png", quality } = conversion;
  const turned = rotate(await decodePng(png), turns);
  for (const area of conversion.covered ?? []) cover(turned, area);
  const bitmap = shrink(turned, maxWidth);
  const data = format === "png" ? await encodePng(bitmap) : await encodeJpeg(bitmap, quality);
  return { width: bitmap.width, height: bitmap.height, data, mimeType: `image/${format}` };
}
