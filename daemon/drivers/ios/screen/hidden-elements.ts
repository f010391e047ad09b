import type { Bounds, Element, Point, Role } from "../../../../protocol/models/screen.js";
import { descendants, matters } from "./accessibility.js";
import { exactCenterOf, holdsOrTouches, roughlyEncloses, roughlySame, sizeOf } from "./geometry.js";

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

const OVER_CONTENT = new Set<Role>(["bar", "key", "keyboard"]);

/** An application with nothing in it, as when a picker of another process lies over it, or before its first screen. */
export function isBare(application: Element): boolean {
  return !descendants(application).some((element) => matters(element) || element.role === "bar");
}

/** Large views that came back with nothing in or on them: a web page, another process's view, or just an empty list. */
export function emptyViews(application: Element): Element[] {
  const { width, height } = sizeOf(application.bounds);
  const candidates = descendants(application).filter((element) => {
    const size = sizeOf(element.bounds);
    const isView = element.role === "web" || (element.className === "Group" && element.role === "group");
    return isView && element.children.length === 0 && size.width * size.height >= (width * height) / 4;
  });
  // Bars and the keyboard may lie over such a view. Anything else on it makes it a mere background.
  const content = (parent: Element): Element[] =>
    parent.children.flatMap((child) => (OVER_CONTENT.has(child.role) ? [] : [child, ...content(child)]));
  const others = candidates.length > 0 ? content(application).filter(matters) : [];
  return candidates.filter(
    (view) => !others.some((other) => other !== view && holdsOrTouches(view.bounds, exactCenterOf(other.bounds))),
  );
}

/** The middles of a grid's cells, row by row. */
function gridOver(box: Bounds, columns: number, rows: number): Point[] {
  const { width, height } = sizeOf(box);
  return Array.from({ length: columns * rows }, (_, index) => ({
    x: box.left + (((index % columns) + 0.5) * width) / columns,
    y: box.top + ((Math.floor(index / columns) + 0.5) * height) / rows,
  }));
}

// Unconfirmed: sim-use finds a picker's elements so, as idb does those of other processes. Web pages are taken to be
// alike.
/** Finds, by asking what is at points, the elements that one read has left out, and adds them to its tree. */
export class Search {
  #probes = 0;

  constructor(
    private readonly application: Element,
    private readonly systemBars: Bounds[],
    private readonly probe: Probe,
  ) {}

  /** Along its row of items. */
  async fillBar(bar: Element): Promise<void> {
    const { top, bottom } = bar.bounds;
    const y = top + (bottom - top <= MAX_SINGLE_ROW ? (bottom - top) / 2 : ROW_MIDDLE);
    const right = Math.min(bar.bounds.right, this.application.bounds.right);
    for (let x = Math.max(0, bar.bounds.left) + BAR_STEP / 2; x < right; x += BAR_STEP) await this.at(bar, { x, y });
  }

  /** A few points, which is all that an empty list, or an app that is only starting, is made to pay for. */
  async findsAnythingIn(view: Element): Promise<boolean> {
    const known = view.children.length;
    for (const point of gridOver(view.bounds, 3, 9)) {
      await this.at(view, point);
      if (view.children.length > known) return true;
    }
    return false;
  }

  /** At the elements of a fuller tree, which has covered ones too, or where that has none, all over the view. */
  async fillView(view: Element, fuller: Element | undefined): Promise<void> {
    const { width, height } = sizeOf(view.bounds);
    const step = Math.max(GRID_STEP, Math.sqrt((width * height) / MAX_PROBES));
    const listed = fuller ? descendants(fuller).filter(matters) : [];
    const hasWhatWasFound = listed.some(({ bounds }) => view.children.some((each) => roughlySame(each.bounds, bounds)));
    const points = hasWhatWasFound
      ? listed.map(({ bounds }) => exactCenterOf(bounds)).filter((point) => holdsOrTouches(view.bounds, point))
      : gridOver(view.bounds, Math.ceil(width / step), Math.ceil(height / step));
    for (const point of points) {
      if (this.#probes < MAX_PROBES) await this.at(view, point);
    }
    view.children.sort((a, b) => a.bounds.top - b.bounds.top || a.bounds.left - b.bounds.left);
  }

  /** Adds what is at a point to `parent`, if it is new and belongs there. A point of a known item is not asked about. */
  async at(parent: Element, point: Point): Promise<void> {
    const isKnown = parent.children.some((child) => matters(child) && holdsOrTouches(child.bounds, point));
    if (isKnown || !holdsOrTouches(this.application.bounds, point)) return;
    this.#probes++;
    const found = await this.probe(point);
    if (!found || roughlySame(parent.bounds, found.bounds)) return;
    // Between a bar's items, the answer is the bar itself or what lies under it.
    const belongs = parent.role === "bar" ? roughlyEncloses(parent.bounds, found.bounds, BAR_STEP / 2) : matters(found);
    const isNew = !descendants(this.application).some(({ bounds }) => roughlySame(bounds, found.bounds));
    if (belongs && isNew && !this.#isElsewhere(parent, found)) parent.children.push(found);
  }

  /** Over a view there may also be the items of a bar, and the status bar's, which say nothing of the view. */
  #isElsewhere(parent: Element, found: Element): boolean {
    if (parent.role === "bar") return false;
    const bars = descendants(this.application)
      .filter(({ role }) => role === "bar")
      .map(({ bounds }) => bounds);
    return [...bars, ...this.systemBars].some((bar) => roughlyEncloses(bar, found.bounds));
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
      const { x, y } = exactCenterOf(bounds);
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
