/**
 * What is in front of what. No platform lists its elements in the order that it draws them, so a place in the tree
 * settles nothing but the order of the windows.
 */
import type { Bounds } from "../../protocol/models/screen.js";
import { areaOf, encloses, widthOf } from "./geometry.js";
import { isCompact, isWithin, type Layout, type Node } from "./layout.js";

/** Where one element lies, seen from another. */
export type Depth = "front" | "behind" | "unknown";

const frontIf = (isInFront: boolean): Depth => (isInFront ? "front" : "behind");

export function areRelated(a: Node, b: Node): boolean {
  return isWithin(a, b) || isWithin(b, a);
}

/** The largest thing around `node` that does not hold `other`. Two such branches are siblings, or windows. */
export function branchOf(node: Node, other: Node): Node {
  let branch = node;
  while (branch.parent && !isWithin(other, branch.parent)) branch = branch.parent;
  return branch;
}

/** What the driver says: the order of the windows, and the layers of siblings. */
function statedDepth(other: Node, node: Node): Depth {
  if (other.ofKeyboard !== node.ofKeyboard) return frontIf(other.ofKeyboard);
  if (other.window !== node.window) return frontIf(other.order > node.order);
  const [theirs, ours] = [branchOf(other, node).element.layer, branchOf(node, other).element.layer];
  return theirs === undefined || ours === undefined || theirs === ours ? "unknown" : frontIf(theirs > ours);
}

/** iOS may give the items of a bar or a dialog as its siblings. */
function isLooseItemOf(node: Node, frame: Node): boolean {
  const { bounds } = node.element;
  if (node.list !== frame.list || !encloses(frame.element.bounds, bounds)) return false;
  if (frame.element.role === "dialog") return frame.last === frame.order;
  return widthOf(bounds) < widthOf(frame.element.bounds) * 0.9;
}

/** Whether `node` is in a dialog or a bar that `other` is no part of. */
function isRaisedOver(node: Node, other: Node, frame: "dialog" | "bar"): boolean {
  const around = node[frame];
  return around !== undefined && !isWithin(other, around) && !isLooseItemOf(other, around);
}

/** A button, a banner or a row of tabs that stays in place while a list scrolls under it. */
function floatsOver(layout: Layout, node: Node, other: Node): boolean {
  const { list } = other;
  if (!list?.visible || isWithin(node, list)) return false;
  const branch = branchOf(node, other);
  return isCompact(branch, layout.screen) && areaOf(branch.element.bounds) * 2 < areaOf(list.visible);
}

/** Where `other` lies, seen from `node`. Neither may be inside the other. */
export function depthOf(layout: Layout, other: Node, node: Node): Depth {
  const stated = statedDepth(other, node);
  if (stated !== "unknown") return stated;
  for (const frame of ["dialog", "bar"] as const) {
    if (other === other[frame] && isLooseItemOf(node, other)) return "behind";
    const [theirs, ours] = [isRaisedOver(other, node, frame), isRaisedOver(node, other, frame)];
    if (theirs !== ours) return frontIf(theirs);
  }
  const [theirs, ours] = [floatsOver(layout, other, node), floatsOver(layout, node, other)];
  return theirs === ours ? "unknown" : frontIf(theirs);
}

/** The dialog in front takes every touch, also those beside it. */
export function isBehindDialog({ modal }: Layout, node: Node): boolean {
  if (!modal || node.element.notice || areRelated(node, modal)) return false;
  return statedDepth(node, modal) !== "front" && !isLooseItemOf(node, modal);
}

function pageOver(layout: Layout, node: Node): Node | undefined {
  const { visible } = node;
  if (!visible || node.element.notice) return undefined;
  return layout.pages.find(
    (page) => !areRelated(page, node) && encloses(page.visible, visible) && statedDepth(page, node) === "front",
  );
}

export function isBehindPage(layout: Layout, node: Node): boolean {
  const page = pageOver(layout, node);
  return page !== undefined && !page.dialog && page.window !== layout.modal?.window;
}

/** The dialog, page or scrim that the whole of an element is known to be behind. */
export function hiddenBy(layout: Layout, node: Node): Node | undefined {
  return isBehindDialog(layout, node) ? layout.modal : pageOver(layout, node);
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
