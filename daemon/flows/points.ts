import { HandsetError } from "../../protocol/errors.js";
import type { Bounds, Point } from "../../protocol/models/screen.js";
import type { Spot } from "../../protocol/tools/flows.js";
import { boxOf, heightOf, holds, widthOf } from "../screen/geometry.js";
import { exposedPart, isDisabled, nodeAt } from "../screen/hit.js";
import type { Layout, Node } from "../screen/layout.js";
import { areRelated } from "../screen/stacking.js";
import { describeNode, describeObstacle } from "../targeting/misses.js";
import { screenSizes } from "../targeting/reading.js";
import type { FlowWatcher } from "./watcher.js";

const CENTER: Spot = { x: 50, y: 50, percent: true };

/** In whole numbers, rounded down as Maestro rounds them. */
export function pointIn(box: Bounds, { x, y, percent }: Spot = CENTER): Point {
  const along = (start: number, end: number, offset: number) =>
    Math.trunc(start) + (percent ? Math.trunc(((Math.trunc(end) - Math.trunc(start)) * offset) / 100) : offset);
  return { x: along(box.left, box.right, x), y: along(box.top, box.bottom, y) };
}

export function pointOn(node: Node, spot?: Spot): Point {
  const { bounds } = node.element;
  const point = pointIn(bounds, spot);
  if (!spot || spot.percent || holds(bounds, point)) return point;
  const size = `${widthOf(bounds)}x${heightOf(bounds)}`;
  const message = `The point ${spot.x},${spot.y} is outside the ${describeNode(node)}, which is ${size}. Give one inside it.`;
  throw new HandsetError("action_failed", message);
}

/** The screen's box, once the screen has settled. Where there is no tree, a screenshot tells its size. */
export async function settledScreen(watcher: FlowWatcher): Promise<Bounds> {
  const { call, sinceAction } = watcher;
  const layout = sinceAction.hasSettled ? sinceAction.latest : await watcher.settled();
  const size = layout?.screen ?? screenSizes.get(call.device);
  return boxOf(size ?? (await call.run("screenshot", { maxWidth: 16 })).screenSize);
}

/** What would take a touch at a point of an element in its place, as in "covered by the keyboard". */
export function coverOf(layout: Layout, node: Node, point: Point): string | undefined {
  const { screen } = layout;
  if (node.element.notice) return "a toast, which takes no touch";
  if (point.x < 0 || point.y < 0 || point.x > screen.width || point.y > screen.height) return "off the screen there";
  const isUnderKeyboard = screen.keyboard && !node.ofKeyboard && holds(screen.keyboard, point);
  if (isUnderKeyboard) return "covered by the keyboard";
  const exposed = exposedPart(layout, node);
  if (exposed.state === "covered") return describeObstacle(exposed).is;
  if (exposed.state === "ready" && holds(exposed.area, point)) return undefined;
  const top = nodeAt(layout, point);
  const isItsOwn = !top || areRelated(top, node) || (top.item !== undefined && top.item === node.item);
  if (!isItsOwn) return `covered by ${describeNode(top)}`;
  return node.visible && holds(node.visible, point) ? undefined : "out of sight there";
}

/** Why a tap that reaches an element would do nothing. */
export function whyInert(layout: Layout, node: Node, point: Point): string | undefined {
  if (isDisabled(node)) return "disabled";
  const exposed = node.element.role === "switch" ? exposedPart(layout, node) : undefined;
  return exposed?.state === "ready" && !holds(exposed.area, point) ? "toggled only at its far end" : undefined;
}
