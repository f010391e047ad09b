import { HandsetError } from "../../../../protocol/errors.js";
import type { Button } from "../../../../protocol/models/input.js";
import type { Point } from "../../../../protocol/models/screen.js";
import type { Context } from "../../../runtime/context.js";
import type { InputOperations } from "../../operations/interaction.js";
import { noSuchButton } from "../../shared/failures.js";
import type { Companion } from "../idb/companion.js";
import type { HIDEvent_HIDButtonType, HIDEvent_HIDOrientationType } from "../idb/generated/idb_pb.js";
import { buttonPress, DOWN, delay, type HidEvent, play, touch, UP } from "../idb/hid.js";
import { type Pose, toTouch, turned, zoomOf } from "../screen/pose.js";
import { unlessRefused } from "../screen/queries.js";
import type { ScreenReader } from "../screen/reader.js";
import type { AppObserver } from "../shared/apps.js";
import { BETWEEN_PRESSES_MS, MIN_SWIPE_MS, noRoomToPinch, requireOnScreen, SWITCH_HOLD_MS } from "./touches.js";

const HOME: HIDEvent_HIDButtonType.HOME = 1;
const LOCK: HIDEvent_HIDButtonType.LOCK = 2;
const SIRI: HIDEvent_HIDButtonType.SIRI = 4;
const VOLUME_UP: HIDEvent_HIDButtonType.VOLUME_UP = 6;
const VOLUME_DOWN: HIDEvent_HIDButtonType.VOLUME_DOWN = 7;

// Unconfirmed: idb sends rotation 1 of both lists as UIDeviceOrientation 3, taken to be a turn anticlockwise. Touches
// do not depend on it.
/** By rotation: portrait, landscape left, upside down, landscape right, as a device is held. */
const DEVICE_ORIENTATIONS = [0, 2, 1, 3] as const satisfies HIDEvent_HIDOrientationType[];
/** The event of an older companion names a landscape by its interface, which turns against the device. */
const INTERFACE_ORIENTATIONS = [0, 3, 1, 2] as const satisfies HIDEvent_HIDOrientationType[];

const STEP_POINTS = 10;
// Unconfirmed: that this much rest stops a fling has no source.
/** iOS takes a finger's speed from its last few places, so one at rest is reported there a few times. */
const REST = { reports: 3, everyMs: 50 };

const BUTTONS: Partial<Record<Button, HidEvent[]>> = {
  home: buttonPress(HOME),
  power: buttonPress(LOCK),
  siri: buttonPress(SIRI),
  volume_up: buttonPress(VOLUME_UP),
  volume_down: buttonPress(VOLUME_DOWN),
  // Unconfirmed: one project does this on a phone. None was found for a simulator, or for the pause.
  recent: [...buttonPress(HOME), delay(BETWEEN_PRESSES_MS), ...buttonPress(HOME)],
};

/** The companion answers OK to a touch that is off the screen, or at NaN. */
function touchAt(pose: Pose, point: Point): Point {
  requireOnScreen(pose.size, point);
  return toTouch(pose, point);
}

const distance = (a: Point, b: Point) => Math.hypot(b.x - a.x, b.y - a.y);

/** A touch that goes down again while it is down has moved. */
function move(start: Point, end: Point, ms: number): HidEvent[] {
  const steps = Math.max(1, Math.ceil(distance(start, end) / STEP_POINTS));
  return Array.from({ length: steps }, (_, index) => {
    const along = (axis: "x" | "y") => start[axis] + ((end[axis] - start[axis]) * (index + 1)) / steps;
    return [delay(ms / steps), touch(DOWN, { x: along("x"), y: along("y") })];
  }).flat();
}

/** The companion's own swipe lifts the finger two steps after its last move, which may be a few milliseconds. */
function swipeToRest(start: Point, end: Point, durationMs: number): HidEvent[] {
  const rest = Array.from({ length: REST.reports }, () => [delay(REST.everyMs), touch(DOWN, end)]).flat();
  return [touch(DOWN, start), ...move(start, end, durationMs), ...rest, touch(UP, end)];
}

function swipeFreely(start: Point, end: Point, durationMs: number): HidEvent[] {
  // Companion 1.1.8 divides by zero when a swipe is shorter than its step.
  const delta = Math.min(STEP_POINTS, distance(start, end) / 2);
  if (delta === 0) return [touch(DOWN, start), delay(durationMs), touch(UP, start)];
  return [{ event: { case: "swipe", value: { start, end, delta, duration: durationMs / 1000 } } }];
}

type Gestures = "tap" | "swipe" | "drag" | "pinch" | "pressButton" | "rotate" | "shake";

export function gestureOperations(
  companion: Companion,
  reader: ScreenReader,
  observer: Pick<AppObserver, "leaving">,
): Pick<InputOperations, Gestures> {
  async function ends({ from, to }: { from: Point; to: Point }, ctx: Context): Promise<[Point, Point]> {
    const pose = await reader.pose(ctx);
    return [touchAt(pose, from), touchAt(pose, to)];
  }

  return {
    async tap({ x, y, count = 1, holdMs: asked }, ctx) {
      const point = touchAt(await reader.pose(ctx), { x, y });
      const holdMs = asked || (reader.hasSwitchAt({ x, y }) ? SWITCH_HOLD_MS : 0);
      const once = [touch(DOWN, point), ...(holdMs ? [delay(holdMs)] : []), touch(UP, point)];
      const events = count === 2 ? [...once, delay(BETWEEN_PRESSES_MS), ...once] : once;
      await play(companion, events, ctx, holdMs ? [touch(UP, point)] : []);
    },

    async swipe(swipe, ctx) {
      const [start, end] = await ends(swipe, ctx);
      const eventsOf = swipe.withoutFling ? swipeToRest : swipeFreely;
      await play(companion, eventsOf(start, end, Math.max(swipe.durationMs, MIN_SWIPE_MS)), ctx, [touch(UP, end)]);
    },

    async drag(drag, ctx) {
      const [start, end] = await ends(drag, ctx);
      const events = [touch(DOWN, start), delay(drag.pressMs), ...move(start, end, drag.moveMs)];
      await play(companion, [...events, delay(drag.holdMs), touch(UP, end)], ctx, [touch(UP, start)]);
    },

    async pinch({ center: at, startDistance, endDistance, durationMs, rotationDegrees }, ctx) {
      if (rotationDegrees) {
        throw new HandsetError("unsupported", "iOS cannot turn the fingers during a pinch. Leave out rotationDegrees.");
      }
      const pose = await reader.pose(ctx);
      const center = touchAt(pose, at);
      // The fingers are always side by side as the companion has the screen. Where they would leave it, the same zoom
      // is made smaller.
      const room = Math.min(center.x, turned(pose.panel, pose.undone).width - center.x);
      const reach = Math.max(startDistance, endDistance) / 2;
      const zoom = (zoomOf(pose) * pose.panel.width) / pose.fixedSize.width;
      const radius = (startDistance / 2) * Math.min(zoom, room / reach);
      // The companion takes a radius of 0 to mean 100.
      if (!(radius > 0)) throw noRoomToPinch();
      const value = { center, radius, scale: endDistance / startDistance, duration: durationMs / 1000 };
      await play(companion, [{ event: { case: "pinch", value } }], ctx);
    },

    async pressButton(button, ctx) {
      const events = BUTTONS[button];
      if (!events) throw noSuchButton("An iOS simulator", button, Object.keys(BUTTONS));
      observer.leaving();
      await play(companion, events, ctx);
      return {};
    },

    async rotate(rotation, ctx) {
      // What the event means by left and right depends on the simulator, so the call is better where there is one.
      const done = await unlessRefused(
        companion.act("set_orientation", { orientation: DEVICE_ORIENTATIONS[rotation] }, ctx),
      );
      const value = { orientation: INTERFACE_ORIENTATIONS[rotation] };
      if (!done) await play(companion, [{ event: { case: "orientation", value } }], ctx);
      reader.poses.rotated(rotation);
    },

    // A simulator's shake is one event, with no length or strength.
    shake: (_shake, ctx) => play(companion, [{ event: { case: "shake", value: {} } }], ctx),
  };
}
