import type { Bounds, Element } from "../../../../protocol/models/screen.js";
import { hasSize, heightOf, widthOf } from "../../../screen/geometry.js";
import { descend } from "../../../screen/tree.js";
import type { Size } from "./display.js";

const SYSTEM_UI = "com.android.systemui";
const MAX_BAR_SHARE = 0.15;
const GESTURE_HANDLE = /:id\/(home_handle|stashed_handle)$/;
const TASKBAR_VIEW = /:id\/(taskbar_container|navbuttons_view)$/;
/** The launchers of AOSP, Google and most makers. An app's own views may have any id. */
const LAUNCHER = /launcher|\.home$|quickstep/i;

interface Bar {
  /** Absent when touches pass through it. */
  touchable?: Bounds;
}

export function isStrip(bounds: Bounds, { width, height }: Size): boolean {
  const [across, down] = [widthOf(bounds) / width, heightOf(bounds) / height];
  return Math.max(across, down) >= 0.9 && Math.min(across, down) <= MAX_BAR_SHARE;
}

const isHandle = ({ id = "" }: Element) => GESTURE_HANDLE.test(id);
const isButton = (view: Element) => view.clickable && hasSize(view.bounds);

/** Under gesture navigation the bar is a handle alone. Unless that is clickable, a tap on it reaches the app. */
function systemUiBar(window: Element, size: Size): Bar | undefined {
  // The notification shade belongs to the same app, and is no thin strip.
  if (!isStrip(window.bounds, size)) return undefined;
  const views = descend(window.children);
  return views.some(isHandle) && !views.some(isButton) ? {} : { touchable: window.bounds };
}

/** The launcher draws the navigation bar on tablets, and from Android 15 on phones. Its window is taller than the bar. */
function taskbar(window: Element, size: Size): Bar | undefined {
  const views = descend([window]);
  if (!views.some(({ id = "" }) => TASKBAR_VIEW.test(id))) return undefined;
  const buttons = views.filter((view) => isButton(view) && !TASKBAR_VIEW.test(view.id ?? ""));
  if (buttons.length === 0) return {};
  const frame = window.bounds;
  const isAtSide = heightOf(frame) > widthOf(frame) && widthOf(frame) < size.width;
  const touchable = isAtSide ? frame : { ...frame, top: Math.min(...buttons.map(({ bounds }) => bounds.top)) };
  // With one of its folders or menus open, it is a window like any other.
  return isStrip(touchable, size) || isStrip(frame, size) ? { touchable } : undefined;
}

/** Some makers watch for the back gesture with an empty window along each side. */
function edgeStrip(window: Element, size: Size): Bar | undefined {
  const isEmpty = () => !descend([window]).some((view) => view.clickable || view.text || view.label);
  return isStrip(window.bounds, size) && isEmpty() ? { touchable: window.bounds } : undefined;
}

function asBar(window: Element, size: Size): Bar | undefined {
  const { appId = "" } = window;
  if (appId === SYSTEM_UI) return systemUiBar(window, size);
  return LAUNCHER.test(appId) ? taskbar(window, size) : edgeStrip(window, size);
}

/** Parts the status and navigation bars from the other windows. `systemBars` is where they keep touches from the app. */
export function setBarsApart(windows: readonly Element[], size: Size): { content: Element[]; systemBars: Bounds[] } {
  const content: Element[] = [];
  const systemBars: Bounds[] = [];
  for (const window of windows) {
    const bar = asBar(window, size);
    if (!bar) content.push(window);
    else if (bar.touchable) systemBars.push(bar.touchable);
  }
  return { content, systemBars };
}
