import type { AppScreen } from "../../../../protocol/virtual-app.js";
import type { Motion } from "./motion.js";
import type { Scroll } from "./scrolling.js";

/** One visit to a screen. */
export interface Visit {
  name: string;
  screen: AppScreen;
  openedAt: number;
  /** The jitter of its elements' delays, as a factor. */
  stretch: number;
  /** How long its late elements take to slide in. */
  slideMs: number;
  scrolls: Map<string, Scroll>;
  tapCounts: Map<string, number>;
  focusedKey?: string;
}

export function newVisit(name: string, screen: AppScreen, openedAt: number, motion?: Motion): Visit {
  const [stretch, slideMs] = [motion?.stretch("delays") ?? 1, motion?.next("slideMs") ?? 0];
  return { name, screen, openedAt, stretch, slideMs, scrolls: new Map(), tapCounts: new Map() };
}

export const isPage = ({ screen }: Visit): boolean => !screen.dialog && !screen.sheet;

/** The passage from one screen to the next. */
export interface Transition {
  kind: "pageIn" | "pageOut" | "sheetIn" | "sheetOut" | "noWindow";
  /** The history before it. */
  from: readonly Visit[];
  startedAt: number;
  durationMs: number;
}

const TIMINGS = {
  pageIn: "transitionMs",
  pageOut: "transitionMs",
  sheetIn: "slideMs",
  sheetOut: "slideMs",
  noWindow: "windowMs",
} as const;

export function newTransition(
  kind: Transition["kind"],
  from: readonly Visit[],
  now: number,
  motion: Motion,
): Transition {
  return { kind, from, startedAt: now, durationMs: motion.next(TIMINGS[kind]) };
}

/** An app's first screen, a dialog and a capture come and go at once. */
export function transitionKind(from: readonly Visit[], to: Visit): Transition["kind"] | undefined {
  const left = from.at(-1);
  if (!left || left.screen.capture || to.screen.capture) return undefined;
  const goingBack = from.includes(to);
  const { newWindow, dialog, sheet } = (goingBack ? left : to).screen;
  if (newWindow) return "noWindow";
  if (dialog) return undefined;
  if (sheet) return goingBack ? "sheetOut" : "sheetIn";
  return goingBack ? "pageOut" : "pageIn";
}
