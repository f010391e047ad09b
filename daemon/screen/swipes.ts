import type { Bounds, Point } from "../../protocol/models/screen.js";
import { areaOf, boxOf, centerOf, heightOf, intersect, subtract, widthOf } from "./geometry.js";
import { exposedPart } from "./hit.js";
import { isList, type Layout, type Node } from "./layout.js";
import { isHidden } from "./stacking.js";

export type Direction = "up" | "down" | "left" | "right";

export interface Line {
  from: Point;
  to: Point;
}

const MIN_ZOOMABLE_SHARE = 0.15;

export const OPPOSITE: Record<Direction, Direction> = { up: "down", down: "up", left: "right", right: "left" };

export const isVertical = (direction: Direction): boolean => direction === "up" || direction === "down";

/** The largest list in front, unless it is a strip that runs across the swipe. Of two as large, the inner one. */
export function mainList(layout: Layout, direction: Direction): Node | undefined {
  let best: { node: Node; area: number } | undefined;
  for (const node of layout.nodes) {
    const box = node.visible;
    if (!box || !isList(node.element) || node.ofKeyboard || isHidden(layout, node)) continue;
    const area = areaOf(box);
    const isStrip = isVertical(direction) ? heightOf(box) * 4 < widthOf(box) : widthOf(box) * 4 < heightOf(box);
    if (!isStrip && area >= (best?.area ?? 0)) best = { node, area };
  }
  return best?.node;
}

/** The uncovered part of the largest thing that may zoom, such as a map, a picture or a page. */
export function zoomableArea(layout: Layout): Bounds | undefined {
  const least = areaOf(boxOf(layout.screen)) * MIN_ZOOMABLE_SHARE;
  const mayZoom = ({ element, visible }: Node) =>
    visible &&
    areaOf(visible) >= least &&
    (element.clickable || element.scrollable || element.role === "image" || element.role === "web");
  return layout.nodes
    .filter(mayZoom)
    .map((node) => exposedPart(layout, node))
    .flatMap((part) => (part.state === "ready" && areaOf(part.area) >= least ? [part.area] : []))
    .sort((a, b) => areaOf(b) - areaOf(a))[0];
}

/** The screen, or the dialog in front, without the keyboard. */
export function openArea({ screen, modal }: Layout): Bounds {
  const whole = modal?.visible ?? boxOf(screen);
  return (screen.keyboard && subtract([whole], screen.keyboard)[0]) ?? whole;
}

/** A swipe that starts at the screen's edge is the system's: Back, Home or the notification shade. */
export function awayFromEdges({ screen }: Layout, area: Bounds): Bounds {
  const [x, y] = [Math.round(screen.width * 0.06), Math.round(screen.height * 0.06)];
  return intersect(area, { left: x, top: y, right: screen.width - x, bottom: screen.height - y }) ?? area;
}

/** Through the middle of an area, over a share of its length. */
export function swipeLine(area: Bounds, direction: Direction, share: number): Line {
  const center = centerOf(area);
  const half = Math.floor(((isVertical(direction) ? heightOf(area) : widthOf(area)) * share) / 2);
  const step = direction === "up" || direction === "left" ? -half : half;
  const [dx, dy] = isVertical(direction) ? [0, step] : [step, 0];
  return { from: { x: center.x - dx, y: center.y - dy }, to: { x: center.x + dx, y: center.y + dy } };
}
