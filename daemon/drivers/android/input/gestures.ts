import type { Point } from "../../../../protocol/models/screen.js";
import type { Context } from "../../../runtime/context.js";
import type { InputOperations } from "../../operations/interaction.js";
import { type Command, inTurn, sh } from "../adb/command.js";
import type { Target } from "../target.js";
import { injectByServer, injectByShell } from "./inject.js";

const TAP_MS = 10;
/** Android takes two taps for a double tap when 40 to 300 ms lie between them. */
const BETWEEN_TAPS_MS = 100;
/** The longest that the system's long press is by default. */
const LONG_PRESS_MS = 500;
/** Android judges a finger's speed by its moves of the last 100 ms. */
const REST_MS = 140;
/** It forgets them after 40 ms without one. */
const FORGET_SECONDS = 0.05;
/** From here `input` starts in milliseconds. Before, it takes so long that a finger put down by one is a long press. */
const QUICK_INPUT_API = 31;
/** A little beyond the 8 dp after which a touch is a scroll. A list does not follow the move that takes it there. */
const FIRST_MOVE_DP = 12;
/** A list that is let go at this speed coasts less than 100 dp. One that is not flung at all would need 50. */
const GENTLE_DP_PER_SECOND = 600;

// The steps of W3C WebDriver actions.
const DOWN = { type: "pointerDown", button: 0 };
const UP = { type: "pointerUp", button: 0 };
const pause = (ms: number) => ({ type: "pause", duration: Math.round(ms) });
const move = ({ x, y }: Point, ms = 0) => ({
  type: "pointerMove",
  duration: Math.round(ms),
  x: Math.round(x),
  y: Math.round(y),
});

/** Neither the server nor `input` makes any move event in less time, and the app would see a tap. */
const travelMs = (ms: number) => Math.max(10, Math.round(ms));
const glide = (to: Point, ms: number) => move(to, travelMs(ms));
/** A pause sends no event, and older versions would take the speed before it for the speed at which the finger lifts. */
const rest = (at: Point, ms: number) => move(at, ms);

const xy = ({ x, y }: Point) => [Math.round(x), Math.round(y)];

export function gestureOperations(target: Target): Pick<InputOperations, "tap" | "swipe" | "drag" | "pinch"> {
  const { server, profile } = target;

  async function touch(fingers: object[][], ctx: Context): Promise<void> {
    const actions = fingers.map((steps, index) => ({
      type: "pointer",
      id: `finger${index + 1}`,
      parameters: { pointerType: "touch" },
      actions: steps,
    }));
    await injectByServer(target, "The gesture", { method: "POST", path: "/actions", body: { actions } }, ctx);
  }

  const input = (command: Command, ctx: Context) => injectByShell(target, { what: "The gesture", command }, ctx);

  function swipeWithoutFling(from: Point, to: Point, durationMs: number): Command {
    const dp = Math.hypot(to.x - from.x, to.y - from.y) / profile.booted.metrics.density;
    if (profile.apiLevel < QUICK_INPUT_API) {
      const gentleMs = (1000 * dp) / GENTLE_DP_PER_SECOND;
      return sh`input swipe ${xy(from)} ${xy(to)} ${travelMs(Math.max(durationMs, gentleMs))}`;
    }
    const event = (action: string, share: number) => {
      const at = { x: from.x + (to.x - from.x) * share, y: from.y + (to.y - from.y) * share };
      return sh`input motionevent ${action} ${xy(at)}`;
    };
    const moves = [Math.min(0.5, FIRST_MOVE_DP / dp), 0.5, 1].map((share) => event("MOVE", share));
    const events = [event("DOWN", 0), ...moves, sh`sleep ${FORGET_SECONDS}`, event("MOVE", 1), event("UP", 1)];
    // A cancelled call must not leave the finger down.
    return sh`trap '' HUP; ${inTurn(events)}`;
  }

  return {
    async tap({ count = 1, holdMs, ...point }, ctx) {
      const press = [DOWN, pause(holdMs || TAP_MS), UP];
      if (count === 1 && server.running) return touch([[move(point), ...press]], ctx);
      const once = holdMs
        ? sh`input swipe ${xy(point)} ${xy(point)} ${Math.round(holdMs)}`
        : sh`input tap ${xy(point)}`;
      if (count === 1) return input(once, ctx);
      if (await server.available(ctx)) return touch([[move(point), ...press, pause(BETWEEN_TAPS_MS), ...press]], ctx);
      // `input` can take longer to start than a double tap lasts, so the second starts while the first still runs.
      return input(sh`${once} & sleep ${BETWEEN_TAPS_MS / 1000}; ${once} && wait $!`, ctx);
    },

    async swipe({ from, to, durationMs, withoutFling }, ctx) {
      const ending = withoutFling ? [rest(to, REST_MS), UP] : [UP];
      if (server.running) return touch([[move(from), DOWN, glide(to, durationMs), ...ending]], ctx);
      if (withoutFling) return input(swipeWithoutFling(from, to, durationMs), ctx);
      return input(sh`input swipe ${xy(from)} ${xy(to)} ${travelMs(durationMs)}`, ctx);
    },

    async drag({ from, to, pressMs, moveMs, holdMs }, ctx) {
      if (await server.available(ctx)) {
        return touch([[move(from), DOWN, pause(pressMs), glide(to, moveMs), rest(to, holdMs), UP]], ctx);
      }
      // It presses for the system's long-press time. From Android 10 that counts towards its duration, and a shorter
      // duration leaves no time to move.
      const durationMs = Math.max(pressMs, LONG_PRESS_MS) + travelMs(moveMs + holdMs);
      return input(sh`input draganddrop ${xy(from)} ${xy(to)} ${Math.round(durationMs)}`, ctx);
    },

    async pinch({ center, startDistance, endDistance, durationMs, rotationDegrees = 0 }, ctx) {
      await server.require("A pinch", ctx);
      const at = (distance: number, degrees: number) => ({
        x: center.x + (distance / 2) * Math.cos((degrees * Math.PI) / 180),
        y: center.y + (distance / 2) * Math.sin((degrees * Math.PI) / 180),
      });
      // Fingers move in straight lines, so a turn is cut into steps that stay near the arc.
      const steps = Math.max(1, Math.ceil(Math.abs(rotationDegrees) / 30));
      const finger = (degrees: number) => [
        move(at(startDistance, degrees)),
        DOWN,
        ...Array.from({ length: steps }, (_, index) => {
          const done = (index + 1) / steps;
          const distance = startDistance + (endDistance - startDistance) * done;
          return glide(at(distance, degrees + rotationDegrees * done), durationMs / steps);
        }),
        UP,
      ];
      await touch([finger(180), finger(0)], ctx);
    },
  };
}
