import type { Point } from "../../../../../protocol/models/screen.js";
import type { Size } from "./paint.js";
import type { Input } from "./remote.js";

/** A press that moves less than this share of the screen's shorter side is a tap. */
const SLOP = 0.02;
const LONG_PRESS_MS = 500;
/** iOS takes a press for a long one only after about this long. */
const MIN_HOLD_MS = 1000;
const SCROLL_MS = 250;
/** Gestures that begin nearer to an edge than this share are the system's. */
const EDGE = 0.08;
/** How far apart the fingers of a pinch begin, as a share of the shorter side. A drag of that length doubles it. */
const PINCH = 0.25;
const MAX_ZOOM = 4;

const KEYS = {
  Enter: "enter",
  Backspace: "backspace",
  Delete: "delete",
  Escape: "escape",
  ArrowUp: "arrow_up",
  ArrowDown: "arrow_down",
  ArrowLeft: "arrow_left",
  ArrowRight: "arrow_right",
} as const;

const clamp = (value: number, low: number, high: number) => Math.round(Math.min(Math.max(value, low), high));
const distance = (a: Point, b: Point) => Math.hypot(a.x - b.x, a.y - b.y);

/** Where a pointer is, in the device's units. One that has left the screen stays at its edge. */
export function pointOf(event: MouseEvent, size: Size): Point {
  const box = (event.currentTarget as Element).getBoundingClientRect();
  return {
    x: clamp(((event.clientX - box.left) / box.width) * size.width, 0, size.width - 1),
    y: clamp(((event.clientY - box.top) / box.height) * size.height, 0, size.height - 1),
  };
}

/** About the point that was pressed. Dragging right or up spreads the fingers, and left or down closes them. */
function pinchOf(from: Point, to: Point, size: Size) {
  const unit = Math.min(size.width, size.height) * PINCH;
  const center = { x: clamp(from.x, unit, size.width - unit), y: from.y };
  const doublings = (to.x - from.x + from.y - to.y) / unit;
  const end = unit * Math.min(Math.max(2 ** doublings, 1 / MAX_ZOOM), MAX_ZOOM);
  // Shrunk as a whole where it would not fit, so that it zooms by as much.
  const room = 2 * (Math.min(center.x, size.width - center.x) - size.width * EDGE);
  const fit = Math.min(1, room / Math.max(unit, end));
  return { center, distanceStart: unit * fit, distanceEnd: end * fit };
}

/** The paths of a pinch's two fingers, as the device will get them. */
export function pinchPaths(from: Point, to: Point, size: Size): Point[][] {
  const { center, distanceStart, distanceEnd } = pinchOf(from, to, size);
  return [-1, 1].map((side) =>
    [distanceStart, distanceEnd].map((apart) => ({ ...center, x: center.x + (side * apart) / 2 })),
  );
}

export function gestureOf(press: { from: Point; to: Point; ms: number; isPinch: boolean }, size: Size): Input | null {
  const { from, to, ms } = press;
  const shorter = Math.min(size.width, size.height);
  const duration = clamp(ms, 50, 3000);
  if (press.isPinch) {
    const pinch = pinchOf(from, to, size);
    if (Math.abs(pinch.distanceEnd - pinch.distanceStart) < shorter * SLOP) return null;
    return { name: "pinch", args: { ...pinch, duration } };
  }
  if (distance(from, to) >= shorter * SLOP) return { name: "swipe", args: { from, to, duration } };
  return { name: "tap", args: { ...from, holdMs: ms >= LONG_PRESS_MS ? clamp(ms, MIN_HOLD_MS, 20_000) : undefined } };
}

/** The swipe that scrolls by `delta`, from as near the pointer as leaves room for it. A shorter one would be a tap. */
export function scrollOf(at: Point, delta: Point, size: Size): Input | null {
  const [axis, length] =
    Math.abs(delta.x) > Math.abs(delta.y) ? (["x", size.width] as const) : (["y", size.height] as const);
  if (Math.abs(delta[axis]) < Math.min(size.width, size.height) * SLOP * 2) return null;
  const travel = clamp(-delta[axis], -length / 2, length / 2);
  const start = clamp(at[axis], length * EDGE - Math.min(0, travel), length * (1 - EDGE) - Math.max(0, travel));
  const [from, to] = [
    { ...at, [axis]: start },
    { ...at, [axis]: start + travel },
  ];
  return { name: "swipe", args: { from, to, duration: SCROLL_MS } };
}

/** Keys that are not text. Tab is left to the browser, so that the keyboard can leave the screen. */
export function keyOf({ key, metaKey, ctrlKey, isComposing }: KeyboardEvent): Input | null {
  if (isComposing) return null;
  if (metaKey || ctrlKey) return key === "a" ? { name: "selectAll", args: {} } : null;
  return Object.hasOwn(KEYS, key) ? { name: "press", args: { key: KEYS[key as keyof typeof KEYS] } } : null;
}
