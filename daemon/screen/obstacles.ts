import type { Bounds } from "../../protocol/models/screen.js";
import { centerOf, holds, intersect } from "./geometry.js";
import { type Cover, isCompact, isWithin, type Layout, type Node, type Placed, takesTouches } from "./layout.js";
import { areRelated, bannerOver, depthOf, solidPart, statedDepth, stopsTouches } from "./stacking.js";
import { namesOf } from "./text.js";

/** What else is at an element's place. */
export interface Obstacles {
  /** These take a touch there. */
  covers: Cover[];
  /** These may. */
  rivals: Cover[];
  /** Its own controls, such as a row's button, which serve where nothing else is left of it. */
  parts: Cover[];
  /** These are taken to be behind it, which nothing states. */
  unlikely: Cover[];
}

type Kind = keyof Obstacles;

const shownOn = (node: Node) => node.item?.names ?? [];

/** Where a touch on an element ends unless something else takes it: itself, its row, its list or its page. */
function receiverOf(target: Node): Node {
  let node = target;
  while (node.parent && !stopsTouches(node)) node = node.parent;
  return node;
}

/** Apps lay a view over or under a card's texts to take its taps. It is bare, or it says what they say. */
function isSurfaceOf({ screen }: Layout, other: Placed, label: Node): boolean {
  if (!takesTouches(other) || !holds(other.visible, centerOf(label.element.bounds))) return false;
  const [text] = namesOf(label.element);
  const names = shownOn(other);
  return names.length === 0
    ? isCompact(other, screen)
    : text !== undefined && names.some((name) => name.includes(text));
}

/** Whether a text's taps go to an enabled view of its own, and not to the control around it. */
export function hasEnabledSurface(layout: Layout, label: Node): boolean {
  const { control } = label;
  if (!control || control === label) return false;
  const isBeside = (other: Node) => isWithin(other, control) && !areRelated(other, label);
  return layout.placed.some((other) => isBeside(other) && !other.element.disabled && isSurfaceOf(layout, other, label));
}

/** For something that has the first claim to a touch on a text, on whichever side of the text it lies. */
function kindBesideText(layout: Layout, other: Placed, label: Node): Kind | undefined {
  if (isSurfaceOf(layout, other, label)) return undefined;
  const depth = depthOf(layout, other, label);
  if (depth === "front") return "covers";
  if (depth === "unknown") return "rivals";
  return takesTouches(other) && shownOn(other).length > 0 ? "rivals" : undefined;
}

function kindOf(layout: Layout, other: Placed, target: Node, receiver: Node): Kind | undefined {
  const { role, clickable, layer } = other.element;
  const isControl = takesTouches(receiver) && (receiver === target || isCompact(receiver, layout.screen));
  if (isWithin(other, isControl ? receiver : target)) {
    const isItsToggle = role === "switch" && target.element.role === "switch";
    if (!takesTouches(other) || isItsToggle) return undefined;
    if (isWithin(other, target)) return "parts";
    return isSurfaceOf(layout, other, target) ? undefined : "rivals";
  }
  if (target.ofKeyboard) return undefined;
  // iOS gives a slider a frame many times its height.
  if (role === "slider" && layer === undefined) return "unlikely";
  if (isWithin(other, receiver)) return kindBesideText(layout, other, target);
  const depth = depthOf(layout, other, receiver);
  if (depth === "front") return "covers";
  if (depth === "behind") return statedDepth(other, receiver) === "unknown" && clickable ? "unlikely" : undefined;
  // A player or a wallpaper that waits for a long press would leave no button working if it were in front.
  const isBackdrop = other.element.longClickable && !clickable && !isCompact(other, layout.screen);
  return isBackdrop ? undefined : "rivals";
}

/** `inFront` are the elements that the device has named at a point of the target. */
export function obstaclesOf(layout: Layout, target: Node, area: Bounds, inFront: readonly Node[]): Obstacles {
  const bars = target.ofKeyboard ? [] : layout.systemBars.map((node) => ({ node, box: node.visible }));
  const found: Obstacles = { covers: bars, rivals: [], parts: [], unlikely: [] };
  const banner = bannerOver(layout, target);
  if (banner) found.rivals.push({ node: banner, box: area });
  const receiver = receiverOf(target);
  for (const node of layout.placed) {
    if (isWithin(target, node) || !intersect(node.visible, area)) continue;
    // A page has settled the order of its own elements.
    if (target.element.inPage && node.element.inPage && !isWithin(node, target)) continue;
    if (inFront.includes(node)) {
      found.covers.push({ node, box: node.visible });
      continue;
    }
    const kind = stopsTouches(node) && kindOf(layout, node, target, receiver);
    if (!kind) continue;
    const box = solidPart(layout, node);
    if (box) found[kind].push({ node, box });
    // Where a list in front has no rows, only its code says whether it passes a touch on.
    if (kind === "covers" && box !== node.visible) found.rivals.push({ node, box: node.visible });
  }
  return found;
}
