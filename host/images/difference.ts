import { setImmediate } from "node:timers/promises";
import type { Bounds } from "../../protocol/models/screen.js";
import { pixelsWithin, type Size } from "./areas.js";
import { type Bitmap, fromBitmap } from "./convert.js";
import { inTurn } from "./queue.js";

export interface DifferenceOptions {
  /** In pixels. */
  ignored?: readonly Bounds[];
  /** How far apart two colours may be and count as the same, from 0 to 1, which is from black to white. */
  colorTolerance?: number;
  signal?: AbortSignal;
}

export interface Difference {
  /** Not counting those that only smooth an edge. */
  differentPixels: number;
  /** All but the ignored. */
  comparedPixels: number;
  /** The different pixels, of the compared, from 0 to 100. */
  percent: number;
  /** The box around the different pixels. */
  area?: Bounds;
  /** Red where they are, and clear elsewhere. */
  highlights: Bitmap;
}

/** White and #f8f8f8 are just told apart. */
export const COLOR_TOLERANCE = 0.02;
/** Rows are compared in bands, so that a process which serves others is held up for only a few milliseconds. */
const BAND_ROWS = 24;
/** pixelmatch looks this far around a pixel to tell whether it smooths an edge. */
const CONTEXT_ROWS = 2;
const IGNORED = { r: 59, g: 130, b: 246, alpha: 0.3 };

/** A byte for each pixel, which is 1 where it is ignored. */
function maskOf(size: Size, ignored: readonly Bounds[]): { mask: Uint8Array; ignoredPixels: number } {
  const mask = new Uint8Array(size.width * size.height);
  const regions = ignored.flatMap((area) => pixelsWithin(area, size) ?? []).sort((a, b) => a.left - b.left);
  let ignoredPixels = 0;
  for (let y = 0; y < size.height; y++) {
    let reached = 0;
    for (const { left, top, width, height } of regions) {
      if (y < top || y >= top + height || left + width <= reached) continue;
      mask.fill(1, y * size.width + left, y * size.width + left + width);
      ignoredPixels += left + width - Math.max(left, reached);
      reached = left + width;
    }
  }
  return { mask, ignoredPixels };
}

/** Widens a box to take in the highlights of some rows. */
function including(area: Bounds | undefined, { width, data }: Bitmap, from: number, to: number): Bounds | undefined {
  const OPAQUE = 255;
  let box = area;
  for (let y = from; y < to; y++) {
    const row = data.subarray(y * width * 4, (y + 1) * width * 4);
    const first = row.indexOf(OPAQUE);
    if (first < 0) continue;
    const [left, right] = [Math.floor(first / 4), Math.floor(row.lastIndexOf(OPAQUE) / 4) + 1];
    box ??= { left, top: y, right, bottom: y };
    box = { left: Math.min(box.left, left), top: box.top, right: Math.max(box.right, right), bottom: y + 1 };
  }
  return box;
}

export const isSameSize = (a: Size, b: Size): boolean => a.width === b.width && a.height === b.height;

/** Of two pictures of the same size. */
export async function differenceOf(a: Bitmap, b: Bitmap, options: DifferenceOptions = {}): Promise<Difference> {
  if (!isSameSize(a, b)) throw new Error("Pictures of different sizes cannot be compared");
  const { ignored = [], colorTolerance = COLOR_TOLERANCE, signal } = options;
  const { default: pixelmatch } = await import("pixelmatch");
  const { width, height } = a;
  const { mask, ignoredPixels } = maskOf(a, ignored);
  const highlights = { width, height, data: Buffer.alloc(a.data.length) };
  const rows = ({ data }: Bitmap, from: number, to: number) => data.subarray(from * width * 4, to * width * 4);
  let differentPixels = 0;
  let area: Bounds | undefined;
  for (let top = 0; top < height; top += BAND_ROWS) {
    const bottom = Math.min(height, top + BAND_ROWS);
    if (rows(a, top, bottom).equals(rows(b, top, bottom))) continue;
    const [from, to] = [Math.max(0, top - CONTEXT_ROWS), Math.min(height, bottom + CONTEXT_ROWS)];
    const ignoreMask = new Uint8Array((to - from) * width).fill(1);
    ignoreMask.set(mask.subarray(top * width, bottom * width), (top - from) * width);
    const settings = { threshold: colorTolerance, diffMask: true, ignoreMask };
    const band = (bitmap: Bitmap) => rows(bitmap, from, to);
    differentPixels += pixelmatch(band(a), band(b), band(highlights), width, to - from, settings);
    area = including(area, highlights, top, bottom);
    await setImmediate();
    signal?.throwIfAborted();
  }
  const comparedPixels = width * height - ignoredPixels;
  return {
    differentPixels,
    comparedPixels,
    percent: (100 * differentPixels) / (comparedPixels || 1),
    area,
    highlights,
  };
}

/** A PNG of a picture, faded, with what is ignored in blue and what differs in red. */
export function drawDifference(picture: Bitmap, { highlights }: Difference, ignored: readonly Bounds[] = []) {
  const { width, height } = picture;
  const veil = (region: Size, background: typeof IGNORED) => ({
    create: { width: region.width, height: region.height, channels: 4, background } as const,
  });
  const overlays = [
    { input: veil(picture, { r: 255, g: 255, b: 255, alpha: 0.75 }) },
    ...ignored
      .flatMap((area) => pixelsWithin(area, picture) ?? [])
      .map((region) => ({ input: veil(region, IGNORED), left: region.left, top: region.top })),
    { input: highlights.data, raw: { width, height, channels: 4 } as const },
  ];
  return inTurn(() => fromBitmap(picture).composite(overlays).png().toBuffer());
}

/** A picture in the top left corner of a larger one, which is otherwise clear. */
export async function enlargeCanvas(picture: Bitmap, { width, height }: Size): Promise<Bitmap> {
  if (isSameSize(picture, { width, height })) return picture;
  const more = { right: width - picture.width, bottom: height - picture.height, background: "#0000" };
  return { width, height, data: await inTurn(() => fromBitmap(picture).extend(more).raw().toBuffer()) };
}
