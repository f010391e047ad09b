import type { Appearance, StatusBar } from "../../../../protocol/models/device-state.js";
import type { Bounds, Element, ElementFacts, Point, Screen } from "../../../../protocol/models/screen.js";
import type { AppElement, AppElementKind } from "../../../../protocol/virtual-app.js";
import { contains, cropped, moved } from "./boxes.js";

/** The element of the app file that a view shows. */
export interface Source {
  spec: AppElement;
  /** Unique on its screen, and the same from one layout to the next. */
  key: string;
  /** Which copy of the nearest `repeat` it belongs to, from 1. */
  index?: number;
}

/** An element, with what drawing it and acting on it need beyond what a device reports. */
export interface View extends ElementFacts {
  children: View[];
  /** Its whole box, where `bounds` is the part that its scrolling parents leave visible. */
  frame?: Bounds;
  look?: AppElementKind | "title" | "back" | "detail" | "page" | "sheet" | "scrim";
  tone?: AppElement["tone"];
  source?: Source;
  /** How far it can scroll, in points. */
  scroll?: { key: string; offset: number; max: number };
  /** It came late, and is still pushing its neighbours aside. */
  slidingIn?: boolean;
  /** How far round a spinner is, in radians. */
  angle?: number;
  /** It is a screen that another one covers, or is taking the place of. */
  behind?: boolean;
}

/** Everything that a picture of the screen shows. */
export interface Scene extends Screen {
  /** In drawing order, as all children are: the last is in front. */
  roots: View[];
  /** The whole keyboard. While it slides, part of it is below the screen. */
  keyboard?: Bounds;
  /** Not among `roots`, and no obstacle to a touch. */
  toast?: { text: string; bounds: Bounds; ageMs: number };
  /** The app's window is not there yet, and `roots` is empty. */
  noWindow?: boolean;
  /** A transition is under way, and no touch reaches the app. */
  swallowsTouches?: boolean;
  /** A name for each thing that is moving and will come to rest. */
  moves: string[];
  /** The screen that shows, dimmed, behind a dialog or a sheet, and is not in the tree. */
  backdrop?: View[];
  appearance: Appearance;
  accent: string;
  textScale: number;
  statusBar: StatusBar;
  /** In points, for a double that draws its platform's own. */
  statusBarHeight?: number;
  banner?: { title: string; body: string };
}

export function toElement(view: View): Element {
  const { frame, look, tone, source, scroll, slidingIn, angle, behind, children, ...facts } = view;
  return { ...facts, children: children.map(toElement) };
}

/** The tree alone, without the toast. The keyboard is only `keyboard`: its keys are not in the tree. */
export function toScreen(scene: Scene): Screen {
  const { appearance, accent, textScale, statusBar, statusBarHeight, banner, backdrop, ...rest } = scene;
  const { toast, noWindow, swallowsTouches, moves, roots, ...facts } = rest;
  return { ...facts, roots: roots.map(toElement) };
}

/** Gives each its place in the drawing order. */
export function inLayers(views: View[]): View[] {
  return views.length > 1 ? views.map((view, layer) => ({ ...view, layer })) : views;
}

/** Moves views by whole units. What leaves `within` is cut off, or left out. */
export function shifted(views: View[], by: Point, within: Bounds): View[] {
  const whole = { x: Math.round(by.x), y: Math.round(by.y) };
  return views.flatMap((view) => {
    const bounds = cropped(moved(view.bounds, whole), within);
    if (bounds.right <= bounds.left || bounds.bottom <= bounds.top) return [];
    const frame = moved(view.frame ?? view.bounds, whole);
    return [{ ...view, bounds, frame, children: shifted(view.children, whole, within) }];
  });
}

/** Back to front, parents before their children. */
export function flatten(views: View[]): View[] {
  return views.flatMap((view) => [view, ...flatten(view.children)]);
}

export type HitTest = (views: View[], point: Point) => View[];

/** The frontmost view at a point and its ancestors, innermost first. */
export function viewsAt(views: View[], point: Point): View[] {
  const backToFront = views.every(({ layer }) => layer !== undefined)
    ? views.toSorted((a, b) => (a.layer ?? 0) - (b.layer ?? 0))
    : views;
  for (const view of backToFront.toReversed()) {
    if (view.notice) continue;
    const inner = viewsAt(view.children, point);
    if (inner.length > 0 || contains(view.bounds, point)) return [...inner, view];
  }
  return [];
}

/** The views that a finger would come down on, innermost first. There are none under the keyboard. */
export function touchedAt({ roots, keyboard }: Scene, point: Point, hitTest = viewsAt): View[] {
  return keyboard && contains(keyboard, point) ? [] : hitTest(roots, point);
}

/** The view that takes a tap at a point. */
export function takerAt(scene: Scene, point: Point, hitTest = viewsAt): View | undefined {
  return touchedAt(scene, point, hitTest).find((view) => view.clickable || view.longClickable);
}

/** What a person would call it. */
export function nameOf(view: View): string | undefined {
  if (view.role === "field") return view.hint ?? view.label;
  return view.text ?? view.label ?? view.children.map(nameOf).find(Boolean);
}
