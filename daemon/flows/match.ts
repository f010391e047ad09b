import type { FlowSelector } from "../../protocol/models/flow-selector.js";
import type { Bounds, Element, Screen } from "../../protocol/models/screen.js";
import { areaOf, boxOf, encloses, hasSize, heightOf, intersect, widthOf } from "../screen/geometry.js";
import { isWithin, type Layout, type Node } from "../screen/layout.js";
import { matcherOf, withinMatchTime } from "./patterns.js";

const MIN_VISIBLE_SHARE = 0.1;
const LONG_TEXT = 200;
const SQUARE_TOLERANCE = 0.03;

const shownText = ({ text, value }: Element) => text || value || "";

const TRAITS: Record<NonNullable<FlowSelector["traits"]>[number], (element: Element) => boolean> = {
  text: (element) => shownText(element) !== "",
  "long-text": (element) => shownText(element).length > LONG_TEXT,
  square: ({ bounds }) => Math.abs(1 - widthOf(bounds) / heightOf(bounds)) < SQUARE_TOLERANCE,
};

/** Only the top or the left edges are compared. */
const SIDES = [
  { key: "below", edge: "top", sign: 1 },
  { key: "above", edge: "top", sign: -1 },
  { key: "rightOf", edge: "left", sign: 1 },
  { key: "leftOf", edge: "left", sign: -1 },
] as const;

/** What `copyTextFrom` takes. */
export const textOf = (element: Element): string => shownText(element) || element.hint || element.label || "";

/** How much of a box is on the screen, from 0 to 1. A line, which has no area, gives NaN. */
export function visibleShare(box: Bounds, screen: Screen): number {
  if (widthOf(box) === 0 && heightOf(box) === 0) return 0;
  if (encloses(box, boxOf(screen))) return 1;
  const part = hasSize(box) ? intersect(box, boxOf(screen)) : undefined;
  return (part ? areaOf(part) : 0) / (widthOf(box) * heightOf(box));
}

function ancestorsOf(nodes: readonly Node[]): Set<Node> {
  const ancestors = new Set<Node>();
  for (const node of nodes) {
    for (let { parent } = node; parent && !ancestors.has(parent); parent = parent.parent) ancestors.add(parent);
  }
  return ancestors;
}

/** All that "visible" means to Maestro. What lies over an element does not count. */
function visibleNodes({ nodes, screen }: Layout): Node[] {
  const isShown = ({ element }: Node) => element.notice || !(visibleShare(element.bounds, screen) < MIN_VISIBLE_SHARE);
  const ancestors = ancestorsOf(nodes.filter(isShown));
  return nodes.filter((node) => ancestors.has(node) || isShown(node));
}

function withText(nodes: Node[], pattern: string): Node[] {
  const matches = matcherOf(pattern);
  const isIt = (value: string) => value === pattern || matches(value);
  const holds = (value = "") => isIt(value) || (value.includes("\n") && isIt(value.replaceAll("\n", " ")));
  return withinMatchTime(pattern, () =>
    nodes.filter(({ element: { text, value, hint, label } }) => [text, value, hint, label].some((each) => holds(each))),
  );
}

function withId(nodes: Node[], pattern: string): Node[] {
  const matches = matcherOf(pattern);
  return withinMatchTime(pattern, () =>
    nodes.filter(({ element: { id = "" } }) => matches(id) || matches(id.slice(id.lastIndexOf("/") + 1))),
  );
}

/** The deepest nodes of which all that the selector says of the element itself is true. */
function withOwnFacts(nodes: Node[], selector: FlowSelector): Node[] {
  const { text, id, width, height, tolerance = 0, traits = [], enabled } = selector;
  const tests = traits.map((trait) => TRAITS[trait]);
  if (width !== undefined) tests.push(({ bounds }) => Math.abs(widthOf(bounds) - width) <= tolerance);
  if (height !== undefined) tests.push(({ bounds }) => Math.abs(heightOf(bounds) - height) <= tolerance);
  if (enabled !== undefined) tests.push(({ disabled }) => !disabled === enabled);
  for (const flag of ["checked", "selected", "focused"] as const) {
    if (selector[flag] !== undefined) tests.push((element) => Boolean(element[flag]) === selector[flag]);
  }
  if (tests.length === 0 && text === undefined && id === undefined) return nodes;
  let matches = nodes.filter(({ element }) => tests.every((test) => test(element)));
  if (id !== undefined) matches = withId(matches, id);
  if (text !== undefined) matches = withText(matches, text);
  const ancestors = ancestorsOf(matches);
  return matches.filter((node) => !ancestors.has(node));
}

/** Maestro holds matches in a set of values, so two that are alike in everything are one. */
function atIndex(nodes: Node[], index: number): Node[] {
  const keyOf = ({ element, order, last }: Node) => JSON.stringify([{ ...element, children: undefined }, last - order]);
  const distinct = [...new Map(nodes.toReversed().map((node) => [keyOf(node), node])).values()].reverse();
  const topLeftFirst = ({ element: { bounds: a } }: Node, { element: { bounds: b } }: Node) =>
    a.top - b.top || a.left - b.left;
  const node = distinct.sort(topLeftFirst).at(index);
  return node ? [node] : [];
}

/** Every match among `nodes`, in the tree's order. As in Maestro, `childOf` counts only for the outermost selector. */
function select(nodes: Node[], selector: FlowSelector): Node[] {
  let matches = withOwnFacts(nodes, selector);
  for (const { key, edge, sign } of SIDES) {
    const anchor = selector[key];
    if (!anchor) continue;
    const placeOf = ({ element }: Node) => sign * element.bounds[edge];
    const first = select(nodes, anchor).reduce((least, node) => Math.min(least, placeOf(node)), Infinity);
    matches = matches.filter((node) => placeOf(node) > first);
  }
  if (selector.containsChild) {
    const parents = new Set(select(nodes, selector.containsChild).map(({ parent }) => parent));
    matches = matches.filter((node) => parents.has(node));
  }
  for (const descendant of selector.containsDescendants ?? []) {
    const ancestors = ancestorsOf(select(nodes, { ...descendant, index: undefined }));
    matches = matches.filter((node) => ancestors.has(node));
  }
  return selector.index === undefined ? matches : atIndex(matches, selector.index);
}

/** The element that Maestro would take for a selector. A tie is no error. */
export function findElement(layout: Layout, selector: FlowSelector, clickableFirst = false): Node | undefined {
  const visible = visibleNodes(layout);
  const first = (sought: FlowSelector): Node | undefined => {
    const parent = sought.childOf && first(sought.childOf);
    if (sought.childOf && !parent) return undefined;
    const matches = select(parent ? visible.filter((node) => isWithin(node, parent)) : visible, sought);
    return (clickableFirst && matches.find(({ element }) => element.clickable)) || matches[0];
  };
  return first(selector);
}
