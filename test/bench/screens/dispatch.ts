import type { View } from "./views.js";

export type Spot = { x: number; y: number };

export const contains = ({ box }: View, { x, y }: Spot) =>
  box !== undefined && x >= box[0] && x < box[2] && y >= box[1] && y < box[3];

/** The parts of a web or Flutter view may lie outside their parents. */
function mayHold(view: View, spot: Spot): boolean {
  return contains(view, spot) || view.children.some((child) => mayHold(child, spot));
}

/**
 * Every view that may end up with a touch, and `undefined` if it may be that none does. As in Android's
 * `ViewGroup.dispatchTouchEvent`: the children are offered it from the front, the first to take it keeps it, and a view
 * is asked itself only when none did. Where the dump gives no order, each order counts as possible.
 */
export function receiversAt(view: View, spot: Spot): (View | undefined)[] {
  const offers = view.children
    .filter((child) => mayHold(child, spot))
    .map((child) => ({ order: child.drawingOrder, to: receiversAt(child, spot) }));
  const certain = offers.filter(({ to }) => !to.includes(undefined));
  const reached = offers.filter(({ order }) => !certain.some((other) => other.order > order));
  const receivers = reached.flatMap(({ to }) => to.filter(Boolean));
  return certain.length > 0 ? receivers : [...receivers, view.takes && contains(view, spot) ? view : undefined];
}
