// Where each ref is written on a picture. All lengths are its pixels.
import { type Size, scaleBounds } from "../../../host/images/areas.js";
import { labelSize, type Mark } from "../../../host/images/marks.js";
import type { Bounds } from "../../../protocol/models/screen.js";
import { areaOf, boxOf, encloses, intersect } from "../../screen/geometry.js";

export type Control = Pick<Mark, "text" | "box">;

export interface Surface extends Size {
  pixelsPerPoint: number;
  /** The screen's own texts, which a label should leave readable. */
  texts: readonly Bounds[];
}

/** In points, largest first. A smaller one is taken where a larger has no good place. */
const FONT_SIZES = [12, 10, 8];
/** In pixels. Smaller figures cannot be told apart. */
const MIN_FONT_SIZE = 10;
/** What counts against a place, for a label that is wholly so. */
const COST = { onOtherControl: 8, besideOtherControl: 2.5, onText: 2, outside: 0.5, hidingOwnControl: 5, smaller: 0.3 };

const shared = (a: Bounds, b: Bounds) => {
  const both = intersect(a, b);
  return both ? areaOf(both) : 0;
};

/** In the corners of the box, and then against its sides. Earlier ones are preferred. */
function placesAt({ left, top, right, bottom }: Bounds, { width, height }: Size, picture: Size): Bounds[] {
  const corners = [top, bottom - height].flatMap((y) => [left, right - width].map((x) => ({ x, y })));
  const aboveAndBelow = [top - height, bottom].flatMap((y) => [left, right - width].map((x) => ({ x, y })));
  const beside = [left - width, right].map((x) => ({ x, y: top }));
  return [...corners, ...aboveAndBelow, ...beside]
    .map(({ x, y }) => ({
      x: Math.min(Math.max(x, 0), picture.width - width),
      y: Math.min(Math.max(y, 0), picture.height - height),
    }))
    .map(({ x, y }) => ({ left: x, top: y, right: x + width, bottom: y + height }))
    .filter((place) => encloses(boxOf(picture), place));
}

/** `others` are the controls near by, but for those that it is in. */
function costOf(label: Bounds, own: Bounds, others: readonly Bounds[], texts: readonly Bounds[]): number {
  const shareOn = (boxes: readonly Bounds[]) => boxes.reduce((sum, box) => sum + shared(label, box), 0) / areaOf(label);
  const outside = 1 - shareOn([own]);
  const touchesOther = others.some((other) => intersect(scaleBounds(label, 1, 2), other));
  return (
    COST.onOtherControl * shareOn(others) +
    COST.besideOtherControl * (touchesOther ? outside : 0) +
    COST.onText * shareOn(texts) +
    COST.outside * outside +
    (COST.hidingOwnControl * shared(label, own)) / (areaOf(own) || 1)
  );
}

function place({ text, box }: Control, controls: readonly Control[], placed: readonly Mark[], surface: Surface) {
  const pixels = FONT_SIZES.map((points) => Math.max(MIN_FONT_SIZE, Math.round(points * surface.pixelsPerPoint)));
  const reach = scaleBounds(box, 1, labelSize(text, Math.max(...pixels)).width + 2);
  const near = (boxes: readonly Bounds[]) => boxes.filter((each) => intersect(each, reach));
  const others = near(controls.map((each) => each.box)).filter((other) => !encloses(other, box));
  const [labels, texts] = [near(placed.map(({ label }) => label)), near(surface.texts)];
  let best: { mark: Mark; cost: number } | undefined;
  for (const [step, fontSize] of [...new Set(pixels)].entries()) {
    for (const label of placesAt(box, labelSize(text, fontSize), surface)) {
      // A ref that lies mostly on a neighbour would be taken for the neighbour's.
      const misleads = others.some((other) => shared(label, other) > shared(label, box));
      if (misleads || labels.some((other) => intersect(label, other))) continue;
      const cost = costOf(label, box, others, texts) + COST.smaller * step;
      if (!best || cost < best.cost) best = { mark: { text, box, label, fontSize }, cost };
    }
  }
  return best?.mark;
}

/** In the order given. No label covers another, so a control for which there is no room gets no mark. */
export function* placeMarks(controls: readonly Control[], surface: Surface): Generator<void, Mark[]> {
  const placed = new Map<Control, Mark>();
  // A small control has the fewest good places, so it chooses first.
  for (const control of controls.toSorted((a, b) => areaOf(a.box) - areaOf(b.box))) {
    const mark = place(control, controls, [...placed.values()], surface);
    if (mark) placed.set(control, mark);
    yield;
  }
  return controls.flatMap((control) => placed.get(control) ?? []);
}
