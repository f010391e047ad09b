import type { HandsetError } from "../../protocol/errors.js";
import type { Point } from "../../protocol/models/screen.js";
import type { Search } from "../../protocol/tools/flows.js";
import type { Layout, Node } from "../screen/layout.js";
import { describeNode, notProvenGone } from "../targeting/misses.js";
import { warn } from "../targeting/warnings.js";
import { findElement } from "./match.js";
import { describeSelector, notVisible, stillVisible } from "./misses.js";
import type { FlowWatcher, Judgement, Look } from "./watcher.js";

/** For Maestro, an element is not visible once no match has been seen for this long. */
const GONE_MS = 500;
/** How long a target may keep moving before it is touched anyway, as Maestro would. */
const MOTION_MS = 5000;
/** A target that has kept its place for this long is at rest, whatever moves around it. */
const KEPT_PLACE_MS = 1000;

export interface Found {
  layout: Layout;
  node: Node;
}

/** What a wait came to. A miss is only put into words when somebody will read them. */
export type Outcome<T> = { found: T } | { explain(): HandsetError };

export const matchIn = (layout: Layout, { element, clickableFirst }: Search) =>
  findElement(layout, element, clickableFirst);

const effortSince = (watcher: FlowWatcher, started: number) => `waiting ${Math.round(watcher.now - started)} ms`;

/** Waits for a match, and then for as long as `holdUp` names something to wait for. */
async function waitForMatch(
  watcher: FlowWatcher,
  search: Search,
  holdUp: (node: Node, look: Look) => string | undefined,
): Promise<Outcome<Found>> {
  const started = watcher.now;
  const what = describeSelector(search.element);
  const { before } = watcher.sinceAction;
  if (before && matchIn(before, search)) await watcher.untilOneReadMayDo();
  const { layout, found } = await watcher.until(search.timeout, (look): Judgement<Node> => {
    const node = matchIn(look.layout, search);
    if (!node) return { waitingFor: `${what} to appear`, isMissing: true };
    const waitingFor = node.element.notice ? undefined : holdUp(node, look);
    return waitingFor ? { waitingFor, isBusy: true, mayBeLast: true } : { found: node };
  });
  if (found) return { found: { layout, node: found } };
  return { explain: () => notVisible(layout, search, effortSince(watcher, started)) };
}

/** A match that was there before the last action may be on its way out. One that was not needs no second read. */
export function waitUntilVisible(watcher: FlowWatcher, search: Search): Promise<Outcome<Found>> {
  return waitForMatch(watcher, search, (node, { isSettled, mayStillReact }) => {
    const { before } = watcher.sinceAction;
    const isSure = isSettled || (!mayStillReact && watcher.isAtRest(node)) || (before && !matchIn(before, search));
    return isSure ? undefined : "the screen to settle";
  });
}

export interface Aim {
  pointOn?(node: Node): Point;
  /** What else must pass before it is touched. */
  holdUp?(node: Node, look: Look): string | undefined;
}

export function waitUntilAtRest(watcher: FlowWatcher, search: Search, aim: Aim = {}): Promise<Outcome<Found>> {
  let firstSeenAt: number | undefined;
  let place = { box: "", since: 0 };
  return waitForMatch(watcher, search, (node, look) => {
    if (look.mayStillReact) return "the app to answer the last action";
    firstSeenAt ??= look.at;
    const box = JSON.stringify(node.element.bounds);
    if (box !== place.box) place = { box, since: look.at };
    const isAtRest = watcher.isAtRest(node, aim.pointOn?.(node)) || look.at - place.since >= KEPT_PLACE_MS;
    if (isAtRest) return aim.holdUp?.(node, look);
    if (look.at - firstSeenAt < MOTION_MS) return `the ${describeNode(node)} to come to rest`;
    warn(
      watcher.call,
      `The ${describeNode(node)} was still moving after ${MOTION_MS} ms. As in Maestro, the flow went on.`,
    );
    return undefined;
  });
}

/** The 500 ms count from the last action or the last sighting, so several such checks in a row share them. */
export async function waitUntilGone(watcher: FlowWatcher, search: Search): Promise<Outcome<Layout>> {
  const started = watcher.now;
  const what = describeSelector(search.element);
  let seenAt = watcher.movedAt;
  const { layout, found } = await watcher.until(search.timeout, ({ layout, at, isSettled }): Judgement<true> => {
    const waitingFor = `${what} to go`;
    if (matchIn(layout, search)) {
      seenAt = at;
      return { waitingFor };
    }
    if (at < seenAt + GONE_MS) return { waitingFor, isBusy: true, until: seenAt + GONE_MS };
    if (layout.screen.incomplete) return { waitingFor, isMissing: true };
    return isSettled ? { found: true } : { waitingFor: "the screen to settle" };
  });
  if (found) return { found: layout };
  const node = matchIn(layout, search);
  const effort = effortSince(watcher, started);
  return {
    explain: () => (node ? stillVisible(layout, search, node, effort) : notProvenGone(layout, `${what} to go`, effort)),
  };
}

export function orFail<T>(outcome: Outcome<T>): T {
  if ("found" in outcome) return outcome.found;
  throw outcome.explain();
}
