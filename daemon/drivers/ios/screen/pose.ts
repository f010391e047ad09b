import type { Bounds, Point } from "../../../../protocol/models/screen.js";
import type { Size } from "./geometry.js";

/** Anticlockwise quarter turns of the device. */
export type Rotation = 0 | 1 | 2 | 3;

/** How the interface, which frames follow, lies on the physical screen, which never turns. */
export interface Pose {
  /** Of the interface. */
  size: Size;
  /** Of the physical screen in portrait (UIKit's fixed coordinate space), in the points of frames and point queries. */
  fixedSize: Size;
  /** The same physical screen in the points of touches: its pixels over their density. An iPhone mini has fewer of these. */
  panel: Size;
  rotation: Rotation;
  /** The rotation that the companion undoes in the points that it is given. Only one that knows the display does. */
  undone: Rotation;
  /** A landscape interface is shown small and upright on a portrait device. */
  letterboxed?: boolean;
}

export const isWide = ({ width, height }: Size): boolean => width > height;

export function turned({ width, height }: Size, rotation: number): Size {
  return rotation % 2 === 0 ? { width, height } : { width: height, height: width };
}

export const inPortrait = (size: Size): Size => turned(size, isWide(size) ? 1 : 0);

/** An app that has the panel's shape fills it, whatever its size. Any other is in a window, and is not scaled. */
export function fixedSizeOf(size: Size, panel: Size): Size {
  const portrait = inPortrait(size);
  const stretch = portrait.width / panel.width / (portrait.height / panel.height);
  return Math.abs(stretch - 1) < 0.005 ? portrait : panel;
}

/** Points of physical screen for each point of the interface. */
export function zoomOf({ size, fixedSize, letterboxed }: Pose): number {
  return letterboxed ? Math.min(fixedSize.width / size.width, fixedSize.height / size.height) : 1;
}

function letterbox(pose: Pose): { zoom: number; left: number; top: number } {
  const { size, fixedSize } = pose;
  const zoom = zoomOf(pose);
  return { zoom, left: (fixedSize.width - size.width * zoom) / 2, top: (fixedSize.height - size.height * zoom) / 2 };
}

function unturn({ x, y }: Point, { width, height }: Size, rotation: Rotation): Point {
  if (rotation === 1) return { x: width - y, y: x };
  if (rotation === 2) return { x: width - x, y: height - y };
  return rotation === 3 ? { x: y, y: height - x } : { x, y };
}

function turn({ x, y }: Point, { width, height }: Size, rotation: Rotation): Point {
  if (rotation === 1) return { x: y, y: width - x };
  if (rotation === 2) return { x: width - x, y: height - y };
  return rotation === 3 ? { x: height - y, y: x } : { x, y };
}

export function toFixedSpace(pose: Pose, point: Point): Point {
  if (!pose.letterboxed) return unturn(point, pose.fixedSize, pose.rotation);
  const { zoom, left, top } = letterbox(pose);
  return { x: left + point.x * zoom, y: top + point.y * zoom };
}

function fromFixedSpace(pose: Pose, point: Point): Point {
  if (!pose.letterboxed) return turn(point, pose.fixedSize, pose.rotation);
  const { zoom, left, top } = letterbox(pose);
  return { x: (point.x - left) / zoom, y: (point.y - top) / zoom };
}

export function boundsFromFixedSpace(pose: Pose, { left, top, right, bottom }: Bounds): Bounds {
  const a = fromFixedSpace(pose, { x: left, y: top });
  const b = fromFixedSpace(pose, { x: right, y: bottom });
  return { left: Math.min(a.x, b.x), top: Math.min(a.y, b.y), right: Math.max(a.x, b.x), bottom: Math.max(a.y, b.y) };
}

// Unconfirmed: sim-use measured that a mini scales touches and not point queries, in portrait and without a display.
// The rest follows from idb's source.
/** What to send for a touch at a point of the interface. */
export function toTouch(pose: Pose, point: Point): Point {
  const { fixedSize, panel, undone } = pose;
  const { x, y } = toFixedSpace(pose, point);
  return turn({ x: x * (panel.width / fixedSize.width), y: y * (panel.height / fixedSize.height) }, panel, undone);
}

/** What to send to ask about a point of the interface. */
export function toQuery(pose: Pose, point: Point): Point {
  return turn(toFixedSpace(pose, point), pose.panel, pose.undone);
}

/** The point of the interface that a query asks about. */
export function fromQuery(pose: Pose, point: Point): Point {
  return fromFixedSpace(pose, unturn(point, pose.panel, pose.undone));
}

/** The companion undoes the whole rotation, so points are sent as the interface has them, whichever way it is turned. */
export function takesInterfacePoints({ rotation, undone, letterboxed }: Pose): boolean {
  return rotation === undone && !letterboxed;
}
