import type { z } from "zod";
import { counted } from "../../../host/words.js";
import type { Bounds, Point } from "../../../protocol/models/screen.js";
import type { flowTools, Spot, SwipeDirection } from "../../../protocol/tools/flows.js";
import { matchIn, orFail, waitUntilAtRest } from "../../flows/finding.js";
import { visibleShare } from "../../flows/match.js";
import { describeSelector, notVisible } from "../../flows/misses.js";
import { coverOf, pointIn, pointOn, settledScreen } from "../../flows/points.js";
import type { FlowWatcher, Judgement } from "../../flows/watcher.js";
import { boxOf, holds } from "../../screen/geometry.js";
import { factsOf, type Layout, type Node } from "../../screen/layout.js";
import { isStill } from "../../screen/motion.js";
import { describeNode } from "../../targeting/misses.js";
import { warn } from "../../targeting/warnings.js";
import { noteTouch } from "../input/touch.js";

type SwipeArguments = z.output<typeof flowTools.flowSwipe.input>;
type ScrollArguments = z.output<typeof flowTools.flowScroll.input>;

const MAX_CENTERING_SWIPES = 5;
/** How long Maestro looks before each swipe. It is only spent on a list that may still be loading. */
const LOOK_MS = 500;
/** A list that moves by less than this much of the screen between two reads is about to stop. */
const SLOWING_SHARE = 1 / 6;

const TOWARDS = {
  up: { axis: "y", percent: 10 },
  down: { axis: "y", percent: 90 },
  left: { axis: "x", percent: 10 },
  right: { axis: "x", percent: 90 },
} as const;

function endOf(screen: Bounds, from: Point, to: Spot | SwipeDirection): Point {
  if (typeof to !== "string") return pointIn(screen, to);
  const { axis, percent } = TOWARDS[to];
  return { ...from, [axis]: pointIn(screen, { x: percent, y: percent, percent: true })[axis] };
}

async function swipe(
  watcher: FlowWatcher,
  screen: Bounds,
  start: Point,
  { to: end, duration, settleTimeout }: Pick<SwipeArguments, "to" | "duration" | "settleTimeout">,
): Promise<string> {
  const { call } = watcher;
  const onScreen = ({ x, y }: Point) => ({
    x: Math.max(0, Math.min(x, screen.right - 1)),
    y: Math.max(0, Math.min(y, screen.bottom - 1)),
  });
  const [from, to] = [onScreen(start), onScreen(endOf(screen, start, end))];
  await call.facts.beforeTap?.();
  noteTouch(call, [from, to]);
  await call.device.swipe({ from, to, durationMs: Math.max(1, duration) }, call.ctx);
  watcher.sinceAction.settleMs = settleTimeout;
  return `Swiped from ${from.x},${from.y} to ${to.x},${to.y}`;
}

export async function flowSwipe(watcher: FlowWatcher, args: SwipeArguments): Promise<{ message: string }> {
  const { element, from } = args;
  if (!element) {
    const screen = await settledScreen(watcher);
    return { message: await swipe(watcher, screen, pointIn(screen, from), args) };
  }
  const { layout, node } = orFail(await waitUntilAtRest(watcher, { ...args, element }));
  const start = pointOn(node, from);
  const cover = coverOf(layout, node, start);
  if (cover) warn(watcher.call, `The ${describeNode(node)} is ${cover}. As in Maestro, the swipe began there.`);
  watcher.call.facts.target = factsOf(node.element);
  return { message: await swipe(watcher, boxOf(layout.screen), start, args) };
}

/** Whether it has come to within a fifth of the screen from the centre, or past that. */
function isNearCenter({ element }: Node, screen: Bounds, direction: SwipeDirection): boolean {
  const { axis, percent } = TOWARDS[direction];
  const past = pointIn(element.bounds)[axis] - pointIn(screen)[axis];
  const margin = pointIn(screen, { x: 20, y: 20, percent: true })[axis];
  return (percent < 50 ? past : -past) < margin;
}

/** Whether the list under the swipe has words all the way to the end from which more would come. Placeholders have none. */
function isListFull(layout: Layout, direction: SwipeDirection): boolean {
  const { axis, percent } = TOWARDS[direction];
  const start = pointIn(boxOf(layout.screen));
  return layout.placed.some(({ element, list, visible }) => {
    if (!list?.visible || !holds(list.visible, start) || !(element.text || element.label)) return false;
    const lastQuarter = percent < 50 ? 75 : 25;
    const line = pointIn(list.visible, { x: lastQuarter, y: lastQuarter, percent: true })[axis];
    return percent < 50 ? pointIn(visible)[axis] > line : pointIn(visible)[axis] < line;
  });
}

export async function flowScroll(watcher: FlowWatcher, args: ScrollArguments): Promise<{ message: string }> {
  const { direction, whole, center } = args;
  const started = watcher.now;
  const waitingFor = `${describeSelector(args.element)} to appear`;
  let lastPlace = Number.NaN;
  for (let swipes = 0, centeringSwipes = 0; ; swipes++) {
    const { layout, found } = await watcher.until(LOOK_MS, ({ layout, at, isSettled }): Judgement<Node | undefined> => {
      const node = matchIn(layout, args);
      const place = node ? pointIn(node.element.bounds)[TOWARDS[direction].axis] : Number.NaN;
      const isSlowing = Math.abs(place - lastPlace) < layout.screen.height * SLOWING_SHARE;
      lastPlace = place;
      if (!isSettled) return { waitingFor: "the screen to settle", mayBeLast: isSlowing };
      const { before } = watcher.sinceAction;
      const hasScrolled = swipes > 0 && before && !isStill(before, layout);
      const isWhole = !layout.screen.incomplete;
      const hasLoaded = swipes === 0 && isWhole && at >= watcher.movedAt + LOOK_MS && isListFull(layout, direction);
      return node || hasScrolled || hasLoaded ? { found: node } : { waitingFor, isMissing: swipes === 0 };
    });
    const screen = boxOf(layout.screen);
    if (found) {
      const share = visibleShare(found.element.bounds, layout.screen);
      const isCentering = center && share > 0.1 && centeringSwipes++ < MAX_CENTERING_SWIPES;
      if (isCentering ? isNearCenter(found, screen, direction) : !whole || share >= 1) {
        watcher.call.facts.target = factsOf(found.element);
        return { message: `Saw the ${describeNode(found)} after ${counted(swipes, "swipe")}` };
      }
    }
    const isTimeUp = swipes > 0 && watcher.now - started >= args.timeout;
    if (isTimeUp || layout.screen.trouble?.kind === "crashed") {
      const partly = found ? ", with only part of it on the screen" : "";
      throw notVisible(layout, args, `${counted(swipes, "swipe")}${partly}`);
    }
    await swipe(watcher, screen, pointIn(screen), { ...args, to: direction });
  }
}
