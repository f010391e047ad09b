/** What two reads of a screen say of one element's movement. Whatever moves elsewhere is of no account. */
import type { Bounds, Point } from "../../protocol/models/screen.js";
import { hasSize, heightOf, holds, intersect, sameLine, union } from "./geometry.js";
import { isWithin, type Layout, type Node } from "./layout.js";
import { areRelated, depthOf, stopsTouches } from "./stacking.js";
import type { Line } from "./swipes.js";
import { differsInNumbersAlone, namesOf } from "./text.js";

/** Less than any device moves by, and more than arithmetic on fractions of a point is off by. */
const TOLERANCE = 0.01;

const near = (a: number, b: number) => Math.abs(a - b) <= TOLERANCE;
const sameCorner = (a: Bounds, b: Bounds) => near(a.left, b.left) && near(a.top, b.top);
const sameBox = (a: Bounds, b: Bounds) => sameCorner(a, b) && near(a.right, b.right) && near(a.bottom, b.bottom);

/** A button that pulses stays where it is. Whole pixels round each edge by itself. */
function sameCenter(a: Bounds, b: Bounds): boolean {
  const growsBothWays = (fromStart: number, fromEnd: number) =>
    fromStart * fromEnd <= 0 && Math.abs(fromStart + fromEnd) <= 1;
  const [left, top, right, bottom] = [a.left - b.left, a.top - b.top, a.right - b.right, a.bottom - b.bottom];
  const isPulsing = (left !== 0 && right !== 0) || (top !== 0 && bottom !== 0);
  return isPulsing && growsBothWays(left, right) && growsBothWays(top, bottom);
}

const nameOf = ({ element, item }: Node) => (item?.node.element === element ? item.names : namesOf(element))[0] ?? "";
const isOfKind = (a: Node, b: Node) => a.element.role === b.element.role && a.element.id === b.element.id;

/** Each element that nothing else on its screen could be taken for, by a key that is the same in every read. */
function distinctNodes(layout: Layout): Map<string, Node | undefined> {
  const nodes = new Map<string, Node | undefined>();
  for (const node of layout.nodes) {
    if (!hasSize(node.element.bounds)) continue;
    const key = `${node.element.className}\0${node.element.id ?? ""}\0${nameOf(node)}`;
    nodes.set(key, nodes.has(key) ? undefined : node);
  }
  return nodes;
}

/** An element of a later read. `was` is its box in an earlier one, and is absent when it has just come. */
interface Change {
  node: Node;
  was?: Bounds;
}

/** The distinct elements that have come or moved. */
function changesOf(before: Layout, after: Layout): Change[] {
  const earlier = distinctNodes(before);
  return [...distinctNodes(after)].flatMap(([key, node]): Change[] => {
    const was = earlier.get(key)?.element.bounds;
    if (!node || (was ? sameBox(was, node.element.bounds) : earlier.has(key))) return [];
    return [{ node, was }];
  });
}

/** Every row has the same "Delete", so one may stand exactly where another stood. The row's own text gives that away. */
function hasRowMoved(before: Layout, after: Layout, node: Node): boolean {
  const name = nameOf(node);
  const isTwin = (other: Node) => other.item !== node.item && isOfKind(other, node) && nameOf(other) === name;
  if (!after.placed.some(isTwin)) return false;
  const isBeside = (other: Node) =>
    node.row
      ? isWithin(other, node.row)
      : other.list === node.list && sameLine(other.element.bounds, node.element.bounds);
  return changesOf(before, after).some(
    ({ node: other, was }) =>
      was && nameOf(other) !== "" && isBeside(other) && !near(was.top, other.element.bounds.top),
  );
}

/** A countdown keeps its place under new names, while a row that has scrolled there had its name elsewhere. */
function isRenamedInPlace(before: Layout, after: Layout, was: Node, is: Node): boolean {
  const [oldName, newName] = [nameOf(was), nameOf(is)];
  const isAlike = is.element.id !== undefined || differsInNumbersAlone(oldName, newName);
  const shows = ({ placed }: Layout, name: string) =>
    placed.some((node) => isOfKind(node, is) && nameOf(node) === name);
  return isAlike && !shows(before, newName) && !shows(after, oldName);
}

/** Whether an element of a later read was at the same place in an earlier one. */
export function hasStayed(before: Layout, after: Layout, node: Node): boolean {
  if (before === after) return true;
  const { bounds } = node.element;
  const name = nameOf(node);
  const isItself = (was: Node) => {
    const box = was.element.bounds;
    if (nameOf(was) === name) return sameBox(box, bounds) || sameCenter(box, bounds);
    return (sameCorner(box, bounds) || sameCenter(box, bounds)) && isRenamedInPlace(before, after, was, node);
  };
  if (before.placed.some((was) => isOfKind(was, node) && isItself(was))) return !hasRowMoved(before, after, node);
  // Only a thorough read has a bar's items, and they are where the bar is.
  const { bar } = node;
  const isEmptyBar = (was: Node) => bar && was.last === was.order && sameBox(was.element.bounds, bar.element.bounds);
  return Boolean(before.screen.incomplete) && before.placed.some((was) => was === was.bar && isEmptyBar(was));
}

function hasSameBoxes({ nodes: before }: Layout, { nodes: after }: Layout): boolean {
  const isUnmoved = ({ element: { bounds } }: Node, at: number) =>
    sameBox(bounds, before[at]?.element.bounds ?? bounds);
  return before.length === after.length && after.every(isUnmoved);
}

/** Whether two reads have the same boxes, whatever is written in them. */
export function isLaidOutAlike(before: Layout, after: Layout): boolean {
  const [was, is] = [before.screen, after.screen];
  return was.keyboard?.top === is.keyboard?.top && was.incomplete === is.incomplete && hasSameBoxes(before, after);
}

/** Whether one read can stand for the other, as far as motion goes: the same things are at the same places. */
export function isStill(before: Layout, after: Layout): boolean {
  if (before.nodes === after.nodes) return true;
  const isSame = (node: Node, at: number) => {
    const earlier = before.nodes[at];
    return (
      earlier &&
      isOfKind(earlier, node) &&
      earlier.element.text === node.element.text &&
      earlier.element.label === node.element.label
    );
  };
  return isLaidOutAlike(before, after) && after.nodes.every(isSame);
}

export function isSameScreen(a: Layout, b: Layout): boolean {
  return a === b || (isStill(a, b) && JSON.stringify(a.screen.roots) === JSON.stringify(b.screen.roots));
}

/** All that a box will have passed over, if it goes on for `steps` times as long. */
function pathOf(was: Bounds, is: Bounds, steps: number): Bounds {
  const ahead = (edge: keyof Bounds) => is[edge] + (is[edge] - was[edge]) * steps;
  return union(is, { left: ahead("left"), top: ahead("top"), right: ahead("right"), bottom: ahead("bottom") });
}

/** Whether a sheet, a banner or the like will be over a point of the target soon. */
function isOnItsWay(layout: Layout, { node, was }: Change, target: Node, point: Point, steps: number): boolean {
  const { visible, list } = node;
  if (!visible || !stopsTouches(node) || depthOf(layout, node, target) === "behind") return false;
  const isAtEdge = visible.bottom >= layout.screen.height || visible.right >= layout.screen.width || visible.left <= 0;
  // One read tells nothing of the speed of what has just come in at an edge.
  if (!was) return !list && isAtEdge;
  return holds(pathOf(was, node.element.bounds, steps), point) && (!list?.visible || holds(list.visible, point));
}

/** A page's own frame seldom has a name, so any tall frame at a new place counts. */
function hasPageMoved(before: Layout, after: Layout): boolean {
  const isTall = ({ element, list }: Node) => !list && heightOf(element.bounds) > after.screen.height / 2;
  const earlier = before.nodes.filter(isTall);
  return after.nodes
    .filter(isTall)
    .some(({ element }) => !earlier.some((was) => sameBox(was.element.bounds, element.bounds)));
}

/** A carousel's cards come in a row of their like. */
function hasItsLike({ nodes }: Layout, { element }: Node): boolean {
  return nodes.some(
    ({ element: other }) =>
      other !== element &&
      other.className === element.className &&
      near(other.bounds.top, element.bounds.top) &&
      near(other.bounds.bottom, element.bounds.bottom),
  );
}

/** Where a page has no frame in the tree, its parts give it away. */
function hasPartOfPageMoved(layout: Layout, changes: readonly Change[]): boolean {
  const sideways = changes.filter(({ node, was }) => was && !node.list && !near(was.left, node.element.bounds.left));
  return sideways.some(({ node, was }) => was && !sameCenter(was, node.element.bounds) && !hasItsLike(layout, node));
}

/** A page slows down at the end of its slide, so its last part is off the screen a good while before it stops. */
function hasPartOfPageLeft(before: Layout, after: Layout): boolean {
  const isReplaced = ({ element }: Node) => after.nodes.some((is) => sameCorner(is.element.bounds, element.bounds));
  return changesOf(after, before).some(
    ({ node, was }) => !was && !node.list && !node.element.notice && !isReplaced(node) && !hasItsLike(before, node),
  );
}

export interface Timing {
  /** How far to look ahead, in multiples of the time between the two reads. */
  steps: number;
  /** An action was made so recently that the transition it began may still be under way. */
  followsAction: boolean;
}

/**
 * Whether the keyboard, a sheet or a page is sliding over or off an element that is itself at rest. The system swallows
 * every touch while a page slides.
 */
export function isApproached(before: Layout, after: Layout, target: Node, point: Point, timing: Timing): boolean {
  if (before.screen.keyboard?.top !== after.screen.keyboard?.top) return true;
  if (hasSameBoxes(before, after)) return false;
  const changes = changesOf(before, after);
  const others = changes.filter(({ node }) => !areRelated(node, target));
  if (others.some((change) => isOnItsWay(after, change, target, point, timing.steps))) return true;
  if (!timing.followsAction) return false;
  return hasPageMoved(before, after) || hasPartOfPageMoved(after, changes) || hasPartOfPageLeft(before, after);
}

/** Whether what is in an area has moved along a swipe by more than a share of it, or has been replaced. */
export function hasScrolled(before: Layout, after: Layout, area: Bounds, { from, to }: Line, share: number): boolean {
  const edges = from.x === to.x ? (["top", "bottom"] as const) : (["left", "right"] as const);
  const least = Math.hypot(to.x - from.x, to.y - from.y) * share;
  const isContent = (node: Node | undefined) => node?.visible && nameOf(node) !== "" && intersect(node.visible, area);
  const changes = changesOf(before, after).filter(({ node }) => isContent(node));
  const hasShifted = ({ node, was }: Change) =>
    was && edges.some((edge) => Math.abs(was[edge] - node.element.bounds[edge]) > least);
  const fresh = changes.filter(({ was }) => !was);
  return changes.some(hasShifted) || fresh.length * 2 >= [...distinctNodes(after).values()].filter(isContent).length;
}
