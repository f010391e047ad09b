// Runs inside a page, in either engine. The build bundles this folder into one expression, dist/read-page.js.
import { boxOf } from "../../../screen/geometry.js";
import type { PageContent } from "../screen/content.js";
import { topSpace } from "./boxes.js";
import { Walk } from "./walk.js";

/** WebKit would give each field that is undefined as null. JSON.stringify would call a `toJSON` of the page's. */
function withoutUndefined<Value>(value: Value): Value {
  if (typeof value !== "object" || value === null) return value;
  for (const [key, inner] of Object.entries(value)) {
    if (withoutUndefined(inner) === undefined) Reflect.deleteProperty(value, key);
  }
  return value;
}

export function readPage(): PageContent | "hidden" | undefined {
  if (document.visibilityState !== "visible") return "hidden";
  const viewport = window.visualViewport;
  if (!viewport || !document.documentElement) return undefined;
  const { width, height, scale } = viewport;
  const walk = new Walk(topSpace(viewport), boxOf(viewport));
  const elements = walk.elements();
  const { scrollWidth, scrollHeight } = document.scrollingElement ?? document.documentElement;
  const scrollable = scrollHeight > height + 1 || scrollWidth > width + 1;
  return withoutUndefined({ width, height, scale, scrollable, elements, lacks: walk.lacks });
}
