import type { Bounds, Point } from "../../../../protocol/models/screen.js";
import { heightOf, widthOf } from "../../../screen/geometry.js";

// iOS gives frames in fractions of a point, so these neither round nor compare exactly, as daemon/screen/ does.

export interface Size {
  width: number;
  height: number;
}

export function sizeOf(bounds: Bounds): Size {
  return { width: widthOf(bounds), height: heightOf(bounds) };
}

export function exactCenterOf({ left, top, right, bottom }: Bounds): Point {
  return { x: (left + right) / 2, y: (top + bottom) / 2 };
}

export function holdsOrTouches({ left, top, right, bottom }: Bounds, { x, y }: Point, margin = 0): boolean {
  return x >= left - margin && x <= right + margin && y >= top - margin && y <= bottom + margin;
}

export function roughlyEncloses(outer: Bounds, { left, top, right, bottom }: Bounds, margin = 1): boolean {
  return holdsOrTouches(outer, { x: left, y: top }, margin) && holdsOrTouches(outer, { x: right, y: bottom }, margin);
}

export function roughlySame(a: Bounds, b: Bounds): boolean {
  return roughlyEncloses(a, b) && roughlyEncloses(b, a);
}

/** As wide as the screen, but for a list's margins. */
export function spans(bounds: Bounds, screen: Bounds): boolean {
  return widthOf(bounds) >= 0.88 * widthOf(screen);
}
