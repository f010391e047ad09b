// What iOS makes of a finger's path: the points that it was reported at, each with its time `atMs`.
import type { Stroke, View } from "../../../daemon/drivers/virtual/app/index.js";
import type { Simulator } from "./simulator.js";
import { drawnAt } from "./tree.js";

/** A finger's speed is that of its last moments. */
const SPEED_WINDOW_MS = 100;
/** A finger that stays this long before it moves has picked something up. */
const PICK_UP_MS = 400;
const SWITCH = { width: 51, needsMs: 50 };

const distance = (a, b) => Math.hypot(b.x - a.x, b.y - a.y);

/** How the companion plays a swipe: in even steps, with the last one reported twice. */
export function pathOfSwipe({ start, end, delta, duration }) {
  const steps = Math.max(1, Math.floor(distance(start, end) / (delta || 10)));
  const stepMs = (duration * 1000) / (steps + 2);
  return Array.from({ length: steps + 3 }, (_, step) => {
    const done = Math.min(1, step / steps);
    return { x: start.x + (end.x - start.x) * done, y: start.y + (end.y - start.y) * done, atMs: step * stepMs };
  });
}

/** Undefined for a finger that has not moved. */
export function strokeOf(path): Stroke | undefined {
  const [from, to] = [path[0], path.at(-1)];
  const moves = path.filter((each, at) => at > 0 && distance(each, path[at - 1]) > 0);
  if (moves.length === 0) return undefined;
  const stepMs = moves.length > 1 ? moves[1].atMs - moves[0].atMs : 0;
  const pressMs = Math.max(0, moves[0].atMs - stepMs - from.atMs);
  const restMs = to.atMs - moves.at(-1).atMs;
  const before = path.findLast(({ atMs }) => atMs <= to.atMs - SPEED_WINDOW_MS) ?? from;
  return {
    from: { x: from.x, y: from.y },
    to: { x: to.x, y: to.y },
    type: pressMs >= PICK_UP_MS ? "drag" : "swipe",
    pressMs,
    moveMs: to.atMs - from.atMs - pressMs - restMs,
    restMs,
    releaseSpeed: distance(before, to) / (to.atMs - before.atMs || 1),
  };
}

/** The views that a touch reaches, innermost first. A switch has the frame of its row, but only its end takes a touch. */
export function touchedViews(roots: View[], point): View[] {
  return drawnAt(roots, point).filter(
    ({ role, bounds }) => role !== "switch" || point.x >= bounds.right - SWITCH.width,
  );
}

/** A switch ignores a finger that lifts at once. */
export function isTooBrief({ player }: Simulator, point, holdMs: number) {
  return holdMs < SWITCH.needsMs && player.hitTest(point)[0]?.role === "switch";
}
