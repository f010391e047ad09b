import type { Spot, SwipeDirection } from "../../../protocol/tools/flows.js";
import type { Selector } from "../read/selectors.js";
import { type FlowRun, type Handlers, numberOf, timeoutOf } from "../run/context.js";
import { namesElement, searchFor, searchToAct, spotOf } from "../run/search.js";

const TAP_DELAY_MS = 100;
const MAX_SETTLE_MS = 30_000;
const SCROLL_TIMEOUT_MS = 20_000;
const OPPOSITE = { up: "down", down: "up", left: "right", right: "left" } as const;

const percent = (x: number, y: number): Spot => ({ x, y, percent: true });
const settleTimeoutOf = (ms?: number) => ms && Math.max(0, Math.min(ms, MAX_SETTLE_MS));

function startOf(direction: SwipeDirection, { session }: FlowRun): Spot {
  const up = percent(50, session.isAndroid ? 50 : 90);
  return { up, down: percent(50, 20), left: percent(90, 50), right: percent(10, 50) }[direction];
}

function tap(selector: Selector, run: FlowRun, action: "tap" | "doubleTap" | "longPress", times = 1) {
  const { point, delay = TAP_DELAY_MS, optional, retryTapIfNoChange, waitUntilVisible } = selector;
  const isOfElement = point === undefined || namesElement(selector);
  const search = isOfElement ? searchToAct(run, selector, optional) : undefined;
  const repeat = Math.max(1, times);
  const delayMs = delay < 0 ? TAP_DELAY_MS : delay;
  const comparison = run.session.isAndroid ? "tree" : "picture";
  const args = {
    ...{ ...search, action, repeat, delay: delayMs, waitUntilUncovered: waitUntilVisible },
    point: point === undefined ? undefined : spotOf(point),
    retryIfSame: retryTapIfNoChange ? comparison : undefined,
    settleTimeout: settleTimeoutOf(selector.waitToSettleTimeoutMs),
  } as const;
  return run.session.call("flowTap", args, (search?.timeout ?? 0) + 2 * repeat * (delayMs + 1000));
}

export const touchCommands: Handlers<
  "tapOn" | "doubleTapOn" | "longPressOn" | "swipe" | "scroll" | "scrollUntilVisible"
> = {
  tapOn: (selector, run) => tap(selector, run, "tap", selector.repeat),
  longPressOn: (selector, run) => tap(selector, run, "longPress"),
  // Two calls to a device may be too far apart to count as a double tap.
  doubleTapOn: (selector, run) =>
    (selector.delay ?? 0) > TAP_DELAY_MS ? tap(selector, run, "tap", 2) : tap(selector, run, "doubleTap"),

  swipe({ direction, from, start = "", end = "", duration: ms, optional, waitToSettleTimeoutMs }, run) {
    const how = { duration: Math.max(0, ms), settleTimeout: settleTimeoutOf(waitToSettleTimeoutMs) };
    const { session } = run;
    if (!direction) return session.call("flowSwipe", { ...how, from: spotOf(start), to: spotOf(end) }, how.duration);
    if (!from) return session.call("flowSwipe", { ...how, from: startOf(direction, run), to: direction }, how.duration);
    const search = searchToAct(run, from, optional);
    const spot = from.point === undefined ? undefined : spotOf(from.point);
    return session.call("flowSwipe", { ...how, ...search, from: spot, to: direction }, search.timeout + how.duration);
  },

  scroll: (_options, { session }) => session.call("flowSwipe", { to: "up", duration: session.isAndroid ? 400 : 333 }),

  scrollUntilVisible(options, run) {
    const { element, direction, speed, visibilityPercentage, centerElement } = options;
    const search = searchFor(run, element, timeoutOf(options.timeout, SCROLL_TIMEOUT_MS));
    const duration = 10 * (100 - numberOf(speed, "speed")) + 1;
    const args = {
      ...search,
      direction: OPPOSITE[direction],
      duration: duration < 0 ? 40 : duration,
      // Maestro divides whole numbers here, so anything under 100 asks for nothing.
      whole: visibilityPercentage >= 100,
      center: centerElement,
      settleTimeout: settleTimeoutOf(options.waitToSettleTimeoutMs),
    };
    return run.session.call("flowScroll", args, search.timeout);
  },
};
