import { HandsetError } from "../../../../protocol/errors.js";
import type { Point } from "../../../../protocol/models/screen.js";
import { boxOf } from "../../../screen/geometry.js";
import { holdsOrTouches, type Size } from "../screen/geometry.js";

export const BETWEEN_PRESSES_MS = 80;
// Unconfirmed: AXe and sim-use hold a tap on a switch.
/** A switch ignores a finger that lifts at once. */
export const SWITCH_HOLD_MS = 100;
/** A swipe that takes no time moves nothing. */
export const MIN_SWIPE_MS = 50;

export function requireOnScreen(size: Size, point: Point): void {
  if (holdsOrTouches(boxOf(size), point)) return;
  throw new HandsetError(
    "invalid_params",
    `(${point.x}, ${point.y}) is off the screen, which is ${size.width}×${size.height}. On iOS, give points and not pixels.`,
  );
}

export function noRoomToPinch(): HandsetError {
  return new HandsetError("invalid_params", "A pinch needs room for two fingers. Start further from the edge.");
}
