/**
 * What is in front of what. No platform lists its elements in the order that it draws them, so a place in the tree
 * settles nothing but the order of the windows.
 */
import type { Bounds } from "../../protocol/models/screen.js";
import { areaOf, boxOf, encloses, intersect, union, widthOf } from "./geometry.js";
import {
  type Cover,
  isCompact,
  isList,
  isWithin,
  type Layout,
  type Node,
  outsideTheTree,
  type Placed,
  takesTouches,
} from "./layout.js";

/** Where one element lies, seen from another. */
export type Depth = "front" | "behind" | "unknown";

const MAX_PAGES = 32;
/** The least share of the screen that hides what is behind it. A bare layer that is smaller lies over a card, to take its taps. */
const HIDING_SHARE = { withContent: 1 / 12, bare: 1 / 2 };

const frontIf = (isInFront: boolean): Depth => (isInFront ? "front" : "behind");

export function areRelated(a: Node, b: Node): boolean {
  return isWithin(a, b) || isWithin(b, a);
}

/** It takes touches in order to scroll, even while it has too little in it to do so. */
function isScroller({ element }: Node): boolean {
  return isList(element) || element.role === "web" || element.className.endsWith("ScrollView");
}

function isSolid(node: Node): boolean {
  return takesTouches(node) || Boolean(node.isInteractive) || node === node.bar || node === node.dialog;
}

/** No touch on it goes on to what is behind it. */
export function stopsTouches(node: Node): boolean {
  return isSolid(node) || isScroller(node);
}

/** The box around the texts and controls in an element. */
function contentBox({ nodes }: Layout, { order, last }: Node): Bounds | undefined {
  let box: Bounds | undefined;
  for (let at = order + 1; at <= last; at++) {
    const item = nodes[at]?.item;
    if (item && item.kind !== "container" && item.node.order > order) box = box ? union(box, item.box) : item.box;
  }
  return box;
}

/** The part of a thing that stops touches that is sure to. A list is often clear where it has no rows, as over a header. */
export function solidPart(layout: Layout, node: Placed): Bounds | undefined {
  if (isSolid(node)) return node.visible;
  const content = contentBox(layout, node);
  return content && intersect(content, node.visible);
}

/** The largest thing around `node` that does not hold `other`. Two such branches are siblings, or windows. */
function branchOf(node: Node, other: Node): Node {
  let branch = node;
  while (branch.parent && !isWithin(other, branch.parent)) branch = branch.parent;
  return branch;
}

/** What the driver says: the order of the windows, and the layers of siblings. */
export function statedDepth(other: Node, node: Node): Depth {
  if (other.ofKeyboard !== node.ofKeyboard) return frontIf(other.ofKeyboard);
  if (other.window !== node.window) return frontIf(other.order > node.order);
  const [theirs, ours] = [branchOf(other, node).element.layer, branchOf(node, other).element.layer];
  return theirs === undefined || ours === undefined || theirs === ours ? "unknown" : frontIf(theirs > ours);
}

/** iOS may give the items of a bar or a dialog as its siblings. A bar's then follow it. */
function isLooseItemOf(node: Node, frame: Node): boolean {
  const { bounds } = node.element;
  if (node.list !== frame.list || !encloses(frame.element.bounds, bounds)) return false;
  if (frame.element.role === "dialog") return frame.last === frame.order;
  return node.order > frame.order && widthOf(bounds) < widthOf(frame.element.bounds) * 0.9;
}

/** Whether `node` is in a dialog or a bar that `other` is no part of. */
function isRaisedOver(node: Node, other: Node, frame: "dialog" | "bar"): boolean {
  const around = node[frame];
  return around !== undefined && !isWithin(other, around) && !isLooseItemOf(other, around);
}

/** A button, a banner or a row of tabs that stays in place while a list scrolls under it. */
function floatsOver(layout: Layout, node: Node, other: Node): boolean {
  const branch = branchOf(node, other);
  // A flat tree puts the parts of every page straight into the window, those of a page behind too.
  if (!branch.parent?.parent || !isCompact(branch, layout.screen)) return false;
  for (let list: Node | undefined = other; list && list !== branch.parent; list = list.parent) {
    if (list.visible && isScroller(list) && areaOf(list.visible) > areaOf(branch.element.bounds) * 2) return true;
  }
  return false;
}

/** Where `other` lies, seen from `node`. Neither may be inside the other. */
export function depthOf(layout: Layout, other: Node, node: Node): Depth {
  const stated = statedDepth(other, node);
  if (stated !== "unknown") return stated;
  for (const frame of ["dialog", "bar"] as const) {
    // What looks like a bar's item may as well be a small button that has scrolled under it.
    if (other === other[frame] && isLooseItemOf(node, other)) return frame === "bar" ? "unknown" : "behind";
    const [theirs, ours] = [isRaisedOver(other, node, frame), isRaisedOver(node, other, frame)];
    if (theirs !== ours) return frontIf(theirs);
  }
  const [theirs, ours] = [floatsOver(layout, other, node), floatsOver(layout, node, other)];
  return theirs === ours ? "unknown" : frontIf(theirs);
}

function webViewAround({ parent }: Node): Node | undefined {
  return !parent || parent.element.role === "web" ? parent : webViewAround(parent);
}

/** Web pages also call a strip along their edge a dialog, such as a note on cookies, which may leave the page working. */
function isBanner({ visible: box }: Node, page: Bounds | undefined): boolean {
  if (!box || !page) return false;
  const isAtEdge = box.top <= page.top || box.bottom >= page.bottom;
  return isAtEdge && areaOf(box) * 2 < areaOf(page);
}

/** Whether the dialog in front takes the touches meant for an element, also those beside the dialog itself. */
function dialogOver({ modal }: Layout, node: Node): "surely" | "perhaps" | undefined {
  if (!modal || node.element.notice || areRelated(node, modal)) return undefined;
  // A page that was asked has said what its dialog covers.
  if (modal.element.inPage) return undefined;
  if (statedDepth(node, modal) === "front" || isLooseItemOf(node, modal)) return undefined;
  const web = webViewAround(modal);
  if (web && !isWithin(node, web)) return undefined;
  return isBanner(modal, web?.visible) ? "perhaps" : "surely";
}

/** A web page's dialog that may or may not have put a backdrop over an element. */
export function bannerOver(layout: Layout, node: Node): Node | undefined {
  return dialogOver(layout, node) === "perhaps" ? layout.modal : undefined;
}

/** Whether the driver may have put an element in front of any other. */
function hasStatedPlace(node: Node): boolean {
  return node.parent ? node.element.layer !== undefined || hasStatedPlace(node.parent) : node.order > 0;
}

function pagesOf(layout: Layout): Cover[] {
  const whole = areaOf(boxOf(layout.screen));
  return layout.placed
    .filter((node) => areaOf(node.visible) >= whole * HIDING_SHARE.withContent && stopsTouches(node))
    .filter(hasStatedPlace)
    .sort((a, b) => areaOf(b.visible) - areaOf(a.visible) || (b.element.layer ?? 0) - (a.element.layer ?? 0))
    .slice(0, MAX_PAGES)
    .flatMap((node) => {
      const box = solidPart(layout, node);
      const hasContent = layout.nodes.slice(node.order + 1, node.last + 1).some(({ item }) => item?.names.length);
      return box && (hasContent || areaOf(box) >= whole * HIDING_SHARE.bare) ? [{ node, box }] : [];
    });
}

function pageOver(layout: Layout, node: Node): Node | undefined {
  const { visible } = node;
  if (!visible || node.element.notice) return undefined;
  layout.pages ??= pagesOf(layout);
  const hides = ({ node: page, box }: Cover) =>
    !areRelated(page, node) && encloses(box, visible) && statedDepth(page, node) === "front";
  return layout.pages.find(hides)?.node;
}

/** Left in the tree by a page or a scrim that lies over it. What is behind a dialog is still of the page. */
export function isBehindPage(layout: Layout, node: Node): boolean {
  const page = pageOver(layout, node);
  return page !== undefined && !page.dialog && page.window !== layout.modal?.window;
}

/** The dialog, page or scrim that the whole of an element is known to be behind. */
export function hiddenBy(layout: Layout, node: Node): Node | undefined {
  const { inPage, bounds } = node.element;
  if (inPage?.coveredBy) return outsideTheTree({ role: "group", className: "", label: inPage.coveredBy, bounds });
  return dialogOver(layout, node) === "surely" ? layout.modal : pageOver(layout, node);
}

/** Known to be behind a dialog, a page or a scrim. Cheap enough to ask of every element. */
export function isHidden(layout: Layout, node: Node): boolean {
  return hiddenBy(layout, node) !== undefined;
}

/** Hidden, or wholly under the keyboard or one of the system's bars. */
export function isPlainlyCovered(layout: Layout, node: Node): boolean {
  const { visible } = node;
  if (!visible || node.ofKeyboard || node.element.notice) return false;
  const isOver = (strip: Bounds | undefined) => strip !== undefined && encloses(strip, visible);
  return isOver(layout.screen.keyboard) || Boolean(layout.screen.systemBars?.some(isOver)) || isHidden(layout, node);
}
