import type { Platform } from "../../../../protocol/models/device.js";
import type { TextSize } from "../../../../protocol/models/device-state.js";
import type { Bounds, Role } from "../../../../protocol/models/screen.js";
import {
  type AppElement,
  type AppElementKind,
  type AppScreen,
  childrenOf,
  ELEMENT_KINDS,
} from "../../../../protocol/virtual-app.js";
import { inset, middle, scaled } from "./boxes.js";
import { progress } from "./motion.js";
import { FONT_SIZES, LINE_HEIGHT, STATUS_BAR_HEIGHT } from "./sizes.js";
import { classNameOf } from "./system.js";
import { fill, holds, type Lookup } from "./values.js";
import { inLayers, type Source, shifted, type View } from "./view.js";

// Lengths in this file are points. `place` alone turns them into the screen's units.
export const TEXT_SCALES: Record<TextSize, number> = {
  "extra-small": 0.82,
  small: 0.88,
  medium: 0.94,
  large: 1,
  "extra-large": 1.12,
  "extra-extra-large": 1.24,
  "extra-extra-extra-large": 1.35,
  "accessibility-medium": 1.6,
  "accessibility-large": 1.9,
  "accessibility-extra-large": 2.2,
  "accessibility-extra-extra-large": 2.6,
  "accessibility-extra-extra-extra-large": 3,
};
const TITLE_BAR_HEIGHT = 52;
const HOME_INDICATOR_HEIGHT = 20;
const MARGIN = 20;
const GAP = 14;
const DIALOG_WIDTH = 320;
const SPINNER_SIDE = 28;
const SPINNER_TURN_MS = 1100;
/** Of the carousel's own width. */
const CARD_SHARE = 0.6;
/** Points a millisecond. */
const CAROUSEL_SPEED = 0.08;
/** A little over the font's mean advance, in ems, so that text has room without the font being loaded. */
const CHARACTER_WIDTH = 0.55;

export interface Display {
  platform: Platform;
  /** In points, as the screen is turned now. */
  width: number;
  height: number;
  density: number;
  textScale: number;
}

/** What of a running app decides how one of its screens looks. */
export interface ScreenState {
  appId: string;
  lookup: Lookup;
  ageMs: number;
  canGoBack: boolean;
  focusedKey?: string;
  scrollOffset?(key: string): number | undefined;
  /** How much of the screen's bottom the keyboard takes. */
  keyboardHeight?: number;
  /** How long a late element takes to slide in, in the time of `ageMs`. */
  slideMs?: number;
  /** Spinners turn and carousels drift. */
  animated?: boolean;
}

interface Item extends Source {
  kind: AppElementKind;
  /** How much of its height it has, from 0 to 1. */
  grown: number;
  /** Nothing is above it, so the gap that grows with it is the one below. */
  first?: boolean;
}

const ROLES: Record<AppElementKind, Role> = {
  heading: "heading",
  text: "text",
  button: "button",
  link: "link",
  field: "field",
  switch: "switch",
  checkbox: "checkbox",
  image: "image",
  icon: "button",
  cell: "cell",
  list: "list",
  row: "group",
  group: "group",
  space: "group",
  spinner: "image",
  carousel: "group",
};

export function lookupFor({ index }: Pick<Source, "index">, lookup: Lookup): Lookup {
  return index === undefined ? lookup : (name) => (name === "index" ? String(index) : lookup(name));
}

/** The name under which a field, switch or checkbox keeps its value. */
export function valueName(source: Source, lookup: Lookup): string {
  const { id, field, checkbox, switch: toggle } = source.spec;
  return fill(id ?? field ?? toggle ?? checkbox ?? "", lookupFor(source, lookup));
}

const fills = ({ kind, spec }: Item) => spec.space === "fill" || (kind === "list" && spec.height === undefined);

/** Cells stack with nothing between them. */
const gapBefore = (item: Item, previous?: Item) =>
  !previous || (item.kind === "cell" && previous.kind === "cell")
    ? 0
    : GAP * Math.min(item.grown, previous.first ? previous.grown : 1);

class Layout {
  constructor(
    private readonly display: Display,
    private readonly state: ScreenState,
  ) {}

  page(screen: AppScreen): View {
    const whole = { left: 0, top: 0, right: this.display.width, bottom: this.display.height };
    const hasBar = screen.title !== undefined;
    const top = STATUS_BAR_HEIGHT + (hasBar ? TITLE_BAR_HEIGHT : 0);
    const bar = hasBar ? [this.titleBar(screen.title ?? "", { ...whole, top: STATUS_BAR_HEIGHT, bottom: top })] : [];
    const bottom = whole.bottom - (this.state.keyboardHeight ?? 0);
    const content = this.content(this.items(screen.elements, { key: "" }), { ...whole, top, bottom });
    return this.place("group", whole, whole, { look: "page", children: [...bar, ...content] });
  }

  sheet(screen: AppScreen): View {
    const { width, height } = this.display;
    const items = this.titledItems(screen);
    const bottom = height - (this.state.keyboardHeight ?? 0);
    const needed = this.columnHeight(items, width - 2 * MARGIN) + 2 * MARGIN + HOME_INDICATOR_HEIGHT;
    const box = { left: 0, top: Math.max(2 * STATUS_BAR_HEIGHT, bottom - needed), right: width, bottom };
    const children = this.content(items, { ...box, bottom: bottom - HOME_INDICATOR_HEIGHT });
    return this.place("dialog", box, box, { look: "sheet", children });
  }

  private titledItems({ title, elements }: AppScreen): Item[] {
    return this.items(title === undefined ? elements : [{ heading: title }, ...elements], { key: "" });
  }

  dialog(screen: AppScreen): View {
    const { width, height } = this.display;
    const items = this.titledItems(screen);
    const needed = this.columnHeight(items, DIALOG_WIDTH - 2 * MARGIN) + 2 * MARGIN;
    const whole = { left: 0, top: 0, right: width, bottom: height };
    const box = inset(whole, (width - DIALOG_WIDTH) / 2, Math.max(STATUS_BAR_HEIGHT, (height - needed) / 2));
    return this.place("dialog", box, box, { children: this.content(items, box) });
  }

  /** A screen's elements, inside a scrolling view when they do not fit. */
  private content(items: Item[], box: Bounds): View[] {
    const inner = inset(box, MARGIN, MARGIN);
    if (this.columnHeight(items, inner.right - inner.left) <= inner.bottom - inner.top + 0.5) {
      return this.column(items, inner, box);
    }
    return [this.place("list", box, box, this.scrolling("content", items, inner, box))];
  }

  private titleBar(title: string, box: Bounds): View {
    const text = fill(title, this.state.lookup);
    const children = [this.place("heading", inset(box, 64), box, { text, look: "title" })];
    if (this.state.canGoBack) {
      const source = { key: "back", spec: { tap: [{ back: true as const }] } };
      const facts = { label: "Back", clickable: true, look: "back" as const, source };
      children.unshift(this.place("button", { ...box, right: 56 }, box, facts));
    }
    return this.place("bar", box, box, { children });
  }

  /** The elements that exist now, with repeats spelled out. */
  private items(specs: AppElement[], parent: Pick<Source, "key" | "index">): Item[] {
    const { ageMs, lookup, slideMs = 0 } = this.state;
    const items = specs.flatMap((spec, position): Item[] => {
      if (ageMs < (spec.appearAfterMs ?? 0) || ageMs >= (spec.disappearAfterMs ?? Number.POSITIVE_INFINITY)) return [];
      const kind = ELEMENT_KINDS.find((each) => spec[each] !== undefined) ?? "space";
      const grown = spec.appearAfterMs ? progress(ageMs - spec.appearAfterMs, slideMs) : 1;
      const copies = Array.from({ length: spec.repeat ?? 1 }, (_, copy) => {
        const index = spec.repeat === undefined ? parent.index : copy + 1;
        return { spec, kind, index, grown, key: `${parent.key}/${position}.${copy}` };
      });
      return spec.if ? copies.filter((item) => holds(spec.if, lookupFor(item, lookup))) : copies;
    });
    if (items[0]) items[0].first = true;
    return items;
  }

  private words(template: string | undefined, item: Item): string | undefined {
    return (template && fill(template, lookupFor(item, this.state.lookup))) || undefined;
  }

  private textHeight(text: string | undefined, fontSize: number, width: number): number {
    const size = fontSize * this.display.textScale;
    const linesOf = (line: string) => Math.ceil((line.length * size * CHARACTER_WIDTH) / Math.max(width, size)) || 1;
    const lines = (text ?? "").split("\n").reduce((sum, line) => sum + linesOf(line), 0);
    return Math.ceil(lines * size * LINE_HEIGHT);
  }

  private height(item: Item, width: number): number {
    return this.fullHeight(item, width) * item.grown;
  }

  private fullHeight(item: Item, width: number): number {
    const { spec, kind } = item;
    if (spec.height !== undefined) return spec.height;
    const growth = Math.max(0, FONT_SIZES.body * LINE_HEIGHT * (this.display.textScale - 1));
    switch (kind) {
      case "heading":
        return this.textHeight(this.words(spec.heading, item), FONT_SIZES.heading, width);
      case "text":
        return this.textHeight(this.words(spec.text, item), FONT_SIZES.body, width);
      case "space":
        return spec.space === "fill" ? 0 : (spec.space ?? 0);
      case "cell":
        return spec.detail === undefined ? 56 + growth : 68 + 2 * growth;
      case "field":
        return (spec.multiline ? 140 : 52) + growth;
      case "button":
        return 52 + growth;
      case "image":
      case "list":
        return 160;
      case "icon":
        return 88 + growth;
      case "group":
        return this.columnHeight(this.items(childrenOf(spec), item), width);
      case "row": {
        const children = this.items(childrenOf(spec), item).filter((child) => !child.spec.bounds);
        const widths = this.rowWidths(children, width);
        return children.reduce((most, child, at) => Math.max(most, this.height(child, widths[at] ?? 0)), 0);
      }
      case "carousel":
        return this.items(childrenOf(spec), item).reduce(
          (most, card) => Math.max(most, this.height(card, width * CARD_SHARE)),
          0,
        );
      default:
        return 44 + growth;
    }
  }

  /** A link is as wide as its words; the others share what is left. */
  private rowWidths(items: Item[], width: number): number[] {
    const em = FONT_SIZES.body * this.display.textScale;
    const own = items.map((item) => (this.words(item.spec.link, item)?.length ?? 0) * em * CHARACTER_WIDTH);
    const spare = own.reduce((rest, each) => rest - each, width - GAP * (items.length - 1));
    return own.map((each) => each || Math.max(0, spare) / own.filter((other) => other === 0).length);
  }

  private columnHeight(items: Item[], width: number): number {
    const flow = items.filter((item) => !item.spec.bounds);
    return flow.reduce((sum, item, at) => sum + gapBefore(item, flow[at - 1]) + this.height(item, width), 0);
  }

  private column(items: Item[], box: Bounds, clip: Bounds): View[] {
    const width = box.right - box.left;
    const flow = items.filter((item) => !item.spec.bounds);
    const fillers = flow.filter(fills).length;
    const share = fillers && Math.max(0, box.bottom - box.top - this.columnHeight(flow, width)) / fillers;
    const views: View[] = [];
    let bottom = box.top;
    for (const [at, item] of flow.entries()) {
      const top = bottom + gapBefore(item, flow[at - 1]);
      if (top >= clip.bottom) break;
      bottom = top + this.height(item, width) + (fills(item) ? share : 0);
      if (bottom > clip.top) views.push(...this.view(item, { ...box, top, bottom }, clip));
    }
    return [...views, ...this.pinned(items)];
  }

  private row(items: Item[], box: Bounds, clip: Bounds): View[] {
    const flow = items.filter((item) => !item.spec.bounds);
    const widths = this.rowWidths(flow, box.right - box.left);
    let right = box.left - GAP;
    const views = flow.flatMap((item, at) => {
      const left = right + GAP;
      right = left + (widths[at] ?? 0);
      return this.view(item, { ...box, left, right }, clip);
    });
    return [...views, ...this.pinned(items)];
  }

  /** Elements with bounds of their own keep them exactly, even when empty, inverted or off the screen. */
  private pinned(items: Item[]): View[] {
    return items.flatMap((item) => (item.spec.bounds ? this.view(item, item.spec.bounds, item.spec.bounds) : []));
  }

  private scrolling(key: string, items: Item[], box: Bounds, clip: Bounds): Partial<View> {
    const max = Math.max(0, this.columnHeight(items, box.right - box.left) - (box.bottom - box.top));
    const fieldBottom = this.state.keyboardHeight ? this.focusedBottom(items, box.right - box.left) : undefined;
    const toShowField = (fieldBottom ?? 0) - (box.bottom - box.top);
    const offset = Math.min(Math.max(this.state.scrollOffset?.(key) ?? 0, toShowField), max);
    const children = this.column(items, { ...box, top: box.top - offset, bottom: box.bottom - offset }, clip);
    return { scrollable: max > 0 || undefined, scroll: { key, offset, max }, children };
  }

  /** How far down a column the field that has the focus ends. */
  private focusedBottom(items: Item[], width: number): number | undefined {
    const flow = items.filter((item) => !item.spec.bounds);
    const at = flow.findIndex(({ key }) => `${this.state.focusedKey}/`.startsWith(`${key}/`));
    const holder = flow[at];
    if (!holder) return undefined;
    const bottom = this.columnHeight(flow.slice(0, at + 1), width);
    const within = holder.spec.group && this.focusedBottom(this.items(holder.spec.group, holder), width);
    return within === undefined ? bottom : bottom - this.height(holder, width) + within;
  }

  /** Cards side by side. With motion they drift to the left, and the first follows the last. */
  private cards(items: Item[], box: Bounds, clip: Bounds): View[] {
    const { density } = this.display;
    const stride = (box.right - box.left) * CARD_SHARE + GAP;
    const round = Math.max(items.length, 3) * stride;
    const drift = this.state.animated ? (this.state.ageMs * CAROUSEL_SPEED) % round : 0;
    const within = scaled(box, (length) => Math.round(length * density));
    return items.flatMap((item, at) => {
      const x = ((at * stride - drift + stride + round) % round) - stride;
      if (box.left + x >= box.right) return [];
      return shifted(
        this.view(item, { ...box, right: box.left + stride - GAP }, clip),
        { x: x * density, y: 0 },
        within,
      );
    });
  }

  /** The bounds of a square that turns swell and shrink. */
  private spinner(box: Bounds, clip: Bounds, facts: Partial<View>): View {
    const angle = this.state.animated ? (2 * Math.PI * this.state.ageMs) / SPINNER_TURN_MS : 0;
    const half = (SPINNER_SIDE / 2) * (Math.abs(Math.cos(angle)) + Math.abs(Math.sin(angle)));
    const { x, y } = middle(box);
    return this.place("image", inset({ left: x, top: y, right: x, bottom: y }, -half, -half), clip, {
      ...facts,
      angle,
    });
  }

  private view(item: Item, box: Bounds, clip: Bounds): View[] {
    const { spec, kind, key, index } = item;
    if (kind === "space") return [];
    const lookup = lookupFor(item, this.state.lookup);
    const allowed = typeof spec.enabled === "boolean" ? spec.enabled : holds(spec.enabled, lookup);
    const interactive = ["button", "link", "field", "switch", "checkbox", "icon"].includes(kind);
    const facts: Partial<View> = {
      id: this.words(spec.id, item),
      label: this.words(spec.label ?? spec.image ?? spec.spinner, item),
      disabled: !allowed || this.state.ageMs < (spec.enableAfterMs ?? 0) || undefined,
      clickable: interactive || Boolean(spec.tap ?? spec.doubleTap) || undefined,
      longClickable: Boolean(spec.longPress) || undefined,
      look: kind,
      tone: spec.tone,
      source: { spec, key, index },
      slidingIn: item.grown < 1 || undefined,
    };
    if (kind === "spinner") return [this.spinner(box, clip, facts)];
    return [this.place(ROLES[kind], box, clip, { ...facts, ...this.particulars(item, box, clip) })];
  }

  private particulars(item: Item, box: Bounds, clip: Bounds): Partial<View> {
    const { spec, kind, key } = item;
    const stored = () => this.state.lookup(valueName(item, this.state.lookup));
    const children = () => this.items(childrenOf(spec), item);
    switch (kind) {
      case "field":
        return {
          hint: this.words(spec.field, item),
          text: (spec.password ? "•".repeat([...stored()].length) : stored()) || undefined,
          password: spec.password || undefined,
          focusable: true,
          focused: this.state.focusedKey === key || undefined,
        };
      case "switch":
      case "checkbox":
        return { text: this.words(spec[kind], item), checkable: true, checked: stored() === "true" || undefined };
      case "cell":
        return { children: this.cellLabels(item, box, clip) };
      case "list":
        return this.scrolling(key, children(), box, clipped(box, clip));
      case "row":
        return { children: this.row(children(), box, clip) };
      case "group":
        return { children: this.column(children(), box, clip) };
      case "carousel":
        return { children: this.cards(children(), box, clip) };
      case "image":
      case "space":
        return {};
      default:
        return { text: this.words(spec[kind], item) };
    }
  }

  /** As in real lists, the row takes the tap and its children hold the words. */
  private cellLabels(item: Item, box: Bounds, clip: Bounds): View[] {
    const inner = { ...inset(box, 0, 11), right: box.right - 24 };
    const detail = this.words(item.spec.detail, item);
    const split = detail ? inner.top + (inner.bottom - inner.top) * 0.55 : inner.bottom;
    const labels = [this.place("text", { ...inner, bottom: split }, clip, { text: this.words(item.spec.cell, item) })];
    if (detail) labels.push(this.place("text", { ...inner, top: split }, clip, { text: detail, look: "detail" }));
    return labels.filter(({ bounds }) => bounds.bottom > bounds.top);
  }

  private place(role: Role, box: Bounds, clip: Bounds, facts: Partial<View>): View {
    const { density, platform } = this.display;
    const scale = (bounds: Bounds) => scaled(bounds, (length) => Math.round(length * density));
    const className = facts.password && platform === "ios" ? "SecureTextField" : classNameOf(role, platform);
    const { appId } = this.state;
    const children = inLayers(facts.children ?? []);
    return { role, className, bounds: scale(clipped(box, clip)), frame: scale(box), appId, ...facts, children };
  }
}

function clipped(box: Bounds, clip: Bounds): Bounds {
  return { ...box, top: Math.max(box.top, clip.top), bottom: Math.min(box.bottom, clip.bottom) };
}

export function toastBounds(text: string, { width, height, density }: Display): Bounds {
  const across = Math.min(width - 2 * MARGIN, text.length * FONT_SIZES.detail * CHARACTER_WIDTH + 2 * MARGIN);
  const box = { left: (width - across) / 2, top: height - 124, right: (width + across) / 2, bottom: height - 80 };
  return scaled(box, (length) => Math.round(length * density));
}

/** The window of one screen. Like a real device, it leaves out what is scrolled out of sight. */
export function layOut(screen: AppScreen, display: Display, state: ScreenState): View[] {
  if (screen.capture) return screen.capture.roots;
  const layout = new Layout(display, state);
  if (screen.sheet) return [layout.sheet(screen)];
  return [screen.dialog ? layout.dialog(screen) : layout.page(screen)];
}
