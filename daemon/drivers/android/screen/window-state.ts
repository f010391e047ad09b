import type { Bounds } from "../../../../protocol/models/screen.js";
import { activityClass } from "../apps/packages.js";
import { around } from "./around.js";

/** Reads `dumpsys window`. `mCurrentFocus` may name a pop-up or the shade, so the app comes from `mFocusedApp`. */
export function parseForeground(dump: string): { appId: string; activity: string } | undefined {
  const apps: { appId: string; activity: string; hasFocus: boolean }[] = [];
  let hasFocus = false;
  // Each display has a pair of lines, and only the display in use has a focused window.
  for (const [, key, value = ""] of dump.matchAll(/^\s*(mCurrentFocus|mFocusedApp)=(.*)$/gm)) {
    if (key === "mCurrentFocus") hasFocus = value.trim() !== "null";
    const [, appId, name] = /ActivityRecord\{\S+ u\d+ ([\w.]+)\/([^\s}]+)/.exec(value) ?? [];
    if (appId && name) apps.push({ appId, activity: activityClass(appId, name), hasFocus });
  }
  const app = apps.find((candidate) => candidate.hasFocus) ?? apps[0];
  return app && { appId: app.appId, activity: app.activity };
}

/** The visible windows of the main display in `dumpsys window windows`. One that is put away keeps its entry. */
function visibleWindows(dump: string): { name: string; touchable: Bounds | undefined }[] {
  return dump.split(/^\s*Window #\d+ /m).flatMap((entry) => {
    const name = /^Window\{\S+ u\d+ ([^}]*)\}/.exec(entry)?.[1];
    // Android 7 and 8.0 print no `isVisible`.
    const shown = /\bisVisible=(\w+)/.exec(entry) ?? /\bisReadyForDisplay\(\)=(\w+)/.exec(entry);
    const display = /\bmDisplayId=(\d+)/.exec(entry)?.[1] ?? "0";
    return name && shown?.[1] === "true" && display === "0" ? [{ name, touchable: touchableIn(entry) }] : [];
  });
}

/** A region is printed only for a window that does not take touches all over its frame. It may be empty. */
function touchableIn(entry: string): Bounds | undefined {
  const place = /touchable region=SkRegion\((.*)\)/.exec(entry) ?? /\b(?:mFrame|frame)=(\S+)/.exec(entry);
  const boxes = place?.[1]?.matchAll(/(-?\d+),(-?\d+)(?:,|\]\[)(-?\d+),(-?\d+)/g) ?? [];
  const sides = Array.from(boxes, (box) => box.map(Number));
  return around(sides.map(([, left = 0, top = 0, right = 0, bottom = 0]) => ({ left, top, right, bottom })));
}

export function parseKeyboard(dump: string): Bounds | undefined {
  return visibleWindows(dump).find(({ name }) => name === "InputMethod")?.touchable;
}

/** Where the status and navigation bars take touches. Under gesture navigation the latter takes none. */
export function parseBars(dump: string): Bounds[] {
  const bars = visibleWindows(dump).filter(({ name }) => /^(StatusBar|NavigationBar|Taskbar)\d*$/.test(name));
  return bars.flatMap(({ touchable }) => touchable ?? []);
}
