import { contains, cropped } from "../../../daemon/drivers/virtual/app/boxes.js";
import { type Scene, softKeys, type View } from "../../../daemon/drivers/virtual/app/index.js";
import { flatten } from "../../../daemon/drivers/virtual/app/view.js";
import type { Bounds, Point } from "../../../protocol/models/screen.js";
import { type FakeDevice, KEYBOARD_APP } from "./device.js";

const SYSTEM_UI = "com.android.systemui";
const LAUNCHER = "com.google.android.apps.nexuslauncher";
export const STATUS_BAR_DP = 24;
const NAVIGATION_BAR_DP = 48;

export interface Window {
  kind: "statusBar" | "navigationBar" | "keyboard" | "stylusSheet" | "suggestions" | "app";
  /** As the window manager calls it. */
  name: string;
  root: View;
  /** Where it takes touches, when that is not all of it. Null is nowhere. */
  region?: Bounds | null;
}

const view = (appId: string, bounds: Bounds, facts = {}) =>
  ({ className: "android.widget.FrameLayout", appId, bounds, children: [], ...facts }) as View;

export const pixels = ({ screen }: FakeDevice, dp: number) => Math.round((dp * screen.dpi) / 160);

/** Gesture navigation came with Android 10. */
export const hasGestures = ({ faults, apiLevel }: FakeDevice) => apiLevel >= 29 && !faults.navigationButtons;

function statusBar(device: FakeDevice, { width }: Scene): Window {
  const bounds = { left: 0, top: 0, right: width, bottom: pixels(device, STATUS_BAR_DP) };
  const clock = view(SYSTEM_UI, { ...bounds, left: 40, right: 140 }, { className: "android.widget.TextView" });
  const root = view(SYSTEM_UI, bounds, { id: "status_bar", children: [{ ...clock, text: "9:41" }] });
  return { kind: "statusBar", name: "StatusBar", root };
}

/** System UI's up to Android 14, and from 15 the launcher's, whose window is taller than the bar. */
function navigationBar(device: FakeDevice, { width, height }: Scene): Window {
  const isTaskbar = device.apiLevel >= 35;
  const appId = isTaskbar ? LAUNCHER : SYSTEM_UI;
  const bar = { left: 0, top: height - pixels(device, NAVIGATION_BAR_DP), right: width, bottom: height };
  const third = (at: number) => ({ ...bar, left: (width * at) / 3, right: (width * (at + 1)) / 3 });
  const buttons = Object.entries({ back: "Back", home: "Home", recent_apps: "Overview" }).map(([id, label], at) =>
    view(appId, third(at), { className: "android.widget.ImageView", id, label, clickable: true }),
  );
  const handle = view(appId, third(1), { id: isTaskbar ? "stashed_handle" : "home_handle" });
  const children = hasGestures(device) ? [handle] : buttons;
  const region = hasGestures(device) ? null : isTaskbar ? bar : undefined;
  if (!isTaskbar) {
    const name = device.apiLevel >= 29 ? "NavigationBar0" : "NavigationBar";
    return { kind: "navigationBar", name, region, root: view(appId, bar, { children }) };
  }
  const frame = { ...bar, top: height - pixels(device, 166) };
  const inner = view(appId, bar, { id: "navbuttons_view", children });
  const root = view(appId, frame, { id: "taskbar_container", children: [inner] });
  return { kind: "navigationBar", name: "Taskbar", region, root };
}

function keyboard(device: FakeDevice, { keyboard: whole, height }: Scene): Window[] {
  if (!whole) return [];
  const region = { ...whole, bottom: height };
  const handwriting = device.settings.get("secure/stylus_handwriting_enabled") !== "0";
  const offersStylus = device.setup.kind !== "phone" && device.apiLevel >= 34 && handwriting;
  const keys = [{ name: "More features", bounds: { ...whole, bottom: whole.top + 20 } }, ...softKeys(whole)];
  const line = (at: number) => ({ ...whole, top: whole.top + 150 * at, bottom: whole.top + 150 * (at + 1) });
  const children =
    offersStylus || device.faults.stylusSheet
      ? [
          view(KEYBOARD_APP, line(0), { className: "android.widget.TextView", text: "Try out your stylus" }),
          view(KEYBOARD_APP, line(1), { className: "android.widget.Button", text: "Cancel", clickable: true }),
        ]
      : keys.map(({ name, bounds }) => view(KEYBOARD_APP, bounds, { label: name, clickable: true }));
  const area = view(KEYBOARD_APP, region, { id: "android:id/inputArea", children });
  const root = view(KEYBOARD_APP, { ...region, top: pixels(device, STATUS_BAR_DP) }, { children: [area] });
  return [{ kind: children[0].text ? "stylusSheet" : "keyboard", name: "InputMethod", root, region }];
}

/** An auto-complete list, under the focused field. It says that it has the focus, which the field keeps. */
function suggestions({ faults }: FakeDevice, { roots, appId }: Scene): Window[] {
  const field = flatten(roots).find(({ focused }) => focused);
  if (!field || !faults.suggestions) return [];
  const row = (at: number) => ({ ...field.bounds, top: field.bounds.bottom + 120 * at });
  const rows = faults.suggestions.map((text, at) =>
    view(
      appId,
      { ...row(at), bottom: row(at + 1).top },
      { className: "android.widget.TextView", text, clickable: true },
    ),
  );
  const bounds = { ...row(0), bottom: row(rows.length).top };
  const list = view(appId, bounds, { className: "android.widget.ListView", focused: true, children: rows });
  return [{ kind: "suggestions", name: "PopupWindow:4e1f0c2", root: view(appId, bounds, { children: [list] }) }];
}

/** Every window that shows, from the front. The app draws under the bars, as all do from Android 15. */
export function windowsOf(device: FakeDevice, scene: Scene): Window[] {
  const roots = device.faults.noWindow ? [] : scene.roots.toReversed();
  const name = `${scene.appId}/${scene.appId}.MainActivity`;
  return [
    navigationBar(device, scene),
    statusBar(device, scene),
    ...keyboard(device, scene),
    ...suggestions(device, scene),
    ...roots.map((root): Window => ({ kind: "app", name, root: { appId: scene.appId, ...root } })),
  ];
}

/** Where a window takes touches, within the screen. */
export function touchableOf({ root, region }: Window, { width, height }: Scene) {
  return region === null
    ? undefined
    : cropped(region ?? root.bounds, { left: 0, top: 0, right: width, bottom: height });
}

/** The window that a finger comes down on, and the button of it that is there. */
export function windowAt(device: FakeDevice, point: Point) {
  const scene = device.player.scene();
  const window = windowsOf(device, scene).find((each) => {
    const touchable = touchableOf(each, scene);
    return touchable && contains(touchable, point);
  });
  const button = window && flatten([window.root]).findLast((each) => each.clickable && contains(each.bounds, point));
  return { window, button };
}
