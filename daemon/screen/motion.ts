/** What two reads of a screen say of one element's movement. Whatever moves elsewhere is of no account. */
import type { Bounds, Point } from "../../protocol/models/screen.js";
import { holds, intersect, sameLine } from "./geometry.js";
import { isWithin, type Layout, type Node, type Placed, stopsTouches } from "./layout.js";
import { areRelated, depthOf } from "./stacking.js";
import type { Line } from "./swipes.js";
import { namesOf, withoutNumbers } from "./text.js";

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
function distinctNodes(layout: Layout): Map<string, Placed | undefined> {
  const nodes = new Map<string, Placed | undefined>();
  for (const node of layout.placed) {
    const key = `${node.element.className}\0${node.element.id ?? ""}\0${nameOf(node)}`;
    nodes.set(key, nodes.has(key) ? undefined : node);
  }
  return nodes;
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
  const earlier = distinctNodes(before);
  const texts = [...distinctNodes(after)].filter(([, other]) => other && nameOf(other) !== "" && isBeside(other));
  return texts.some(([key, other]) => {
    const was = earlier.get(key);
    return was && other && !near(was.element.bounds.top, other.element.bounds.top);
  });
}

/** A countdown keeps its place under new names, while a row that has scrolled there had its name elsewhere. */
function isRenamedInPlace(before: Layout, after: Layout, was: Node, is: Node): boolean {
  const [oldName, newName] = [nameOf(was), nameOf(is)];
  const isAlike = is.element.id !== undefined || withoutNumbers(oldName) === withoutNumbers(newName);
  const shows = ({ placed }: Layout, name: string) =>
    placed.some((node) => isOfKind(node, is) && nameOf(node) === name);
  return isAlike && !shows(before, newName) && !shows(after, oldName);
}

/** Whether an element of a later read was at the same place in an earlier one. */
export function hasStayed(before: Layout, after: Layout, node: Node): boolean {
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

function hasSameBoxes({ placed: before }: Layout, { placed: after }: Layout): boolean {
  return (
    before.length === after.length && after.every(({ visible }, at) => sameBox(visible, before[at]?.visible ?? visible))
  );
}

/** All that a box will have passed over, if it goes on for `steps` times as long. */
function pathOf(was: Bounds, is: Bounds, steps: number): Bounds {
  const ahead = (edge: keyof Bounds) => is[edge] + (is[edge] - was[edge]) * steps;
  return {
    left: Math.min(is.left, ahead("left")),
    top: Math.min(is.top, ahead("top")),
    right: Math.max(is.right, ahead("right")),
    bottom: Math.max(is.bottom, ahead("bottom")),
  };
}

/** A page that slides in or out has the system swallow every touch until it is there. A carousel is only a strip. */
function isTransition(after: Layout, movers: readonly Placed[]): boolean {
  const loose = movers.filter(({ list }) => !list).map(({ visible }) => visible);
  const span = Math.max(...loose.map(({ bottom }) => bottom)) - Math.min(...loose.map(({ top }) => top));
  return span > after.screen.height / 2;
}

/**
 * Whether the keyboard, a sheet or a page is sliding over or off an element that is itself at rest. `steps` is how far
 * to look ahead, in multiples of the time between the two reads.
 */
export function isApproached(before: Layout, after: Layout, target: Node, point: Point, steps: number): boolean {
  if (before.screen.keyboard?.top !== after.screen.keyboard?.top) return true;
  if (hasSameBoxes(before, after)) return false;
  const earlier = distinctNodes(before);
  const movers: Placed[] = [];
  for (const [key, node] of distinctNodes(after)) {
    if (!node || areRelated(node, target)) continue;
    const { visible, list } = node;
    const was = earlier.get(key)?.visible;
    if (was && !sameBox(was, visible)) movers.push(node);
    if (!stopsTouches(node) || depthOf(after, node, target) === "behind") continue;
    const isAtEdge = visible.bottom >= after.screen.height || visible.right >= after.screen.width || visible.left <= 0;
    if (!earlier.has(key) && !list && isAtEdge) return true;
    const path = was && !sameBox(was, visible) ? pathOf(was, visible, steps) : undefined;
    if (path && holds(path, point) && (!list?.visible || holds(list.visible, point))) return true;
  }
  return isTransition(after, movers);
}

/** Whether what is in an area has moved along a swipe by more than a share of it, or has been replaced. */
export function hasScrolled(before: Layout, after: Layout, area: Bounds, { from, to }: Line, share: number): boolean {
  const edges = from.x === to.x ? (["top", "bottom"] as const) : (["left", "right"] as const);
  const least = Math.hypot(to.x - from.x, to.y - from.y) * share;
  const earlier = distinctNodes(before);
  const named = [...distinctNodes(after)].filter(([, node]) => node && nameOf(node) && intersect(node.visible, area));
  const hasShifted = ([key, node]: (typeof named)[number]) => {
    const was = earlier.get(key);
    return was && node && edges.some((edge) => Math.abs(was.element.bounds[edge] - node.element.bounds[edge]) > least);
  };
  const fresh = named.filter(([key]) => !earlier.has(key));
  return named.some(hasShifted) || fresh.length * 2 >= named.length;
}
