import { randomInt } from "node:crypto";
import type { HandsetError } from "../../protocol/errors.js";
import type { Bounds, Point } from "../../protocol/models/screen.js";
import type { Target } from "../../protocol/models/selector.js";
import { CLOSENESS } from "../screen/closeness.js";
import { centerOf } from "../screen/geometry.js";
import { exposedPart, reach } from "../screen/hit.js";
import { factsOf, type Layout, type Node } from "../screen/layout.js";
import { closenessOf, likeliest, selectorFor } from "../screen/match.js";
import { confirmReach } from "./hit-test.js";
import { ambiguous, describeObstacle, describeTarget, notFound, notReady, type Obstacle, tooFew } from "./misses.js";
import { refusalOfOpposite } from "./opposites.js";
import type { Judge, ScreenWatcher, Verdict, Waiting, WatchOptions } from "./screen-watcher.js";
import { warnIfUnconfirmed, warnOfMatch } from "./warnings.js";

export const DEFAULT_WAIT_MS = 3000;

/** An element that is at rest, and that a finger can reach now. */
export interface Hit {
  layout: Layout;
  node: Node;
  point: Point;
  /** Its largest part that nothing covers. */
  area: Bounds;
  /** Every equal match, itself among them. */
  matches: Node[];
  /** The likeliest of those, among which it was chosen. */
  tied: Node[];
  /** The elements that may take the touch in its place. */
  contested?: Node[];
}

export interface Aim {
  waitMs?: number;
  /** Settles a tie, which otherwise fails. */
  strategy?: "first" | "random";
  /** It is only a place, such as where to swipe or to drop. */
  mayBeDisabled?: boolean;
  /** In place of the usual matching. */
  matches?: Node[];
  /** There is no more waiting for a better match than one that cuts a word. */
  cutWords?: boolean;
}

/** A verdict that can say why it failed. `effort` is what was tried, such as "waiting 3000 ms". */
export type Attempt<T = Hit> = Verdict<T> & ({ found: T } | (Waiting & { explain(effort: string): HandsetError }));

/** Judges the latest read: whether the target exists, is the only one, is enabled, is at rest and is uncovered. */
export async function attempt(watcher: ScreenWatcher, layout: Layout, target: Target, aim: Aim = {}): Promise<Attempt> {
  const matches = aim.matches ?? watcher.matches(layout, target, { cutWords: aim.cutWords });
  // A loose match must not stand in for a tab that has not been read.
  const isMissing = !matches.some((node) => closenessOf(node, target) <= CLOSENESS.anyCase);
  return { ...(await judgeMatches(watcher, layout, target, matches, aim)), isMissing };
}

async function judgeMatches(
  watcher: ScreenWatcher,
  layout: Layout,
  target: Target,
  matches: Node[],
  aim: Aim,
): Promise<Attempt> {
  const what = describeTarget(target);
  const tied = target.index === undefined ? likeliest(matches, target) : matches.slice(target.index, target.index + 1);
  const node = tied[aim.strategy === "random" && tied.length > 1 ? randomInt(tied.length) : 0];
  const hasCrashed = layout.screen.trouble?.kind === "crashed";
  if (!node) {
    // Waiting for a ref would only give a lookalike the time to appear.
    const isFinal = hasCrashed || target.ref !== undefined;
    const explain = (effort: string) =>
      matches.length > 0 ? tooFew(watcher, layout, target, matches) : notFound(watcher, layout, target, effort);
    return { waitingFor: `${what} to appear`, isFinal, explain };
  }
  if (tied.length > 1 && node.visible && !aim.strategy) {
    // While one page replaces another, the tree has the elements of both.
    const isMoving = !tied.every((each) => each.element.notice || watcher.isAtRest(each));
    const explain = () => ambiguous(watcher, layout, target, matches);
    return { waitingFor: `the matches of ${what} to come to rest`, isMoving, isFinal: !isMoving, explain };
  }
  const opposite = refusalOfOpposite(layout, node, target.text);
  if (opposite) return { waitingFor: `${what} to appear`, explain: () => opposite };
  const heldUpBy = (obstacle: Obstacle): Attempt => ({
    waitingFor: `${what}, which is ${describeObstacle(obstacle).is}`,
    isMoving: obstacle.state === "moving",
    isFinal: obstacle.state === "notice" || (hasCrashed && obstacle.state !== "moving"),
    explain: (effort) => notReady(watcher, { layout, node, matches }, obstacle, effort),
  });
  const reachPast = (inFront?: readonly Node[]) => (aim.mayBeDisabled ? exposedPart : reach)(layout, node, inFront);
  const byTree = reachPast();
  if (byTree.state !== "ready") return heldUpBy(byTree);
  if (!watcher.isAtRest(node, byTree.point)) return heldUpBy({ state: "moving" });
  const reached = byTree.contested ? await confirmReach(watcher.call, layout, node, reachPast) : byTree;
  if (reached.state !== "ready") return heldUpBy(reached);
  const { point, area, contested } = reached;
  return { found: { layout, node, matches, tied, point, area, contested } };
}

/** Waits for whatever `judge` looks for, and fails with its account of the last read. */
export async function waitUntil<T>(
  watcher: ScreenWatcher,
  waitMs: number,
  judge: Judge<Attempt<T>>,
  options?: WatchOptions,
): Promise<T> {
  const { clock } = watcher.call.ctx;
  const started = clock.monotonic();
  const { verdict } = await watcher.watch(waitMs, judge, options);
  if ("found" in verdict) return verdict.found;
  throw verdict.explain(`waiting ${Math.round(clock.monotonic() - started)} ms`);
}

/** Leaves the element that is acted on in the call's facts, with a way to find it again where it was named by a ref. */
export function recordTarget(
  watcher: ScreenWatcher,
  { layout, node }: Pick<Hit, "layout" | "node">,
  target?: Target,
): void {
  const { facts } = watcher.call;
  const { element } = node;
  const names = node.item?.names ?? [];
  facts.target =
    element.text || element.label || !names[0] ? factsOf(element) : { ...factsOf(element), label: names[0] };
  const isLasting = target && target.ref === undefined && target.container?.ref === undefined;
  const { text, elementId, exact, container, index } = (isLasting ? target : selectorFor(layout.screen, element)) ?? {};
  const given = Object.entries({ text, elementId, exact, container, index }).filter(([, value]) => value !== undefined);
  facts.selector = given.length > 0 ? Object.fromEntries(given) : undefined;
}

/** Puts into the call's answer whatever was less than certain about a hit. */
export function warnOfHit({ call }: ScreenWatcher, target: Target, { layout, node, tied, contested }: Hit): void {
  warnOfMatch(call, layout, target, node, tied);
  warnIfUnconfirmed(call, node, contested);
}

/** The one path from a caller's words to a point on the screen. A target that was seen at rest costs one read. */
export async function locate(watcher: ScreenWatcher, target: Target, aim: Aim = {}): Promise<Hit> {
  watcher.checkRefs(target);
  const judge: Judge<Attempt> = (layout, isLast) => attempt(watcher, layout, target, { ...aim, cutWords: isLast });
  const hit = await waitUntil(watcher, aim.waitMs ?? DEFAULT_WAIT_MS, judge, { toTouch: true });
  recordTarget(watcher, hit, aim.strategy && hit.matches.length > 1 ? undefined : target);
  warnOfHit(watcher, target, hit);
  return hit;
}

/**
 * Reads until the page is in place, for a gesture that names no element: one that is sliding would swallow it. `frameIn`
 * picks what the gesture is made on, such as a list, whose frame is at rest while its rows coast. By default that is the window.
 */
export async function readPageAtRest(
  watcher: ScreenWatcher,
  frameIn: (layout: Layout) => Node | undefined = () => undefined,
): Promise<Layout> {
  const judge: Judge<Verdict> = (layout) => {
    const frame = frameIn(layout) ?? layout.placed.findLast(({ parent }) => !parent);
    const isInPlace = !frame?.visible || watcher.isAtRest(frame, centerOf(frame.visible));
    return isInPlace ? { found: true } : { waitingFor: "the page to come to rest", isMoving: true };
  };
  return (await watcher.watch(DEFAULT_WAIT_MS, judge, { toTouch: true })).layout;
}
