import { contains } from "../../../daemon/drivers/virtual/app/boxes.js";
import type { View } from "../../../daemon/drivers/virtual/app/index.js";
import type { Point } from "../../../protocol/models/screen.js";

/** Apps make a page, sheet or dialog that lies over another clickable, so that no touch passes through it. */
export const isClickable = ({ clickable, layer = 0, role, look }: View) =>
  clickable || (layer > 0 && (role === "dialog" || look === "page" || look === "sheet"));

const consumes = (view: View) => isClickable(view) || view.longClickable || view.scrollable;

/**
 * As ViewGroup hands out a touch: to each child under it from the front, until one consumes it. So a touch passes
 * through a label or a picture to a control behind. Gives that view and its ancestors, innermost first.
 */
export function dispatchTouch(views: View[], point: Point): View[] {
  const paths = views
    .toSorted((a, b) => (a.layer ?? 0) - (b.layer ?? 0))
    .reverse()
    .map((view) => [view, dispatchTouch(view.children, point)] as const)
    .filter(([view, inner]) => inner.length > 0 || contains(view.bounds, point))
    .map(([view, inner]) => [...inner, view]);
  return paths.find((path) => path.some(consumes)) ?? paths[0] ?? [];
}
