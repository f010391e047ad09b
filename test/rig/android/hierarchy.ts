import { cropped } from "../../../daemon/drivers/virtual/app/boxes.js";
import type { Scene, View } from "../../../daemon/drivers/virtual/app/index.js";
import type { Bounds } from "../../../protocol/models/screen.js";
import type { FakeDevice } from "./device.js";
import { isClickable } from "./hit-test.js";
import { pixels, touchableOf, windowsOf } from "./windows.js";

const ESCAPES = { "&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;" };
const DECLARATION = "<?xml version='1.0' encoding='UTF-8' standalone='yes' ?>";
/** Android 14's `uiautomator dump` writes neither `drawing-order` nor `hint`, and later ones write both. */
const FULLER_DUMP_API = 35;

/** A view as accessibility tells of it. */
export interface Node {
  view: View;
  attributes: Record<string, unknown>;
  children: Node[];
}

const escapeXml = (text: string) =>
  text.replace(/[&<>"]|[^\x20-\uffff]/gu, (character) => ESCAPES[character] ?? `&#${character.codePointAt(0)};`);

/**
 * ViewGroup's order for accessibility: what lies wholly above comes first, then left before right, higher before
 * lower, and larger before smaller. Of two equal boxes either may come first, so here it is the one in front.
 */
function byPosition(one: View, other: View) {
  const [a, b] = [one.frame ?? one.bounds, other.frame ?? other.bounds];
  if (a.bottom <= b.top) return -1;
  if (a.top >= b.bottom) return 1;
  return a.left - b.left || a.top - b.top || b.bottom - a.bottom || b.right - a.right;
}

function attributesOf(view: View, appId: string, { left, top, right, bottom }: Bounds) {
  const flags = ["checkable", "checked", "clickable", "enabled", "focusable", "focused", "scrollable"];
  const state = { ...view, clickable: isClickable(view), enabled: !view.disabled };
  return {
    // An empty field shows its hint, and Android reports that as its text.
    text: view.text || view.hint || "",
    "resource-id": view.id && (view.id.includes(":") ? view.id : `${appId}:id/${view.id}`),
    class: view.className,
    package: appId,
    "content-desc": view.label,
    ...Object.fromEntries(flags.map((flag) => [flag, Boolean(state[flag])])),
    "long-clickable": Boolean(view.longClickable),
    password: Boolean(view.password),
    selected: Boolean(view.selected),
    bounds: `[${Math.round(left)},${Math.round(top)}][${Math.round(right)},${Math.round(bottom)}]`,
  };
}

/** What cannot be seen within `clip` is left out. */
function nodeOf(view: View, appId: string, clip: Bounds, order = 0): Node[] {
  const bounds = cropped(view.bounds, clip);
  if (bounds.right <= bounds.left || bounds.bottom <= bounds.top) return [];
  const children = view.children
    .toReversed()
    .sort(byPosition)
    .flatMap((child) => nodeOf(child, child.appId ?? appId, clip, view.children.indexOf(child) + 1));
  const attributes = { ...attributesOf(view, appId, bounds), "drawing-order": order, hint: view.hint };
  return [{ view, attributes, children }];
}

/** A screen that an app file captured from a device is in a device's shape already. */
function capturedNodeOf(view: View, appId: string): Node {
  const attributes = { ...attributesOf(view, appId, view.bounds), "drawing-order": view.layer ?? 0, hint: view.hint };
  return { view, attributes, children: view.children.map((child) => capturedNodeOf(child, child.appId ?? appId)) };
}

/** The roots of the windows that accessibility reports, from the front: those that take touches, cut to where they do. */
export function rootsOf(device: FakeDevice, scene: Scene, { allWindows = true } = {}): Node[] {
  const windows = windowsOf(device, scene);
  const isCaptured = device.player.apps.front.visit.screen.capture !== undefined;
  return (allWindows ? windows : windows.filter(({ kind }) => kind === "app").slice(0, 1)).flatMap((window) => {
    const { root, kind } = window;
    if (isCaptured && kind === "app") return capturedNodeOf(root, root.appId ?? scene.appId);
    const touchable = touchableOf(window, scene);
    return touchable ? nodeOf(root, root.appId ?? scene.appId, touchable) : [];
  });
}

function write(attributes: object, missing?: string) {
  const entries = Object.entries(attributes).filter(([, value]) => (value ?? missing) !== undefined);
  return entries.map(([name, value]) => `${name}="${escapeXml(String(value ?? missing))}"`).join(" ");
}

/** What `uiautomator dump` writes: one line, the active window alone, and every attribute even when empty. */
export function dumpXml(device: FakeDevice, scene: Scene) {
  const node = ({ attributes, children }: Node, index: number) => {
    const { "drawing-order": _order, hint: _hint, ...older } = attributes;
    const opening = `<node ${write({ index, ...(device.apiLevel >= FULLER_DUMP_API ? attributes : older) }, "")}`;
    return children.length > 0 ? `${opening}>${children.map(node).join("")}</node>` : `${opening} />`;
  };
  const [root] = rootsOf(device, scene, { allWindows: false });
  return root && `${DECLARATION}<hierarchy rotation="${scene.rotation}">${node(root, 0)}</hierarchy>`;
}

/** What the on-device server's `source` gives: indented, named by class, front window first, and a toast last. */
export function sourceXml(device: FakeDevice, scene: Scene, { allWindows = false, allSelected = false, toast = "" }) {
  const node = ({ view, attributes, children }: Node, index: number, indent: string) => {
    const more = {
      displayed: true,
      "showing-hint": !view.text && Boolean(view.hint),
      heading: view.role === "heading",
      "max-text-length": view.source?.spec.maxLength,
      ...(allSelected && view.focused && view.text && { "selection-start": 0, "selection-end": view.text.length }),
    };
    const opening = `${indent}<${view.className} ${write({ index, ...attributes, ...more })}`;
    const inner = children.map((child, at) => node(child, at, `${indent}  `)).join("");
    return inner ? `${opening}>\r\n${inner}${indent}</${view.className}>\r\n` : `${opening} />\r\n`;
  };
  const lines = rootsOf(device, scene, { allWindows }).map((root, index) => node(root, index, "  "));
  if (toast) {
    const facts = { package: "com.android.settings", class: "android.widget.Toast", text: toast };
    lines.push(`  <android.widget.Toast ${write({ index: lines.length, ...facts, displayed: true })} />\r\n`);
  }
  // Its height leaves out the navigation bar.
  const size = { width: scene.width, height: scene.height - pixels(device, 48) };
  const root = `${DECLARATION}\r\n<hierarchy ${write({ index: 0, class: "hierarchy", rotation: scene.rotation, ...size })}`;
  return lines.length > 0 ? `${root}>\r\n${lines.join("")}</hierarchy>` : `${root} />`;
}
