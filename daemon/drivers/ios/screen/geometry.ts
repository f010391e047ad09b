import type { Bounds, Point } from "../../../../protocol/models/screen.js";

export interface Size {
  width: number;
  height: number;
}

export function sizeOf({ left, top, right, bottom }: Bounds): Size {
  return { width: right - left, height: bottom - top };
}

export function centreOf({ left, top, right, bottom }: Bounds): Point {
  return { x: (left + right) / 2, y: (top + bottom) / 2 };
}

export function holds({ left, top, right, bottom }: Bounds, { x, y }: Point, margin = 0): boolean {
  return x >= left - margin && x <= right + margin && y >= top - margin && y <= bottom + margin;
}

export function encloses(outer: Bounds, { left, top, right, bottom }: Bounds, margin = 1): boolean {
  return holds(outer, { x: left, y: top }, margin) && holds(outer, { x: right, y: bottom }, margin);
}

export function sameBounds(a: Bounds, b: Bounds): boolean {
  return encloses(a, b) && encloses(b, a);
}

export function wholeOf({ width, height }: Size): Bounds {
  return { left: 0, top: 0, right: width, bottom: height };
}

/** As wide as the screen, but for a list's margins. */
export function spans(bounds: Bounds, screen: Bounds): boolean {
  return sizeOf(bounds).width >= 0.88 * sizeOf(screen).width;
}
