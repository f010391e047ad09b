import type { Element, Screen } from "../../protocol/models/screen.js";
import type { Selector, Target } from "../../protocol/models/selector.js";
import { CLOSENESS, closenessTo } from "./closeness.js";
import { sameLine } from "./geometry.js";
import { type Item, isField, isWithin, type Layout, layoutOf, type Node } from "./layout.js";
import { isHidden } from "./stacking.js";
import { contentOf, likeness, namesOf, normalize, shortId } from "./text.js";

export interface MatchOptions {
  /** The item that a ref names on this screen. */
  itemOf?(ref: string): Item | undefined;
  /** Every element stands for itself, and those off the screen count too. */
  raw?: boolean;
  /** Narrows the elements that a text or an id is compared with. */
  only?(node: Node): boolean;
  /** A text may match in the middle of a word. For when there is no more waiting for a better match. */
  cutWords?: boolean;
}

function textsOf(element: Element): string[] {
  const content = contentOf(element);
  return content === undefined ? namesOf(element) : [...namesOf(element), content];
}

function idCloseness({ id, idMayBeLabel, label, text }: Element, wanted: string): number {
  if (id === undefined) return idMayBeLabel && (label ?? text) === wanted ? CLOSENESS.anyCase : CLOSENESS.none;
  if (id === wanted) return CLOSENESS.same;
  return shortId(id) === wanted || `#${shortId(id)}` === wanted ? CLOSENESS.anyCase : CLOSENESS.none;
}

/** Whether the text is an item's words as an outline gives them: `#password`, `Item 42 | In stock`, `Email = ada`. */
function outlineWordsTest(text: string): ((node: Node) => boolean) | undefined {
  if (!/^#| [|=] /.test(text)) return undefined;
  const wanted = normalize(text);
  return ({ element, item }) => {
    if (wanted.startsWith("#") && element.id !== undefined && `#${shortId(element.id)}` === wanted) return true;
    if (item?.node.element !== element) return false;
    const content = contentOf(element);
    const words = normalize(`${item.names.join(" | ")}${content === undefined ? "" : ` = ${content}`}`);
    return words === wanted || words.startsWith(`${wanted} | `) || words.startsWith(`${wanted} = `);
  };
}

/** A text that is further than the selector allows is no match. */
function scorer({ text, elementId = "", exact }: Selector, cutWords = true): (node: Node) => number {
  if (text === undefined) return ({ element }) => idCloseness(element, elementId);
  const closeness = closenessTo(text);
  const isOutlineWords = outlineWordsTest(text);
  const furthest = exact ? CLOSENESS.same : cutWords ? CLOSENESS.cutWord : CLOSENESS.wholeWords;
  return (node) => {
    const best = Math.min(...textsOf(node.element).map(closeness));
    if (best > CLOSENESS.anyCase && isOutlineWords?.(node)) return CLOSENESS.anyCase;
    return best <= furthest ? best : CLOSENESS.none;
  };
}

/** How near a match is to the text that found it. One that was found by a ref or an id is the same. */
export function closenessOf(node: Node, selector: Selector): number {
  return selector.text === undefined ? CLOSENESS.same : scorer(selector)(node);
}

/** The text of an element that a selector's text is found in. */
export function matchedText({ element }: Node, text: string): string | undefined {
  const closeness = closenessTo(text);
  return textsOf(element).sort((a, b) => closeness(a) - closeness(b) || 0)[0];
}

function closest(nodes: readonly Node[], selector: Selector, cutWords: boolean | undefined): Node[] {
  const score = scorer(selector, cutWords ?? false);
  let best: number = CLOSENESS.none;
  let found: Node[] = [];
  for (const node of nodes) {
    const closeness = score(node);
    if (closeness < best) [best, found] = [closeness, []];
    if (closeness === best && best < CLOSENESS.none) found.push(node);
  }
  return found;
}

/** The element that shows a text best, of an element and those inside it. */
export function findShown(layout: Layout, node: Node, shown: Selector, cutWords: boolean): Node | undefined {
  const { order, last } = node.item?.node ?? node;
  return closest(layout.nodes.slice(order, last + 1), shown, cutWords)[0];
}

/** One match for each thing: apps repeat a label on a control, on its icon and on the frame around it. */
function distinct(nodes: readonly Node[]): Node[] {
  const byItem = new Map<Item | Node, Node>();
  for (const node of nodes) if (!byItem.has(node.item ?? node)) byItem.set(node.item ?? node, node);
  const each = [...byItem.values()];
  return each.filter((node, at) => {
    const next = each[at + 1];
    return !next || !isWithin(next, node) || (node.item?.kind === "control" && next.item?.kind !== "control");
  });
}

/** A target's container, which is as exact as the target unless it says otherwise. */
export function containerOf({ container, exact }: Target): Selector | undefined {
  return container && { ...container, exact: container.exact ?? exact };
}

/** A container that is named by a text stands for that text's row. */
function inContainer(layout: Layout, container: Selector, options: MatchOptions): (node: Node) => boolean {
  const frames = findMatches(layout, container, { ...options, only: undefined });
  const tests = frames.map((frame): ((node: Node) => boolean) => {
    const own = frame.item?.node ?? frame;
    if (container.elementId !== undefined && frame.last > frame.order) return (node) => isWithin(node, frame);
    const scope = own.last > own.order ? own : (own.row ?? own);
    if (scope.last > scope.order) return (node) => isWithin(node, scope);
    if (own.dialog) return (node) => node.dialog === own.dialog;
    // iOS often gives a row's parts as siblings, with no element for the row.
    return (node) => node.parent === own.parent && sameLine(node.element.bounds, own.element.bounds);
  });
  return (node) => tests.some((test) => test(node));
}

/**
 * The elements that match best, in the tree's order. Those off the screen are given only when no other is as close,
 * so that a loose match is never taken while the exact one is scrolled away.
 */
export function findMatches(layout: Layout, target: Target, options: MatchOptions = {}): Node[] {
  const container = containerOf(target);
  const inside = container && inContainer(layout, container, options);
  if (target.ref !== undefined) {
    const node = options.itemOf?.(target.ref)?.node;
    return node && (!inside || inside(node)) ? [node] : [];
  }
  const { only } = options;
  const pool =
    inside || only ? layout.nodes.filter((node) => (inside?.(node) ?? true) && (only?.(node) ?? true)) : layout.nodes;
  const found = closest(pool, target, options.cutWords);
  if (options.raw) return found;
  const visible = found.filter((node) => node.visible);
  const inFront = visible.filter((node) => !isHidden(layout, node));
  return distinct([inFront, visible].find((nodes) => nodes.length > 0) ?? found);
}

/** A control is meant sooner than a title that says the same, and either sooner than a field where it was typed. */
function rank(node: Node, { text }: Selector): number {
  if (!node.visible) return 4;
  if (node.ofKeyboard || node.element.notice) return 2;
  const content = isField(node.element) ? contentOf(node.element) : undefined;
  if (text !== undefined && content && closenessTo(text)(content) < CLOSENESS.none) return 3;
  return node.item?.kind === "control" ? 0 : 1;
}

/** Those of the matches that are most likely meant. More than one is a tie. */
export function likeliest(matches: readonly Node[], selector: Selector): Node[] {
  const best = matches.reduce((lowest, node) => Math.min(lowest, rank(node, selector)), Number.POSITIVE_INFINITY);
  return matches.filter((node) => rank(node, selector) === best);
}

/** What the caller of a selector that missed may have meant. */
export function nearestItems(layout: Layout, { text, elementId }: Selector, limit: number): Item[] {
  const wanted = text ?? shortId(elementId ?? "");
  const score = ({ names, node, kind }: Item) =>
    Math.max(...[...names, shortId(node.element.id ?? "")].map((name) => (name ? likeness(name, wanted) : 0))) +
    (kind === "control" ? 0.01 : 0);
  return layout.items
    .filter((item) => !item.node.ofKeyboard && (item.names.length > 0 || item.node.element.id))
    .map((item) => ({ item, score: score(item) }))
    .sort((a, b) => b.score - a.score)
    .slice(0, limit)
    .map(({ item }) => item);
}

const MAX_NAME_LENGTH = 200;

function selectorsOf(node: Node): Selector[] {
  const names = (node.item?.names ?? namesOf(node.element)).filter((name) => name.length <= MAX_NAME_LENGTH);
  const byText = names.slice(0, 3).map((text) => ({ text }));
  const byId = node.element.id?.trim() ? [{ elementId: node.element.id }] : [];
  // In a list an id names a slot, and a text names the row.
  return node.list && !isField(node.element) ? [...byText, ...byId] : [...byId, ...byText];
}

/** Arguments for tapOn that find an element again on another run. They never hold a field's content. */
export function selectorFor(screen: Screen, element: Element): Target | undefined {
  const layout = layoutOf(screen);
  const node = layout.nodes.find((each) => each.element === element);
  if (!node) return undefined;
  const isIt = (match: Node | undefined) => match !== undefined && (match.item ?? match) === (node.item ?? node);
  const findsOnlyIt = (target: Target) => {
    const found = likeliest(findMatches(layout, target), target);
    return found.length === 1 && isIt(found[0]);
  };
  const own = selectorsOf(node);
  const around = layout.items.filter(
    (item) =>
      item !== node.item &&
      (node.row && node.row !== node ? isWithin(item.node, node.row) : sameLine(item.box, element.bounds)),
  );
  const containers = around.slice(0, 4).flatMap((item) => selectorsOf(item.node));
  const inRow = own.flatMap((selector) => containers.map((container) => ({ ...selector, container })));
  const unique = [...own, ...inRow].find(findsOnlyIt);
  if (unique) return unique;
  return own
    .map((each) => ({ ...each, index: findMatches(layout, each).findIndex(isIt) }))
    .find(({ index }) => index >= 0);
}
