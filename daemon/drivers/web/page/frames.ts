// A page cannot look into a frame from another site. It says where the frame is, and the script is then run in there.
import type { Bounds } from "../../../../protocol/models/screen.js";
import { areaOf } from "../../../screen/geometry.js";
import type { ForeignFrame } from "../screen/content.js";
import { frameSpace, type Space } from "./boxes.js";
import type { FrameElement } from "./dom.js";
import type { HitTester } from "./exposure.js";

const GRID_POINTS = 400;
const MIN_STEP = 8;

/** The indexes that lead to a window from the top one, which any site may follow. A frame in a shadow tree has none. */
export function addressOf(inner: Window): string | undefined {
  const { parent } = inner;
  if (parent === inner) return "";
  for (let index = 0; index < parent.length; index++) {
    if (parent[index] !== inner) continue;
    const outer = addressOf(parent);
    return outer === undefined ? undefined : `${outer}/${index}`;
  }
  return undefined;
}

/** A cover's edge lies anywhere between two points of the grid, so each takes in all up to its neighbours. */
function coversOver(frame: Element, box: Bounds, hits: HitTester): Bounds[] {
  const covers: Bounds[] = [];
  const step = Math.max(MIN_STEP, Math.sqrt(areaOf(box) / GRID_POINTS));
  const along = (from: number, to: number) => {
    const count = Math.ceil((to - from) / step);
    return Array.from({ length: count }, (_, at) => from + ((to - from) * (at + 0.5)) / count);
  };
  for (const x of along(box.left, box.right)) {
    for (const y of along(box.top, box.bottom)) {
      const isCovered = hits.pathAt({ x, y })[0] !== frame;
      if (isCovered) covers.push({ left: x - step, top: y - step, right: x + step, bottom: y + step });
    }
  }
  return covers;
}

export function describeFrame(
  frame: FrameElement,
  box: Bounds,
  outer: Space,
  hits: HitTester,
): ForeignFrame | undefined {
  const address = frame.contentWindow && addressOf(frame.contentWindow);
  if (!address) return undefined;
  return { address, box, space: frameSpace(frame, outer), covers: coversOver(frame, box, hits) };
}
