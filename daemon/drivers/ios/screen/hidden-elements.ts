import type { Bounds, Element, Point } from "../../../../protocol/models/screen.js";
import { descendants, matters } from "./accessibility.js";
import { centreOf, encloses, holds, sameBounds, sizeOf } from "./geometry.js";

/** What is at a point of the interface. */
export type Probe = (point: Point) => Promise<Element | undefined>;

/** Less than the narrowest control. */
const BAR_STEP = 20;
/** The items are in a bar's top row: below it are the home indicator, or a large title. */
const ROW_MIDDLE = 24;
/** A bar that is lower than this has neither. */
const MAX_SINGLE_ROW = 76;

/** Less than a control's usual size. */
const GRID_STEP = 40;
const MAX_PROBES = 300;
const MAX_FIELDS = 16;

/** An application with nothing in it, as when a picker of another process lies over it, or before its first screen. */
export function isBare(application: Element): boolean {
  return ![...descendants(application)].some((element) => matters(element) || element.role === "bar");
}

/** The middles of a grid's cells, row by row. */
function gridOver(box: Bounds, columns: number, rows: number): Point[] {
  const { width, height } = sizeOf(box);
  return Array.from({ length: columns * rows }, (_, index) => ({
    x: box.left + (((index % columns) + 0.5) * width) / columns,
    y: box.top + ((Math.floor(index / columns) + 0.5) * height) / rows,
  }));
}

/** Finds, by asking what is at points, the elements that one read has left out, and adds them to its tree. */
export class Search {
  #probes = 0;

  constructor(
    private readonly application: Element,
    private readonly probe: Probe,
  ) {}

  /** Along its row of items. */
  async fillBar(bar: Element): Promise<void> {
    const { top, bottom } = bar.bounds;
    const y = top + (bottom - top <= MAX_SINGLE_ROW ? (bottom - top) / 2 : ROW_MIDDLE);
    const right = Math.min(bar.bounds.right, this.application.bounds.right);
    for (let x = Math.max(0, bar.bounds.left) + BAR_STEP / 2; x < right; x += BAR_STEP) await this.at(bar, { x, y });
  }

  /** A few points, which is all that an app that is only starting is made to pay for. */
  async findsAnything(): Promise<boolean> {
    const { application } = this;
    for (const point of gridOver(application.bounds, 3, 9)) {
      await this.at(application, point);
      if (!isBare(application)) return true;
    }
    return false;
  }

  /** At the elements of a fuller tree, which has covered ones too, or without one, all over the screen. */
  async fillApplication(fuller: Element | undefined): Promise<void> {
    const { application } = this;
    const { width, height } = sizeOf(application.bounds);
    const step = Math.max(GRID_STEP, Math.sqrt((width * height) / MAX_PROBES));
    const leads = fuller ? [...descendants(fuller)].filter(matters).map(({ bounds }) => centreOf(bounds)) : [];
    const grid = () => gridOver(application.bounds, Math.ceil(width / step), Math.ceil(height / step));
    for (const point of leads.length > 0 ? leads : grid()) {
      if (this.#probes < MAX_PROBES) await this.at(application, point);
    }
    application.children.sort((a, b) => a.bounds.top - b.bounds.top || a.bounds.left - b.bounds.left);
  }

  /** Adds what is at a point to `parent`, if it is new and belongs there. A point of a known item is not asked about. */
  async at(parent: Element, point: Point): Promise<void> {
    const isKnown = parent.children.some((child) => matters(child) && holds(child.bounds, point));
    if (isKnown || !holds(this.application.bounds, point)) return;
    this.#probes++;
    const found = await this.probe(point);
    if (!found || sameBounds(parent.bounds, found.bounds)) return;
    // Between a bar's items, the answer is the bar itself or what lies under it.
    const belongs = parent === this.application ? matters(found) : encloses(parent.bounds, found.bounds, BAR_STEP / 2);
    const isNew = ![...descendants(this.application)].some(({ bounds }) => sameBounds(bounds, found.bounds));
    if (belongs && isNew) parent.children.push(found);
  }
}

const nameOf = ({ className, id, label }: Element) => id ?? label ?? className;

/** Where searches found fields, so that a quick read can ask for just those, and what is typed can be read back. */
export class HiddenFields {
  /** By the name of what they were in, from its top left corner, since a toolbar rises with the keyboard. */
  readonly #offsets = new Map<string, Point[]>();

  remember(parent: Element): void {
    const fields = parent.children.filter(({ role }) => role === "field").slice(0, MAX_FIELDS);
    const offsets = fields.map(({ bounds }) => {
      const { x, y } = centreOf(bounds);
      return { x: x - parent.bounds.left, y: y - parent.bounds.top };
    });
    if (this.#offsets.size >= MAX_FIELDS) this.#offsets.clear();
    if (offsets.length > 0) this.#offsets.set(nameOf(parent), offsets);
    else this.#offsets.delete(nameOf(parent));
  }

  /** Forgets those that are not there any more. */
  async restore(parent: Element, search: Search): Promise<void> {
    for (const { x, y } of this.#offsets.get(nameOf(parent)) ?? []) {
      await search.at(parent, { x: parent.bounds.left + x, y: parent.bounds.top + y });
    }
    this.remember(parent);
  }
}
