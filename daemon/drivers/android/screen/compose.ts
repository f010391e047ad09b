import type { AppTrouble, Bounds, Element, Screen } from "../../../../protocol/models/screen.js";
import { areaOf } from "../../../screen/geometry.js";
import { type Metrics, rotatedSize } from "./display.js";
import { descend, type Hierarchy } from "./hierarchy.js";
import { setBarsApart } from "./system-bars.js";

/** A keyboard's window may be taller than its keys, and lets touches through above them. */
function keysArea(window: Element): Bounds | undefined {
  const keys = [...descend(window.children)].filter((key) => (key.clickable || key.label) && areaOf(key.bounds) > 0);
  if (keys.length === 0) return undefined;
  return { ...window.bounds, top: Math.min(...keys.map((key) => key.bounds.top)) };
}

/** The system's own dialogs are known by their buttons' ids, which no language changes. */
function troubleIn(windows: readonly Element[]): AppTrouble | undefined {
  const elements = [...descend(windows.filter(({ appId }) => appId === "android"))];
  if (!elements.some(({ id }) => id?.startsWith("android:id/aerr_"))) return undefined;
  const byId = (name: string) => elements.find(({ id }) => id === `android:id/${name}`);
  const title = byId("alertTitle")?.text;
  return byId("aerr_wait")
    ? { kind: "not_responding", message: title ?? "The app isn't responding" }
    : { kind: "crashed", message: title ?? "The app has stopped" };
}

interface Surroundings {
  metrics: Metrics;
  /** The package whose window, where the hierarchy has one, is the soft keyboard. */
  keyboardApp?: string;
  /** Where the keyboard is, when that is known from elsewhere. */
  keyboard?: Bounds;
}

export function composeScreen({ rotation, windows, toasts }: Hierarchy, surroundings: Surroundings): Screen {
  const { metrics, keyboardApp } = surroundings;
  const size = rotatedSize(metrics, rotation);
  const { content, systemBars } = setBarsApart(windows, size);
  // A keyboard's own settings are an app like any other, and then its only window.
  const isKeyboard = ({ appId }: Element) =>
    appId !== undefined &&
    (appId === keyboardApp || appId.includes(".inputmethod.")) &&
    content.some((other) => other.appId !== appId);
  const keyboard = surroundings.keyboard ?? content.filter(isKeyboard).map(keysArea).find(Boolean);
  // Android lists windows from the front.
  const roots = content.filter((window) => !isKeyboard(window)).reverse();
  const appId = roots.toSorted((a, b) => areaOf(a.bounds) - areaOf(b.bounds)).at(-1)?.appId;
  const trouble = troubleIn(roots);
  return {
    ...size,
    rotation,
    density: metrics.density,
    roots: [...toasts, ...roots],
    ...(appId && { appId }),
    ...(keyboard && { keyboard }),
    ...(systemBars.length > 0 && { systemBars }),
    ...(trouble && { trouble }),
  };
}
