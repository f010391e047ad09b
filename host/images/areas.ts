import type { Bounds } from "../../protocol/models/screen.js";

export interface Size {
  width: number;
  height: number;
}

/** Whole pixels, as sharp takes them. */
export interface Region extends Size {
  left: number;
  top: number;
}

/** After some quarter turns. */
export function turnedSize({ width, height }: Size, turns: number): Size {
  return turns % 2 === 0 ? { width, height } : { width: height, height: width };
}

/** `margin` is added on every side, after scaling. */
export function scaleBounds({ left, top, right, bottom }: Bounds, scale: number, margin = 0): Bounds {
  return {
    left: left * scale - margin,
    top: top * scale - margin,
    right: right * scale + margin,
    bottom: bottom * scale + margin,
  };
}

export function moveBounds({ left, top, right, bottom }: Bounds, x: number, y: number): Bounds {
  return { left: left + x, top: top + y, right: right + x, bottom: bottom + y };
}

/** The pixels of a picture that an area has, if any. Its size is rounded by itself, so that it is the same at any place. */
export function pixelsWithin(area: Bounds, picture: Size): Region | undefined {
  const [x, y] = [Math.round(area.left), Math.round(area.top)];
  const [left, top] = [Math.max(0, x), Math.max(0, y)];
  const width = Math.min(picture.width, x + Math.round(area.right - area.left)) - left;
  const height = Math.min(picture.height, y + Math.round(area.bottom - area.top)) - top;
  return width > 0 && height > 0 ? { left, top, width, height } : undefined;
}
