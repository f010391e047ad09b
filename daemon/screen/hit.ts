import type { Bounds, Element, Point, Screen } from "../../protocol/models/screen.js";
import { areaOf, centerOf, heightOf, holds, intersect, subtract, widthOf } from "./geometry.js";
import {
  type Cover,
  isCompact,
  isWithin,
  type Layout,
  layoutOf,
  type Node,
  type Placed,
  takesTouches,
} from "./layout.js";
import { hasEnabledSurface, obstaclesOf } from "./obstacles.js";
import { areRelated, depthOf, hiddenBy, isHidden, stopsTouches } from "./stacking.js";

/** Where a finger reaches an element, or why it cannot. */
export type Reach =
  /** `contested` are the elements that may take a touch at `point`, and whose order the tree does not settle. */
  | { state: "ready"; point: Point; area: Bounds; contested?: Node[] }
  | { state: "hidden" }
  | { state: "disabled" }
  /** A toast, which takes no touch. */
  | { state: "notice" }
  /** In a web page whose place on the screen is not known. */
  | { state: "unplaced" }
  | { state: "covered"; by: Node | "keyboard" };

type Exposure = Exclude<Reach, { state: "disabled" }>;

/** In points. A switch is 51 by 31, so this is well inside it. */
const TOGGLE = { inset: 27, reach: 15 };
/** In points. A thinner strip beside another control is no surer a place than that control's own. */
const MIN_STRIP = 3;

export function isDisabled(node: Node): boolean {
  return Boolean(node.element.disabled || node.control?.element.disabled);
}

/** A switch may have the frame of its whole row, of which only the far end toggles. */
function toggleOf({ element }: Node, screen: Screen): Bounds | undefined {
  const [inset, reach] = [TOGGLE.inset * (screen.density ?? 1), TOGGLE.reach * (screen.density ?? 1)];
  const { bounds } = element;
  if (element.role !== "switch" || screen.switchesToggleAnywhere || widthOf(bounds) < inset * 3) return undefined;
  const x = screen.rightToLeft ? bounds.left + inset : bounds.right - inset;
  const { y } = centerOf(bounds);
  return { left: x - reach, top: y - reach, right: x + reach, bottom: y + reach };
}

/** Takes each of some covers out of the free boxes, unless that would leave none of the least size. */
function avoiding(free: Bounds[], covers: readonly Cover[], least: { width: number; height: number }): Bounds[] {
  return covers.reduce((left, { box }) => {
    const rest = subtract(left, box).filter((each) => widthOf(each) >= least.width && heightOf(each) >= least.height);
    return rest.length > 0 ? rest : left;
  }, free);
}

/**
 * The part of an element that nothing lies over, whether or not it is enabled. `inFront` are the elements that the
 * device has named at a point of it.
 */
export function exposedPart(layout: Layout, target: Node, inFront: readonly Node[] = []): Exposure {
  const { screen } = layout;
  if (target.element.notice) return { state: "notice" };
  const { inPage } = target.element;
  if (inPage?.unplaced) return { state: "unplaced" };
  const part = inPage ? inPage.exposed : toggleOf(target, screen);
  const box = part && target.visible ? intersect(part, target.visible) : target.visible;
  if (!box) return { state: "hidden" };
  const page = hiddenBy(layout, target);
  if (page) return { state: "covered", by: page };
  let free = screen.keyboard && !target.ofKeyboard ? subtract([box], screen.keyboard) : [box];
  if (free.length === 0) return { state: "covered", by: "keyboard" };

  const { covers, rivals, parts, unlikely } = obstaclesOf(layout, target, box, inFront);
  for (const cover of covers) {
    free = subtract(free, cover.box);
    if (free.length === 0) return { state: "covered", by: cover.node };
  }
  const [area = box] = free;
  const half = { width: widthOf(area) / 2, height: heightOf(area) / 2 };
  const strip = MIN_STRIP * (screen.density ?? 1);
  const least = { width: Math.min(strip, half.width), height: Math.min(strip, half.height) };
  free = avoiding(avoiding(free, [...rivals, ...parts], least), unlikely, half);
  const middle = centerOf(box);
  const isClear = free.some((each) => holds(each, middle) && areaOf(each) >= areaOf(box) * 0.75);
  const point = isClear ? middle : centerOf(free[0] ?? area);
  const contested = rivals.filter((rival) => holds(rival.box, point)).map(({ node }) => node);
  return { state: "ready", point, area, ...(contested.length > 0 && { contested }) };
}

/** Whether a point of a control is on none of the controls inside it. */
function isOwnPlace({ nodes }: Layout, { order, last }: Node, point: Point): boolean {
  return !nodes
    .slice(order + 1, last + 1)
    .some((node) => takesTouches(node) && node.visible && holds(node.visible, point));
}

/** A label that is covered, or that lies on another control, still leads to the free part of the control it names. */
export function reach(layout: Layout, target: Node, inFront: readonly Node[] = []): Reach {
  if (target.visible && isDisabled(target) && !hasEnabledSurface(layout, target)) return { state: "disabled" };
  const direct = exposedPart(layout, target, inFront);
  const owner = target.item?.node;
  const isInDoubt = direct.state === "covered" || (direct.state === "ready" && direct.contested);
  if (!owner || owner === target || !isInDoubt) return direct;
  const around = exposedPart(layout, owner, inFront);
  if (direct.state === "covered") return around;
  return around.state === "ready" && !around.contested && isOwnPlace(layout, owner, around.point) ? around : direct;
}

/** The smallest thing at a point that is not known to be behind another, preferring what matters to the frames around it. */
export function nodeAt(layout: Layout, point: Point): Node | undefined {
  const { screen } = layout;
  const onKeyboard = screen.keyboard !== undefined && holds(screen.keyboard, point);
  const there = layout.placed.filter((node) => holds(node.visible, point) && (!onKeyboard || node.ofKeyboard));
  const isInFront = (other: Node, node: Node) => !areRelated(other, node) && depthOf(layout, other, node) === "front";
  const top = there
    .filter((node) => stopsTouches(node) && node.element.role !== "slider")
    .reduce<Placed | undefined>((best, node) => {
      if (!best || isWithin(node, best) || isInFront(node, best)) return node;
      return isInFront(best, node) || areaOf(best.visible) < areaOf(node.visible) ? best : node;
    }, undefined);
  // Texts are drawn over a backdrop, but take no touches from a button.
  const isOver = (node: Node) =>
    !top ||
    isWithin(node, top) ||
    (!(takesTouches(top) && isCompact(top, screen)) && !isWithin(top, node) && !isInFront(top, node));
  const reachable = there.filter((node) => isOver(node) && !isHidden(layout, node));
  const known = reachable.filter((node) => node.item);
  const size = (node: Node) => areaOf(node.element.bounds);
  return ([known, reachable].find((nodes) => nodes.length > 0) ?? there).reduce<Node | undefined>(
    (best, node) => (best && size(best) < size(node) ? best : node),
    undefined,
  );
}

/** The element at a point. For a label inside a control, that is the control. */
export function elementAt(screen: Screen, point: Point): Element | undefined {
  const node = nodeAt(layoutOf(screen), point);
  return (node?.item?.node ?? node)?.element;
}
