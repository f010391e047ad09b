// Where a touch reaches an element, by the page's own hit test.
import type { Bounds, InPage, Point } from "../../../../protocol/models/screen.js";
import { areaOf, heightOf, holds, widthOf } from "../../../screen/geometry.js";
import { boxIn, frameSpace, type Space, styleOf } from "./boxes.js";
import { isControl, labelOf, labelsOf, roleOf } from "./controls.js";
import { isFrame, pathOf, shownText, tidy } from "./dom.js";

/** As shares of a box. They are inside a round button too. */
const TELLING_POINTS = [
  [0.5, 0.5],
  [0.2, 0.2],
  [0.8, 0.2],
  [0.2, 0.8],
  [0.8, 0.8],
] as const;
const STEPS = [2, 1, 3, 0, 4];
/** The cells of a five by five grid, from the middle outwards. */
const CELLS = STEPS.flatMap((row) => STEPS.map((column) => ({ row, column })));

function pointIn(box: Bounds, across: number, down: number): Point {
  return { x: box.left + widthOf(box) * across, y: box.top + heightOf(box) * down };
}

function cellOf(box: Bounds, { row, column }: { row: number; column: number }): Bounds {
  const [from, to] = [pointIn(box, column / 5, row / 5), pointIn(box, (column + 1) / 5, (row + 1) / 5)];
  return { left: from.x, top: from.y, right: to.x, bottom: to.y };
}

const isLaidOver = (element: Element) => /absolute|fixed|sticky/.test(styleOf(element).position);

function opacityOf(element: Element): number {
  const { backgroundColor, backgroundImage, opacity } = styleOf(element);
  const isPicture = backgroundImage !== "none" || /^(img|video|canvas|iframe)$/.test(element.localName);
  const alpha = /^rgba\(.*, ([\d.]+)\)$|\/ ([\d.]+)\)$/.exec(backgroundColor);
  return Number(opacity) * (isPicture ? 1 : Number(alpha?.[1] ?? alpha?.[2] ?? 1));
}

export class HitTester {
  constructor(
    private readonly space: Space,
    private readonly viewport: Bounds,
    /** In a frame from another site: where the page around it lies over it. */
    private readonly covers: readonly Bounds[],
  ) {}

  /** The element that a touch there would reach, and all that it is in. */
  pathAt({ x, y }: Point): Element[] {
    let [root, space]: [Document | ShadowRoot, Space] = [document, this.space];
    let hit: Element | undefined;
    for (;;) {
      const inner: Element | null = root.elementFromPoint((x - space.x) / space.scale, (y - space.y) / space.scale);
      if (!inner || inner === hit || (inner.getRootNode() !== root && hit))
        return pathOf(inner ?? hit ?? document.documentElement);
      hit = inner;
      if (isFrame(hit) && hit.contentDocument) [root, space] = [hit.contentDocument, frameSpace(hit, space)];
      else if (hit.shadowRoot) root = hit.shadowRoot;
      else return pathOf(hit);
    }
  }

  /**
   * `owner` is a control, or the element around a text, and `boxes` its visible lines. Undefined when another page of
   * the same document lies over it, so that it is not on the screen at all.
   */
  exposureOf(owner: Element, boxes: readonly Bounds[], isText: boolean): InPage | undefined {
    const own = pathOf(owner);
    const control = own.find((each) => isControl(roleOf(each)));
    const labels: Element[] = control ? labelsOf(control) : [];
    let cover: Element[] = [];
    let isUnderPage = false;
    const reaches = (point: Point) => {
      if (this.covers.some((each) => holds(each, point))) {
        isUnderPage = true;
        return false;
      }
      const path = this.pathAt(point);
      const taker = path.find((each) => isControl(roleOf(each)) || labels.includes(each));
      const shared = path.findIndex((each) => own.includes(each));
      const above = path.slice(0, shared);
      // What is inside a text's block may be laid over the text, as a dialog in the body is.
      const isInside = path[shared] === owner && !(isText && !control && above.some(isLaidOver));
      if (control ? taker && (taker === control || labels.includes(taker)) : isInside || shared === 0) return true;
      // A clear layer over a card's texts is there to take their taps.
      if (!control && above.every((each) => opacityOf(each) === 0 && this.#shareOf(each) < 1 / 3)) return true;
      if (cover.length === 0 && !isInside) cover = above.length > 0 ? above : path.slice(0, 1);
      return false;
    };

    const whole = boxes.find((box) => TELLING_POINTS.every(([across, down]) => reaches(pointIn(box, across, down))));
    if (whole) return boxes.length > 1 ? { exposed: whole } : {};
    const cells = boxes.flatMap((box) => CELLS.map((cell) => cellOf(box, cell)));
    const exposed = cells.find((cell) => reaches(pointIn(cell, 0.5, 0.5)));
    if (exposed) return { exposed };
    if (isUnderPage) return { coveredBy: "the page around its frame" };
    // Its own controls fill it.
    if (cover.length === 0) return {};
    const dialog = cover.find((each) => roleOf(each) === "dialog");
    const isPage = (each: Element) => !own.includes(each) && opacityOf(each) > 0.95 && this.#shareOf(each) > 0.6;
    if (!dialog && cover.some(isPage)) return undefined;
    const named = dialog ?? cover.at(-1) ?? owner;
    const words = own.includes(named) ? undefined : (labelOf(named) ?? tidy(shownText(named)));
    return { coveredBy: words?.slice(0, 60) ?? `<${named.localName}>` };
  }

  #shareOf(element: Element): number {
    return areaOf(boxIn(this.space, element.getBoundingClientRect())) / areaOf(this.viewport);
  }
}
