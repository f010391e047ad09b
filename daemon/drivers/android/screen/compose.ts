import type { AppTrouble, Bounds, Element, Screen } from "../../../../protocol/models/screen.js";
import { areaOf } from "../../../screen/geometry.js";
import { descend } from "../../../screen/tree.js";
import { type Metrics, rotatedSize } from "./display.js";
import type { Hierarchy } from "./hierarchy.js";
import { setKeyboardApart } from "./keyboard.js";
import { isStrip, setBarsApart } from "./system-bars.js";

/** The system's own dialogs are known by their buttons' ids, which no language changes. */
function troubleIn(windows: readonly Element[]): AppTrouble | undefined {
  const elements = descend(windows.filter(({ appId }) => appId === "android"));
  if (!elements.some(({ id }) => id?.startsWith("android:id/aerr_"))) return undefined;
  const byId = (name: string) => elements.find(({ id }) => id === `android:id/${name}`);
  const title = byId("alertTitle")?.text;
  return byId("aerr_wait")
    ? { kind: "not_responding", message: title ?? "The app isn't responding" }
    : { kind: "crashed", message: title ?? "The app has stopped" };
}

interface ScreenFacts {
  metrics: Metrics;
  /** The package whose window, where the hierarchy has one, is the soft keyboard. */
  keyboardApp?: string;
  /** Where the keyboard is, when that is known from elsewhere. */
  keyboard?: Bounds;
  /** The same of the system's bars. */
  bars?: Bounds[];
}

export function composeScreen({ rotation, windows, toasts }: Hierarchy, facts: ScreenFacts): Screen {
  const { metrics, keyboardApp } = facts;
  const size = rotatedSize(metrics, rotation);
  const { content, systemBars } = setBarsApart(windows, size);
  // Up to Android 10 the open notification shade is the status bar's window.
  systemBars.push(...(facts.bars ?? []).filter((bar) => isStrip(bar, size)));
  const { others, keyboard = facts.keyboard } = setKeyboardApart(content, keyboardApp);
  // Android lists windows from the front.
  const roots = others.toReversed();
  const appId = roots.toSorted((a, b) => areaOf(a.bounds) - areaOf(b.bounds)).at(-1)?.appId;
  const trouble = troubleIn(roots);
  return {
    ...size,
    rotation,
    density: metrics.density,
    switchesToggleAnywhere: true,
    roots: [...toasts, ...roots],
    ...(appId && { appId }),
    ...(keyboard && { keyboard }),
    ...(systemBars.length > 0 && { systemBars }),
    ...(trouble && { trouble }),
  };
}
