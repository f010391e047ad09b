import type { Bounds, Point } from "../../protocol/models/screen.js";

export const NOWHERE: Bounds = { left: 0, top: 0, right: 0, bottom: 0 };

export const widthOf = (box: Bounds): number => box.right - box.left;
export const heightOf = (box: Bounds): number => box.bottom - box.top;

/** False for the empty and the inverted boxes that platforms give to elements that are scrolled away. */
export function hasSize(box: Bounds): boolean {
  return widthOf(box) >= 1 && heightOf(box) >= 1;
}

export function areaOf(box: Bounds): number {
  return hasSize(box) ? widthOf(box) * heightOf(box) : 0;
}

export function boxOf(size: { width: number; height: number }): Bounds {
  return { left: 0, top: 0, right: size.width, bottom: size.height };
}

export function intersect(a: Bounds, b: Bounds): Bounds | undefined {
  const shared = {
    left: Math.max(a.left, b.left),
    top: Math.max(a.top, b.top),
    right: Math.min(a.right, b.right),
    bottom: Math.min(a.bottom, b.bottom),
  };
  return hasSize(shared) ? shared : undefined;
}

export function union(a: Bounds, b: Bounds): Bounds {
  return {
    left: Math.min(a.left, b.left),
    top: Math.min(a.top, b.top),
    right: Math.max(a.right, b.right),
    bottom: Math.max(a.bottom, b.bottom),
  };
}

export function holds(box: Bounds, { x, y }: Point): boolean {
  return x >= box.left && x < box.right && y >= box.top && y < box.bottom;
}

export function encloses(outer: Bounds, inner: Bounds): boolean {
  return (
    outer.left <= inner.left && outer.top <= inner.top && outer.right >= inner.right && outer.bottom >= inner.bottom
  );
}

/** Whether two boxes stand side by side, as a row's label and its button do. */
export function sameLine(a: Bounds, b: Bounds): boolean {
  const shared = Math.min(a.bottom, b.bottom) - Math.max(a.top, b.top);
  return shared > Math.min(heightOf(a), heightOf(b)) / 2;
}

/** A whole pixel between whole pixels, else to a tenth of a point. */
function midway(from: number, to: number): number {
  return Number.isInteger(from) && Number.isInteger(to)
    ? Math.floor((from + to) / 2)
    : Math.round((from + to) * 5) / 10;
}

export function centerOf(box: Bounds): Point {
  return { x: midway(box.left, box.right), y: midway(box.top, box.bottom) };
}

const MAX_PIECES = 32;

/** What a cover leaves of some boxes: the largest rectangles, which may overlap, largest first. */
export function subtract(boxes: readonly Bounds[], cover: Bounds): Bounds[] {
  return boxes
    .flatMap((box) =>
      intersect(box, cover)
        ? [
            { ...box, bottom: cover.top },
            { ...box, top: cover.bottom },
            { ...box, right: cover.left },
            { ...box, left: cover.right },
          ].filter(hasSize)
        : [box],
    )
    .sort((a, b) => areaOf(b) - areaOf(a))
    .slice(0, MAX_PIECES);
}
