import type { Bounds, Element } from "../../../../protocol/models/screen.js";
import { hasSize, widthOf } from "../../../screen/geometry.js";
import { descend } from "../../../screen/tree.js";
import { around } from "./around.js";

/** The system gives every keyboard's window a view with this id. */
const INPUT_AREA = "android:id/inputArea";
/** Keys that span less of their window than this float, or are a toolbar at its side. */
const DOCKED_SHARE = 0.7;
/** Fewer may be all that a docked keyboard tells accessibility of. */
const MIN_FLOATING_KEYS = 4;

const hasInputArea = (window: Element) => descend([window]).some(({ id }) => id === INPUT_AREA);

/** A keyboard may show a sheet with buttons in place of its keys, as Gboard does to offer handwriting. */
function showsSheet(window: Element): boolean {
  const views = descend(window.children);
  const hasKeys = views.some(({ label, text }) => (label ?? text)?.length === 1);
  return !hasKeys && views.some(({ role, text }) => role === "button" && text);
}

/** A keyboard's window may be larger than its keys, and lets touches through beside and above them. */
function keysArea(window: Element): Bounds | undefined {
  const keys = descend(window.children).filter((key) => (key.clickable || key.label) && hasSize(key.bounds));
  const box = around(keys.map(({ bounds }) => bounds));
  if (!box) return undefined;
  const floats = keys.length >= MIN_FLOATING_KEYS && widthOf(box) < widthOf(window.bounds) * DOCKED_SHARE;
  return floats ? box : { ...window.bounds, top: box.top };
}

/** Parts the soft keyboard from the other windows. `keyboardApp` is the package of the device's default one. */
export function setKeyboardApart(
  windows: readonly Element[],
  keyboardApp: string | undefined,
): { others: Element[]; keyboard?: Bounds } {
  // A keyboard's own settings are an app like any other, and then its only window.
  const isOfKeyboardApp = ({ appId }: Element) =>
    appId !== undefined &&
    (appId === keyboardApp || appId.includes(".inputmethod.")) &&
    windows.some((other) => other.appId !== appId);
  const marked = windows.filter(hasInputArea);
  const keyboards = (marked.length > 0 ? marked : windows.filter(isOfKeyboardApp)).filter((each) => !showsSheet(each));
  return {
    others: windows.filter((window) => !keyboards.includes(window)),
    keyboard: keyboards.map(keysArea).find(Boolean),
  };
}
