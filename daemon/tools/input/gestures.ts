import { HandsetError } from "../../../protocol/errors.js";
import type { inputTools } from "../../../protocol/tools/input.js";
import type { ToolHandlers } from "../../calls/call.js";
import type { Core } from "../../calls/core.js";
import { boxOf, centerOf, heightOf, holds, widthOf } from "../../screen/geometry.js";
import { awayFromEdges, openArea, zoomableArea } from "../../screen/swipes.js";
import {
  type Attempt,
  attempt,
  DEFAULT_WAIT_MS,
  type Hit,
  locate,
  readPageAtRest,
  recordTarget,
  waitUntil,
  warnOfHit,
} from "../../targeting/locate.js";
import { describeNode } from "../../targeting/misses.js";
import { offScreen } from "../../targeting/points.js";
import { type Judge, ScreenWatcher } from "../../targeting/screen-watcher.js";
import { noteTouch } from "./touch.js";

const DEFAULT_PINCH_SCALE = 4;

interface PinchRequest {
  direction: "in" | "out";
  distanceStart?: number;
  distanceEnd?: number;
  scale?: number;
}

/** Fills in the distances that were not given, so that the fingers stay within `room` of each other. */
function pinchDistances({ direction, distanceStart, distanceEnd, scale }: PinchRequest, room: number) {
  const ratio = scale ?? (direction === "out" ? DEFAULT_PINCH_SCALE : 1 / DEFAULT_PINCH_SCALE);
  const start = distanceStart ?? (distanceEnd === undefined ? Math.min(room, room / ratio) : distanceEnd / ratio);
  const end = distanceEnd ?? start * ratio;
  if (direction === "out" ? end <= start : end >= start) {
    const rule =
      direction === "out"
        ? "ends wider than it starts (scale above 1)"
        : "ends narrower than it starts (scale below 1)";
    throw new HandsetError(
      "invalid_params",
      `A pinch ${direction} ${rule}, and this goes from ${Math.round(start)} to ${Math.round(end)}.`,
    );
  }
  const fit = (distance: number, given: number | undefined) =>
    given ?? Math.max(1, Math.round(Math.min(distance, room)));
  return { distanceStart: fit(start, distanceStart), distanceEnd: fit(end, distanceEnd) };
}

export function gestureTools(core: Core): Pick<ToolHandlers<typeof inputTools>, "dragAndDrop" | "pinchOn"> {
  return {
    async dragAndDrop({ source, target, pressDurationMs, dragDurationMs, holdDurationMs }, call) {
      const watcher = new ScreenWatcher(core, call);
      watcher.checkRefs(source);
      watcher.checkRefs(target);
      const judge: Judge<Attempt<[Hit, Hit]>> = async (layout, cutWords) => {
        const from = await attempt(watcher, layout, source, { cutWords });
        if (!("found" in from)) return from;
        const to = await attempt(watcher, layout, target, { cutWords, mayBeDisabled: true });
        return "found" in to ? { found: [from.found, to.found], isMissing: from.isMissing || to.isMissing } : to;
      };
      const [start, end] = await waitUntil(watcher, DEFAULT_WAIT_MS, judge, { toTouch: true });
      warnOfHit(watcher, source, start);
      warnOfHit(watcher, target, end);
      recordTarget(watcher, end, target);
      const onto = call.facts.selector;
      recordTarget(watcher, start, source);
      call.facts.selector = call.facts.selector && onto && { source: call.facts.selector, target: onto };

      const [from, to] = [start.point, end.point];
      noteTouch(call, [from, to]);
      await call.device.drag(
        { from, to, pressMs: pressDurationMs, moveMs: dragDurationMs, holdMs: holdDurationMs },
        call.ctx,
      );
      return {
        message: `Dragged ${describeNode(start.node)} onto ${describeNode(end.node)}`,
        duration: pressDurationMs + dragDurationMs + holdDurationMs,
        distance: Math.round(Math.hypot(to.x - from.x, to.y - from.y)),
      };
    },

    async pinchOn(args, call) {
      const { direction, container, duration, rotationDegrees } = args;
      const watcher = new ScreenWatcher(core, call);
      const hit = container && (await locate(watcher, container, { mayBeDisabled: true }));
      if (hit) call.facts.selector = call.facts.selector && { container: call.facts.selector };
      const layout = hit?.layout ?? (await readPageAtRest(watcher));
      const aims = args.autoTarget && args.centerX === undefined && args.centerY === undefined;
      const aimed = hit?.area ?? (aims ? zoomableArea(layout) : undefined);
      const whole = aimed ?? openArea(layout);
      const area = args.includeSystemInsets ? whole : awayFromEdges(layout, whole);
      const center = { x: args.centerX ?? centerOf(area).x, y: args.centerY ?? centerOf(area).y };
      if (!holds(boxOf(layout.screen), center)) throw offScreen(call, center, layout.screen);
      const room = Math.floor(2 * Math.min(center.x, layout.screen.width - center.x));
      const { distanceStart, distanceEnd } = pinchDistances(args, Math.min(widthOf(area), heightOf(area), room) * 0.9);
      if (Math.max(distanceStart, distanceEnd) > room) {
        throw new HandsetError(
          "invalid_params",
          `Fingers more than ${room} apart would leave the screen. Use smaller distances.`,
        );
      }

      const finger = (side: number) =>
        [distanceStart, distanceEnd].map((apart) => ({ x: center.x + (side * apart) / 2, y: center.y }));
      noteTouch(call, finger(-1), finger(1));
      await call.device.pinch(
        { center, startDistance: distanceStart, endDistance: distanceEnd, durationMs: duration, rotationDegrees },
        call.ctx,
      );
      const targetType = aimed ? "element" : "screen";
      return {
        message: `Pinched ${direction}`,
        direction,
        distanceStart,
        distanceEnd,
        duration,
        centerX: center.x,
        centerY: center.y,
        targetType,
      };
    },
  };
}
