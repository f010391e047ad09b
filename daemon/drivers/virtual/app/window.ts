import type { Bounds } from "../../../../protocol/models/screen.js";
import { moved } from "./boxes.js";
import { keyboardBounds } from "./keyboard.js";
import { type Display, layOut } from "./layout.js";
import { progress } from "./motion.js";
import type { AppProcess } from "./process.js";
import { classNameOf } from "./system.js";
import { flatten, inLayers, type Scene, shifted, type View } from "./view.js";
import { isPage, type Transition, type Visit } from "./visit.js";

/** The share of the screen's width by which a page gives way to the one that slides over it. */
const PARALLAX = 0.3;

type Contents = Pick<Scene, "roots" | "backdrop" | "keyboard" | "noWindow" | "swallowsTouches" | "moves">;

const behind = (views: View[]) => views.map((view) => ({ ...view, behind: true }));

/** An app's window at one moment: its screens one over another, wherever their slides have taken them. */
export class AppWindow {
  readonly bounds: Bounds;

  constructor(
    private readonly process: AppProcess,
    private readonly display: Display,
    private readonly now: number,
  ) {
    const { width, height, density } = display;
    this.bounds = { left: 0, top: 0, right: Math.round(width * density), bottom: Math.round(height * density) };
  }

  contents(): Contents {
    const { process, now } = this;
    const transition = process.transitionAt(now);
    if (transition?.kind === "noWindow") return { roots: [], noWindow: true, swallowsTouches: true, moves: ["window"] };
    const layers = transition ? this.during(transition) : this.stack(process.history);
    const views = flatten(layers);
    const moves = [
      ...(transition ? [`${transition.kind} ${transition.startedAt}`] : []),
      ...(process.keyboard.isMoving(now) ? ["keyboard"] : []),
      ...[...process.visit.scrolls].flatMap(([key, scroll]) => (scroll.isMoving(now) ? `scroll ${key}` : [])),
      ...views.flatMap(({ slidingIn, source }) => (slidingIn ? `late ${source?.key}` : [])),
    ];
    const fieldHasGone = process.keyboardUp && !views.some((view) => view.focused);
    return {
      roots: layers.length > 1 ? [this.plain({ children: inLayers(layers) })] : layers,
      backdrop: this.backdrop(transition?.kind === "sheetOut" ? transition.from : process.history),
      keyboard: fieldHasGone ? undefined : this.keyboard(),
      swallowsTouches: transition && transition.kind !== "sheetIn",
      moves,
    };
  }

  private keyboard(): Bounds | undefined {
    const up = keyboardBounds(this.bounds.right, this.bounds.bottom);
    const lowered = Math.round((up.bottom - up.top) * (1 - this.process.keyboard.at(this.now)));
    return up.top + lowered < up.bottom ? moved(up, { x: 0, y: lowered }) : undefined;
  }

  private during({ kind, from, startedAt, durationMs }: Transition): View[] {
    const { history } = this.process;
    const done = progress(this.now - startedAt, durationMs);
    if (kind === "sheetIn") return this.stack(history, done);
    if (kind === "sheetOut") return this.stack(from, 1 - done);
    const [upper, lower, shown] = kind === "pageIn" ? [history, from, done] : [from, history, 1 - done];
    const aside = (views: View[], share: number) => shifted(views, { x: share * this.bounds.right, y: 0 }, this.bounds);
    const givesWay = upper.at(-1)?.screen.stacked ? 0 : PARALLAX;
    const below = this.stack(lower.slice(0, lower.findLastIndex(isPage) + 1));
    return [...behind(aside(below, -givesWay * shown)), ...aside(this.top(upper), 1 - shown)];
  }

  /** The last screen of a history, over those that stay in the tree. `risen` is how much of it shows, if a sheet. */
  private stack(history: readonly Visit[], risen = 1): View[] {
    const screen = history.at(-1)?.screen;
    if (!screen) return [];
    const top = this.top(history);
    const below = screen.stacked ? behind(this.stack(history.slice(0, -1))) : [];
    if (!screen.sheet) return screen.dialog && screen.stacked ? [...below, this.scrim(), ...top] : [...below, ...top];
    const height = this.bounds.bottom - (top[0]?.bounds.top ?? 0);
    return [
      ...below,
      this.scrim(),
      ...(risen < 1 ? shifted(top, { x: 0, y: height * (1 - risen) }, this.bounds) : top),
    ];
  }

  private backdrop(history: readonly Visit[]): View[] | undefined {
    const lowestInTree = history.findLast(({ screen }) => !screen.stacked);
    if (!lowestInTree || isPage(lowestInTree)) return undefined;
    return this.top(history.slice(0, history.findLastIndex(isPage) + 1));
  }

  private top(history: readonly Visit[]): View[] {
    const visit = history.at(-1);
    if (!visit) return [];
    const { process, display, now } = this;
    const { screen, openedAt, stretch, scrolls } = visit;
    const current = visit === process.visit;
    const keyboard = current && (screen.avoidsKeyboard || screen.sheet) ? this.keyboard() : undefined;
    return layOut(screen, display, {
      appId: process.appId,
      lookup: process.get,
      ageMs: (now - openedAt) / stretch,
      slideMs: visit.slideMs / stretch,
      animated: process.motion !== undefined,
      canGoBack: history.length > 1,
      focusedKey: current ? visit.focusedKey : undefined,
      scrollOffset: (key) => scrolls.get(key)?.offsetAt(now),
      keyboardHeight: keyboard && (this.bounds.bottom - keyboard.top) / display.density,
    });
  }

  /** Dims what is behind it, and closes the screen when tapped. */
  private scrim(): View {
    const source = { key: "scrim", spec: { tap: [{ back: true as const }] } };
    return this.plain({ id: "scrim", look: "scrim", clickable: true, source });
  }

  private plain(facts: Partial<View>): View {
    const className = classNameOf("group", this.display.platform);
    return { role: "group", className, bounds: this.bounds, appId: this.process.appId, children: [], ...facts };
  }
}
