// Runs inside a page, in either engine. The build bundles this folder into one function, dist/read-page.js.

import { boxOf } from "../../../screen/geometry.js";
import type { ForeignFrame, FrameContent, PageContent } from "../screen/content.js";
import { topSpace } from "./boxes.js";
import { addressOf } from "./frames.js";
import { Walk } from "./walk.js";

/** WebKit would give each field that is undefined as null. JSON.stringify would call a `toJSON` of the page's. */
function withoutUndefined<Value>(value: Value): Value {
  if (typeof value !== "object" || value === null) return value;
  for (const [key, inner] of Object.entries(value)) {
    if (withoutUndefined(inner) === undefined) Reflect.deleteProperty(value, key);
  }
  return value;
}

function readPage(): PageContent | "hidden" | undefined {
  if (document.visibilityState !== "visible") return "hidden";
  const viewport = window.visualViewport;
  if (!viewport || !document.documentElement) return undefined;
  const { width, height, scale } = viewport;
  const walk = new Walk(topSpace(viewport), boxOf(viewport));
  const elements = walk.elements();
  const { scrollWidth, scrollHeight } = document.scrollingElement ?? document.documentElement;
  const scrollable = scrollHeight > height + 1 || scrollWidth > width + 1;
  return { width, height, scale, scrollable, elements, frames: walk.frames, lacks: walk.lacks };
}

function readFrame(frames: readonly ForeignFrame[]): FrameContent | undefined {
  const own = addressOf(window);
  const frame = frames.find(({ address }) => address === own);
  if (!frame || !document.documentElement) return undefined;
  const walk = new Walk(frame.space, frame.box, frame.covers);
  const elements = walk.elements();
  // Frames from other sites are followed one level deep.
  return { address: frame.address, elements, lacks: walk.frames.length > 0 ? "frame" : walk.lacks };
}

/** Reads the page, or with `frames`, the frame that it runs in if that is one of them. */
export function read(frames?: readonly ForeignFrame[]) {
  return withoutUndefined(frames ? readFrame(frames) : readPage());
}
