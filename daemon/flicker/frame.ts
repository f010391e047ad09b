import type { Size } from "../../host/images/areas.js";
import type { Bounds } from "../../protocol/models/screen.js";

/** The side of the squares in which frames are compared, which is also the usual window of structural similarity. */
export const TILE = 8;

/** A frame, scaled down to whole tiles. `pixels` is YUV 4:2:0, so it starts with a byte of brightness for each. */
export interface Frame extends Size {
  /** Its number in the video, from 0. */
  index: number;
  timeMs: number;
  pixels: Buffer;
}

export interface Shift {
  x: number;
  y: number;
}

const columnsOf = ({ width }: Size) => (width / TILE) | 0;
export const tileCountOf = (size: Size) => columnsOf(size) * (size.height / TILE);
export const leftOf = (tile: number, size: Size) => (tile % columnsOf(size)) * TILE;
export const topOf = (tile: number, size: Size) => Math.floor(tile / columnsOf(size)) * TILE;

/** The tiles within `reach` tiles of one, itself among them. */
export function tilesAround(tile: number, reach: number, size: Size): number[] {
  const [columns, rows] = [columnsOf(size), size.height / TILE];
  const [column, row] = [tile % columns, Math.floor(tile / columns)];
  const found: number[] = [];
  for (let y = Math.max(0, row - reach); y <= Math.min(rows - 1, row + reach); y++) {
    for (let x = Math.max(0, column - reach); x <= Math.min(columns - 1, column + reach); x++) {
      found.push(y * columns + x);
    }
  }
  return found;
}

/** Groups the tiles that lie within `reach` tiles of each other. */
export function regionsOf(tiles: Iterable<number>, reach: number, size: Size): number[][] {
  const ungrouped = new Set(tiles);
  const regions: number[][] = [];
  for (const first of ungrouped) {
    ungrouped.delete(first);
    const region = [first];
    for (const tile of region) region.push(...tilesAround(tile, reach, size).filter((near) => ungrouped.delete(near)));
    regions.push(region);
  }
  return regions;
}

export function boxAround(a: Bounds, b: Bounds): Bounds {
  return {
    left: Math.min(a.left, b.left),
    top: Math.min(a.top, b.top),
    right: Math.max(a.right, b.right),
    bottom: Math.max(a.bottom, b.bottom),
  };
}
