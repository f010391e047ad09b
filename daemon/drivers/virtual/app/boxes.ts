import type { Bounds, Point } from "../../../../protocol/models/screen.js";

// The app model judges the tools, so it keeps its own geometry: a mistake in theirs must not be made here too.

export function contains(box: Bounds, point: Point): boolean {
  return box.left <= point.x && point.x < box.right && box.top <= point.y && point.y < box.bottom;
}

export function middle({ left, top, right, bottom }: Bounds): Point {
  return { x: (left + right) / 2, y: (top + bottom) / 2 };
}

export function moved({ left, top, right, bottom }: Bounds, by: Point): Bounds {
  return { left: left + by.x, top: top + by.y, right: right + by.x, bottom: bottom + by.y };
}

/** Empty or inverted when none of the box is inside. */
export function cropped(box: Bounds, to: Bounds): Bounds {
  const [left, right] = [Math.max(box.left, to.left), Math.min(box.right, to.right)];
  return { left, top: Math.max(box.top, to.top), right, bottom: Math.min(box.bottom, to.bottom) };
}

export function inset(box: Bounds, x: number, y = 0): Bounds {
  return { left: box.left + x, top: box.top + y, right: box.right - x, bottom: box.bottom - y };
}

export function scaled({ left, top, right, bottom }: Bounds, convert: (length: number) => number): Bounds {
  return { left: convert(left), top: convert(top), right: convert(right), bottom: convert(bottom) };
}
