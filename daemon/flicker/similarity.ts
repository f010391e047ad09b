import type { Bounds } from "../../protocol/models/screen.js";
import { type Frame, leftOf, type Shift, TILE, tileCountOf, topOf } from "./frame.js";

/** A tile that is further than this from what it was has changed. */
export const CHANGED = 0.12;

// The constants of structural similarity (Wang, Bovik, Sheikh and Simoncelli, 2004), for levels from 0 to 255.
const C1 = (0.01 * 255) ** 2;
const C2 = (0.03 * 255) ** 2;
const PIXELS = TILE * TILE;
/** Compression changes the structure of a flat tile, by fewer levels than this. */
const NOISE_LEVELS = 5;
/** A change of brightness or colour by this many levels is as far as a tile can go. */
const FULL_LEVELS = 80;
const IN_PLACE: Shift = { x: 0, y: 0 };
const MAX_SAMPLES = 200;
const SHADE_STRIDE = 3;

/** Where a pixel's first byte of colour is. The second is a quarter of the frame's pixels further on. */
const colourAt = ({ width, height }: Frame, x: number, y: number) =>
  width * height + (y >> 1) * (width >> 1) + (x >> 1);

function colourChange(a: Frame, b: Frame, left: number, top: number, shift: Shift): number {
  const pixelsA = a.pixels;
  const pixelsB = b.pixels;
  const start = colourAt(a, left, top);
  const offset = colourAt(b, left + shift.x, top + shift.y) - start;
  const plane = (a.width * a.height) >> 2;
  let blue = 0;
  let red = 0;
  for (let y = 0; y < TILE / 2; y++) {
    for (let at = start + y * (a.width >> 1), end = at + TILE / 2; at < end; at++) {
      blue += (pixelsA[at] ?? 0) - (pixelsB[at + offset] ?? 0);
      red += (pixelsA[at + plane] ?? 0) - (pixelsB[at + plane + offset] ?? 0);
    }
  }
  return Math.sqrt(blue * blue + red * red) / (PIXELS / 4);
}

/**
 * How far a tile of `a` is from the same place in `b`, or from that place shifted: 0 to 1. It is one minus their
 * structural similarity, or else the change of their mean colour, which that measure hardly sees.
 */
export function tileDistance(a: Frame, b: Frame, tile: number, shift = IN_PLACE): number {
  const pixelsA = a.pixels;
  const pixelsB = b.pixels;
  const { width, height } = a;
  const left = leftOf(tile, a);
  const top = topOf(tile, a);
  const isOffScreen =
    Math.min(left + shift.x, top + shift.y) < 0 || left + shift.x + TILE > width || top + shift.y + TILE > height;
  if (isOffScreen) return 1;
  const offset = (shift.y * width + shift.x) | 0;
  let sumA = 0;
  let sumB = 0;
  let squares = 0;
  let products = 0;
  for (let y = top; y < top + TILE; y++) {
    for (let at = (y * width + left) | 0, end = at + TILE; at < end; at++) {
      const levelA = pixelsA[at] ?? 0;
      const levelB = pixelsB[at + offset] ?? 0;
      sumA += levelA;
      sumB += levelB;
      squares += levelA * levelA + levelB * levelB;
      products += levelA * levelB;
    }
  }
  const meanA = sumA / PIXELS;
  const meanB = sumB / PIXELS;
  const ofColour = Math.max(Math.abs(meanA - meanB), colourChange(a, b, left, top, shift)) / FULL_LEVELS;
  if ((squares - 2 * products) / PIXELS < NOISE_LEVELS ** 2) return Math.min(1, ofColour);
  const variances = squares / PIXELS - meanA ** 2 - meanB ** 2;
  const covariance = products / PIXELS - meanA * meanB;
  const similarity =
    ((2 * meanA * meanB + C1) * (2 * covariance + C2)) / ((meanA ** 2 + meanB ** 2 + C1) * (variances + C2));
  return Math.min(1, Math.max(1 - similarity, ofColour));
}

/** The mean distance of some tiles. With a shift, each counts where it fits better: a bar stays while a list scrolls. */
export function distance(a: Frame, b: Frame, tiles: readonly number[], shift?: Shift): number {
  let sum = 0;
  for (const tile of tiles) {
    const inPlace = tileDistance(a, b, tile);
    sum += shift && inPlace > 0 ? Math.min(inPlace, tileDistance(a, b, tile, shift)) : inPlace;
  }
  return sum / tiles.length;
}

/** Each tile that differs, with its distance. */
export function changedTiles(a: Frame, b: Frame): Map<number, number> {
  const changed = new Map<number, number>();
  for (let tile = 0; tile < tileCountOf(a); tile++) {
    const far = tileDistance(a, b, tile);
    if (far > CHANGED) changed.set(tile, far);
  }
  return changed;
}

/** The share of the pixels that would have to change their shade for the frames to have as much of each. */
export function shadesApart(a: Frame, b: Frame): number {
  const pixelsA = a.pixels;
  const pixelsB = b.pixels;
  const surplus = new Int32Array(16);
  const count = a.width * a.height;
  for (let at = 0; at < count; at += SHADE_STRIDE) {
    const from = (pixelsA[at] ?? 0) >> 4;
    const to = (pixelsB[at] ?? 0) >> 4;
    if (from === to) continue;
    surplus[from] = (surplus[from] ?? 0) + 1;
    surplus[to] = (surplus[to] ?? 0) - 1;
  }
  return surplus.reduce((sum, each) => sum + Math.abs(each), 0) / ((2 * count) / SHADE_STRIDE);
}

function forEachPixel(frame: Frame, tiles: readonly number[], visit: (x: number, y: number, at: number) => void): void {
  for (const tile of tiles) {
    const [left, top] = [leftOf(tile, frame), topOf(tile, frame)];
    for (let y = top; y < top + TILE; y++) for (let x = left; x < left + TILE; x++) visit(x, y, y * frame.width + x);
  }
}

/** The box around the pixels that changed most, without the fringe that scaling and compression give them. */
export function changedBox(a: Frame, b: Frame, tiles: readonly number[]): Bounds {
  const levels = (at: number) => Math.abs((a.pixels[at] ?? 0) - (b.pixels[at] ?? 0));
  const change = (x: number, y: number, at: number) =>
    Math.max(levels(at), levels(colourAt(a, x, y)), levels(colourAt(a, x, y) + (a.width * a.height) / 4));
  let most = 0;
  forEachPixel(a, tiles, (x, y, at) => {
    most = Math.max(most, change(x, y, at));
  });
  const box = { left: a.width, top: a.height, right: 0, bottom: 0 };
  forEachPixel(a, tiles, (x, y, at) => {
    if (change(x, y, at) < Math.min(most, FULL_LEVELS * 1.5) / 3) return;
    box.left = Math.min(box.left, x);
    box.top = Math.min(box.top, y);
    box.right = Math.max(box.right, x + 1);
    box.bottom = Math.max(box.bottom, y + 1);
  });
  return box;
}

/** The pixels on either side of each edge in some tiles, which are what tells one place from another. */
export function edgesIn(frame: Frame, tiles: readonly number[]): number[] {
  const { pixels, width } = frame;
  const edges: number[] = [];
  const compare = (at: number, other: number) => {
    if (Math.abs((pixels[at] ?? 0) - (pixels[other] ?? 0)) > 2 * NOISE_LEVELS) edges.push(at, other);
  };
  forEachPixel(frame, tiles, (x, y, at) => {
    if (x > 0) compare(at, at - 1);
    if (y > 0) compare(at, at - width);
  });
  return edges;
}

/** The move, straight up, down or sideways, that best takes these edges of `a` to `b`. */
export function bestShift(a: Frame, b: Frame, edges: readonly number[]): Shift | undefined {
  const pixelsA = a.pixels;
  const pixelsB = b.pixels;
  if (edges.length === 0) return undefined;
  const { width, height } = a;
  const stride = Math.ceil(edges.length / MAX_SAMPLES) | 1;
  const samples = edges.filter((_, index) => index % stride === 0);
  let best: Shift | undefined;
  let least = Number.POSITIVE_INFINITY;
  const attempt = (x: number, y: number) => {
    let cost = 0;
    for (const at of samples) {
      const column = (at % width) + x;
      const to = at + y * width + x;
      const isOnScreen = column >= 0 && column < width && to >= 0 && to < width * height;
      const levels = isOnScreen ? Math.abs((pixelsA[at] ?? 0) - (pixelsB[to] ?? 0)) : FULL_LEVELS;
      cost += Math.min(levels, FULL_LEVELS);
      if (cost >= least) return;
    }
    least = cost;
    best = { x, y };
  };
  for (let far = 1; far < Math.max(width, height); far++) {
    for (const step of [far, -far]) {
      if (far < height) attempt(0, step);
      if (far < width) attempt(step, 0);
    }
  }
  return best;
}
