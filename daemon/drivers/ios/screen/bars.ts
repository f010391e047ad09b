import type { Bounds, Element } from "../../../../protocol/models/screen.js";
import { descendants } from "./accessibility.js";
import { exactCenterOf, holdsOrTouches, roughlyEncloses, spans } from "./geometry.js";
import { isWide, type Pose, turned } from "./pose.js";

const BACK_BUTTON = "BackButton";

/** The long sides of the iPhones that have a notch. Larger ones have a Dynamic Island, and smaller ones a Home button. */
const NOTCHED = [812, 844, 896, 926];
export const MIN_IPAD_WIDTH = 700;

/** From the middle of a navigation bar's top row: how far its items reach, and where the bar ends. */
const ITEM_REACH = 24;
const BAR_REACH = 32;
/** The lowest that the middle of that row is: on a sheet, under a Dynamic Island. */
const MAX_ROW_MIDDLE = 112;

/** Tab bars, navigation bars, toolbars and segmented controls that came back without their items. */
export function childlessBars(application: Element, keyboard?: Bounds): Element[] {
  return descendants(application).filter(({ role, children, bounds }) => {
    if (role !== "bar" || children.length > 0) return false;
    const center = exactCenterOf(bounds);
    return holdsOrTouches(application.bounds, center) && !(keyboard && holdsOrTouches(keyboard, center));
  });
}

// Unconfirmed: these heights have no source.
function statusBarHeight({ size, fixedSize }: Pose): number {
  if (fixedSize.width >= MIN_IPAD_WIDTH) return 24;
  if (isWide(size)) return 0;
  if (fixedSize.height < Math.min(...NOTCHED)) return 20;
  return NOTCHED.includes(fixedSize.height) ? 44 : 54;
}

/** It belongs to another process, so the tree does not have it. Undefined where there is none over the app. */
export function statusBar(application: Element, pose: Pose): Bounds | undefined {
  const screen = application.bounds;
  const fillsScreen = turned(pose.fixedSize, pose.rotation).width === pose.size.width;
  const strip = { ...screen, bottom: statusBarHeight(pose) };
  if (!fillsScreen || strip.bottom === 0) return undefined;
  // An app that has a control of its own there, and has not scrolled it there, has hidden the status bar.
  const { children } = application;
  const isScrolled = children.some(({ bounds }) => bounds.top < 0);
  const isThere = ({ clickable, bounds }: Element) =>
    clickable && holdsOrTouches(strip, exactCenterOf(bounds)) && !spans(bounds, screen);
  const hasNavigationBar = children.some(({ role, bounds }) => role === "bar" && bounds.top <= MAX_ROW_MIDDLE);
  return children.some(isThere) && !isScrolled && !hasNavigationBar ? undefined : strip;
}

/** A navigation bar often has no element: its back button, title and items are children of the application. */
export function addNavigationBar(application: Element): void {
  const { children, bounds: screen } = application;
  const isTitle = ({ role, bounds }: Element) =>
    role === "heading" && Math.abs(exactCenterOf(bounds).x - exactCenterOf(screen).x) <= 2;
  const isNearTop = ({ bounds }: Element) => bounds.top >= 0 && exactCenterOf(bounds).y <= MAX_ROW_MIDDLE;
  const fitsRow = ({ role, bounds }: Element, middle: number) =>
    role !== "bar" &&
    !spans(bounds, screen) &&
    roughlyEncloses({ ...screen, top: middle - ITEM_REACH, bottom: middle + ITEM_REACH }, bounds);
  const anchor = children.find(
    (each) =>
      (each.id === BACK_BUTTON || isTitle(each)) && isNearTop(each) && fitsRow(each, exactCenterOf(each.bounds).y),
  );
  if (!anchor) return;
  const isItsBar = ({ role, bounds }: Element) => role === "bar" && roughlyEncloses(bounds, anchor.bounds);
  // A bar counts as in front, which it is not while a menu dims the screen.
  const isScrim = ({ clickable, bounds }: Element) => clickable && roughlyEncloses(bounds, screen);
  if (children.some((each) => isItsBar(each) || isScrim(each))) return;

  const middle = exactCenterOf(anchor.bounds).y;
  const at = children.indexOf(anchor);
  const start = children.findLastIndex((each, index) => index < at && !fitsRow(each, middle)) + 1;
  const after = children.findIndex((each, index) => index > at && !fitsRow(each, middle));
  const items = children.slice(start, after === -1 ? undefined : after);
  const bounds = { ...screen, bottom: middle + BAR_REACH };
  children.splice(start, items.length, { role: "bar", className: "NavigationBar", bounds, children: items });
}

const RIGHT_TO_LEFT_LETTER = /[\p{Script=Arabic}\p{Script=Hebrew}]/u;

/** The back button is at the leading edge. Without one, the language of the controls has to tell. */
export function isRightToLeft(application: Element): boolean {
  const elements = descendants(application);
  const back = elements.find(({ id }) => id === BACK_BUTTON);
  if (back) return exactCenterOf(back.bounds).x > exactCenterOf(application.bounds).x;
  const names = elements
    .filter(({ role, clickable }) => role === "heading" || (clickable && role !== "key"))
    .flatMap(({ label, text }) => label ?? text ?? []);
  return names.filter((name) => RIGHT_TO_LEFT_LETTER.test(name)).length > names.length / 2;
}
