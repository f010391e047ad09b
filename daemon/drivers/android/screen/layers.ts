import type { Element } from "../../../../protocol/models/screen.js";

/** A view inside Compose is numbered among other views, and not among the parts that are listed beside it. */
const isViewInCompose = ({ className }: Element) => className.startsWith("androidx.compose.ui.viewinterop.");

// Unconfirmed: dumps have `drawing-order` and `hint` from Android 15, by captures that do not name their version. So
// the driver goes by the attributes.
/** Views count their drawing order from 1, and 0 means unknown. */
export function layerOf(element: Element, drawingOrder: string | undefined): number | undefined {
  return Number(drawingOrder) > 0 && !isViewInCompose(element) ? Number(drawingOrder) : undefined;
}

/** Recent Compose counts from 0 in the order of its list, so there the first part is known to be at the back. */
function numberFirstPart([first, ...others]: readonly Element[]): void {
  if (!first || first.layer !== undefined || isViewInCompose(first)) return;
  const parts = others.filter((other) => !isViewInCompose(other));
  const isRising = parts.every(({ layer = 0 }, index) => layer > (parts[index - 1]?.layer ?? 0));
  if (parts.length > 0 && isRising) first.layer = 0;
}

/** Material's sheets lie over a view that closes them, which the library's own layout draws first. */
function numberSheet(siblings: readonly Element[]): void {
  const outside = siblings.find(({ id }) => id?.endsWith(":id/touch_outside"));
  if (!outside || siblings.some(({ layer }) => layer !== undefined)) return;
  for (const sibling of siblings) sibling.layer = sibling === outside ? 0 : 1;
}

/** Adds the layers that `drawing-order` leaves unsaid, where they are known all the same. */
export function completeLayers(siblings: readonly Element[]): void {
  if (siblings.length < 2) return;
  numberFirstPart(siblings);
  numberSheet(siblings);
}
