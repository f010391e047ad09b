import { HandsetError, hasCode } from "../../protocol/errors.js";
import type { Point } from "../../protocol/models/screen.js";
import type { DeviceCall } from "../calls/call.js";
import { boxOf, holds } from "../screen/geometry.js";
import { readScreen, screenSizes } from "./reading.js";

export function offScreen(call: DeviceCall, { x, y }: Point, size: { width: number; height: number }): HandsetError {
  return new HandsetError(
    "invalid_params",
    `${x},${y} is outside the screen of ${call.info.name}, which is ${size.width}x${size.height}. ` +
      "Divide a screenshot's pixels by its scale to get a point.",
  );
}

/**
 * Devices accept a touch off the screen and do nothing. The screen is read only when its size has never been seen, or
 * when a point is outside it, because the device may have turned since.
 */
export async function checkOnScreen(call: DeviceCall, points: readonly Point[]): Promise<void> {
  const outside = () => {
    const size = screenSizes.get(call.device);
    const point = size && points.find((each) => !holds(boxOf(size), each));
    return size && point ? offScreen(call, point, size) : undefined;
  };
  if (screenSizes.has(call.device) && !outside()) return;
  if (call.info.capabilities.includes("readScreen")) {
    await readScreen(call).catch((error: unknown) => {
      // Points are how a caller drives a screen that has no tree.
      if (!hasCode(error, "screen_unreadable", "action_failed", "unsupported")) throw error;
      if (!screenSizes.has(call.device)) screenSizes.set(call.device, null);
    });
  }
  const refusal = outside();
  if (refusal) throw refusal;
}
