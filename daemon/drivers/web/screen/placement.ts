// From a page's own coordinates to the screen's.
import type { Bounds, Element, ElementFacts, Point } from "../../../../protocol/models/screen.js";
import { areaOf, centerOf, hasSize, heightOf, holds, intersect, widthOf } from "../../../screen/geometry.js";
import { namesOf, normalize, tally } from "../../../screen/text.js";
import { descendants } from "../../ios/screen/accessibility.js";
import type { PageContent } from "./content.js";
import type { View } from "./views.js";

/** In the screen's units. Frames are rounded to whole pixels, and viewports to whole CSS pixels. */
const ROUNDING = 3;
const MAX_PROBES = 30;
const GUESSED_ANCHORS = 3;

/** The screen's point for the viewport's corner, and its units to a CSS pixel. */
export interface Placement extends Point {
  scale: number;
}

const isAbout = (a: number, b: number) => Math.abs(a - b) <= ROUNDING;

export function onScreen({ left, top, right, bottom }: Bounds, { x, y, scale }: Placement): Bounds {
  const along = (start: number, length: number) => Math.round(start + length * scale);
  return { left: along(x, left), top: along(y, top), right: along(x, right), bottom: along(y, bottom) };
}

/** As wide as the frame, and from its corner. */
export function across(frame: Bounds, content: PageContent): Placement {
  return { x: frame.left, y: frame.top, scale: widthOf(frame) / content.width };
}

/** Whether a frame that the platform states is that of a view, which a list around it may have cut short. */
export function isFrameOf(frame: Bounds, { bounds }: View): boolean {
  const shared = intersect(frame, bounds);
  const isAsLarge = isAbout(widthOf(frame), widthOf(bounds)) || isAbout(heightOf(frame), heightOf(bounds));
  return shared !== undefined && isAsLarge && areaOf(shared) >= areaOf(bounds) * 0.98;
}

/** A viewport that fills its view leaves no room for a bar or a safe area to shift it. */
export function fills({ element, bounds }: View, content: PageContent): boolean {
  return element !== undefined && isAbout(content.height * across(bounds, content).scale, heightOf(bounds));
}

const nameOf = (element: ElementFacts) => normalize(namesOf(element)[0] ?? "");

/** The elements by which the page can be recognised: each has a name of its own, and a box that nothing cuts. */
function anchorsOf({ elements, width, height }: PageContent): Map<string, Element> {
  const named = elements.flatMap((each) => [each, ...descendants(each)]).filter((each) => hasSize(each.bounds));
  const uses = tally(named, nameOf);
  const isWhole = ({ bounds, inPage }: Element) =>
    !inPage?.coveredBy && bounds.top > 0 && bounds.bottom < height && bounds.left >= 0 && bounds.right <= width;
  const anchors = named.filter((each) => nameOf(each) && uses.get(nameOf(each)) === 1 && isWhole(each));
  return new Map(anchors.map((each) => [nameOf(each), each]));
}

/** Where the page must be, if the device's element is this one of the page's. Their sizes have to agree. */
function alignedWith(found: Bounds, own: Bounds, scales: readonly number[]): Placement | undefined {
  const scale = scales.find(
    (each) => isAbout(widthOf(own) * each, widthOf(found)) && isAbout(heightOf(own) * each, heightOf(found)),
  );
  if (scale === undefined) return undefined;
  const x = (found.left + found.right - (own.left + own.right) * scale) / 2;
  return { x, y: (found.top + found.bottom - (own.top + own.bottom) * scale) / 2, scale };
}

export interface Prober {
  /** The device's own hit test, which sees into a page that its tree leaves out. */
  at(point: Point): Promise<ElementFacts | undefined>;
  keyboard?: Bounds;
  /** Where the page was at the last read. */
  earlier?: Placement;
}

/** Where to ask: where the largest anchors would be by each guess, then down the view. */
function pointsToProbe(view: View, content: PageContent, anchors: Element[], earlier?: Placement): Point[] {
  const atTop = across(view.bounds, content);
  const spare = heightOf(view.bounds) - content.height * atTop.scale;
  const guesses = [earlier ?? [], [0, 0.5, 1].map((share) => ({ ...atTop, y: atTop.y + spare * share }))].flat();
  const tallest = anchors.toSorted((a, b) => heightOf(b.bounds) - heightOf(a.bounds)).slice(0, GUESSED_ANCHORS);
  const guessed = guesses.flatMap((guess) => tallest.map(({ bounds }) => centerOf(onScreen(bounds, guess))));
  const downward = tallest.slice(0, 1).flatMap(({ bounds }) => {
    const { x, y } = centerOf(onScreen(bounds, atTop));
    const step = Math.max(8, heightOf(bounds) * atTop.scale * 0.9);
    return Array.from({ length: MAX_PROBES }, (_, at) => ({ x, y: y + step * (at + 1) }));
  });
  return [...new Map([...guessed, ...downward].map((point) => [`${point.x},${point.y}`, point])).values()];
}

/** Finds the page by asking the device what is at points, until it names one of the page's elements. */
export async function probeFor(view: View, content: PageContent, prober: Prober): Promise<Placement | undefined> {
  const anchors = anchorsOf(content);
  const scales = [content.scale, across(view.bounds, content).scale];
  const { keyboard, earlier } = prober;
  const isOpen = (point: Point) => holds(view.bounds, point) && !(keyboard && holds(keyboard, point));
  const reachable = [...anchors.values()].filter(
    ({ bounds }) => !keyboard || isOpen(centerOf(onScreen(bounds, earlier ?? across(view.bounds, content)))),
  );
  for (const point of pointsToProbe(view, content, reachable, earlier).filter(isOpen).slice(0, MAX_PROBES)) {
    const found = await prober.at(point);
    const anchor = found && anchors.get(nameOf(found));
    const placement = anchor && alignedWith(found.bounds, anchor.bounds, scales);
    if (!placement) continue;
    // Rounding must not look like motion when another anchor answers.
    const isUnmoved =
      earlier?.scale === placement.scale && Math.hypot(earlier.x - placement.x, earlier.y - placement.y) < 1.5;
    return isUnmoved ? earlier : placement;
  }
  return undefined;
}
