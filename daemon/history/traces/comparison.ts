import { moveBounds, scaleBounds } from "../../../host/images/areas.js";
import { pngSize } from "../../../host/images/convert.js";
import type { Capture } from "../../../protocol/plan-history.js";
import type { DeviceCall } from "../../calls/call.js";
import type { Secrets } from "../secrets.js";
import { secretAreas, toJpeg } from "./capturer.js";

/** The pictures of a comparison that failed, as a trace keeps them: small, and with passwords painted over. */
export async function comparisonOf({ facts }: DeviceCall, secrets: Secrets): Promise<Capture["comparison"]> {
  const screen = facts.screens.at(-1);
  if (!facts.comparison || !screen) return undefined;
  const { expected, actual, difference, area, crop, scale } = facts.comparison;
  const covered = secretAreas(screen, secrets).map((box) => moveBounds(scaleBounds(box, scale), -crop.left, -crop.top));
  const stored = async (png: Buffer) => ({ jpeg: await toJpeg(png, 0, covered), ...pngSize(png) });
  return { expected: await stored(expected), actual: await stored(actual), difference: await stored(difference), area };
}
