import type { Button } from "../../../../protocol/models/input.js";
import type { Point } from "../../../../protocol/models/screen.js";
import type { Context } from "../../../runtime/context.js";
import { boxOf } from "../../../screen/geometry.js";
import type { InputOperations } from "../../operations/interaction.js";
import { noSuchButton } from "../../shared/failures.js";
import { BETWEEN_PRESSES_MS, MIN_SWIPE_MS, noRoomToPinch, requireOnScreen, SWITCH_HOLD_MS } from "../input/touches.js";
import { holdsOrTouches, type Size } from "../screen/geometry.js";
import type { WdaClient } from "./client.js";
import { isRefusal } from "./http.js";
import { isLocked, size } from "./queries.js";
import type { WdaReader } from "./reader.js";

// Unconfirmed: that a move to the same place holds a drag and stops a fling is inferred from FBW3CActionsSynthesizer.m.
/** iOS takes a finger's speed from its last few places, so one at rest is reported there again. */
const REST_MS = 150;

type Step =
  { type: "pointerDown" | "pointerUp" } | ({ type: "pause" | "pointerMove"; duration: number } & Partial<Point>);

const moveTo = ({ x, y }: Point, duration: number): Step => ({ type: "pointerMove", duration, x, y });
const pause = (duration: number): Step => ({ type: "pause", duration });
const DOWN: Step = { type: "pointerDown" };
const UP: Step = { type: "pointerUp" };
const touch = (at: Point, ...steps: Step[]) => [moveTo(at, 0), DOWN, ...steps, UP];

const BUTTON_NAMES: Partial<Record<Button, string>> = {
  home: "home",
  volume_up: "volumeUp",
  volume_down: "volumeDown",
};

/** The two ends of a line through a centre. */
function fingersAround(center: Point, distance: number, degrees: number): Point[] {
  const angle = (degrees * Math.PI) / 180;
  const [across, down] = [(Math.cos(angle) * distance) / 2, (Math.sin(angle) * distance) / 2];
  return [-1, 1].map((side) => ({ x: center.x + side * across, y: center.y + side * down }));
}

export function gestureOperations(
  client: WdaClient,
  reader: WdaReader,
): Pick<InputOperations, "tap" | "swipe" | "drag" | "pinch" | "pressButton" | "rotate"> {
  /** WebDriverAgent answers OK to a touch that is off the screen. The phone may have been turned since the last read. */
  async function screenWith(points: Point[], ctx: Context): Promise<Size> {
    const known = reader.size;
    if (known && points.every((point) => holdsOrTouches(boxOf(known), point))) return known;
    reader.size = await client.get("/window/size", size, ctx);
    for (const point of points) requireOnScreen(reader.size, point);
    return reader.size;
  }

  async function perform(fingers: Step[][], ctx: Context): Promise<void> {
    const actions = fingers.map((steps, index) => ({
      type: "pointer",
      id: `finger${index + 1}`,
      parameters: { pointerType: "touch" },
      actions: steps,
    }));
    await reader.onWhatWasRead(ctx, () => client.post("/actions", { actions }, ctx));
  }

  return {
    async tap({ x, y, count = 1, holdMs }, ctx) {
      await screenWith([{ x, y }], ctx);
      const hold = pause(holdMs || (count === 2 ? BETWEEN_PRESSES_MS : SWITCH_HOLD_MS));
      const again = count === 2 ? [pause(BETWEEN_PRESSES_MS), DOWN, hold, UP] : [];
      await perform([[...touch({ x, y }, hold), ...again]], ctx);
    },

    async swipe({ from, to, durationMs, withoutFling }, ctx) {
      await screenWith([from, to], ctx);
      const rest = withoutFling ? [moveTo(to, REST_MS)] : [];
      await perform([touch(from, moveTo(to, Math.max(durationMs, MIN_SWIPE_MS)), ...rest)], ctx);
    },

    async drag({ from, to, pressMs, moveMs, holdMs }, ctx) {
      await screenWith([from, to], ctx);
      // A pause makes no event, so the finger would set off during it.
      await perform([touch(from, moveTo(from, pressMs), moveTo(to, moveMs), moveTo(to, holdMs))], ctx);
    },

    async pinch({ center, startDistance, endDistance, durationMs, rotationDegrees = 0 }, ctx) {
      const { width, height } = await screenWith([center], ctx);
      const sideways = Math.min(center.x, width - center.x);
      const room = rotationDegrees ? Math.min(sideways, center.y, height - center.y) : sideways;
      // Where the fingers would leave the screen, the same zoom is made smaller.
      const fit = Math.min(1, (2 * room) / Math.max(startDistance, endDistance));
      if (!(fit * startDistance > 0)) throw noRoomToPinch();
      const ends = fingersAround(center, fit * endDistance, rotationDegrees);
      const starts = fingersAround(center, fit * startDistance, 0);
      await perform(
        starts.map((start, finger) => touch(start, moveTo(ends[finger] ?? start, durationMs))),
        ctx,
      );
    },

    async pressButton(button, ctx) {
      const name = BUTTON_NAMES[button];
      if (!name && button !== "power") {
        throw noSuchButton("WebDriverAgent", button, [...Object.keys(BUTTON_NAMES), "power"]);
      }
      reader.forget();
      if (name) await client.post("/wda/pressButton", { name }, ctx);
      else await client.post((await isLocked(client, ctx)) ? "/wda/unlock" : "/wda/lock", {}, ctx);
      return {};
    },

    async rotate(rotation, ctx) {
      reader.forget();
      await client.post("/rotation", { x: 0, y: 0, z: ((4 - rotation) % 4) * 90 }, ctx).catch((error: unknown) => {
        // The device has turned, and the app has not followed, or not yet.
        if (!isRefusal(error, "invalid element state")) throw error;
      });
    },
  };
}
