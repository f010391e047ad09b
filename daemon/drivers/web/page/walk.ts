// Turns a document into the screen's elements.

import type { Bounds, Element as Found, Role } from "../../../../protocol/models/screen.js";
import { areaOf, hasSize, heightOf, intersect, NOWHERE, union } from "../../../screen/geometry.js";
import type { ForeignFrame, PageContent } from "../screen/content.js";
import { FRAME_PLACE, MAX_FOREIGN_FRAMES } from "../screen/frame-place.js";
import { boxIn, frameSpace, type Space, styleOf } from "./boxes.js";
import {
  controlFacts,
  hiddenToggleOf,
  isCompact,
  isControl,
  labelOf,
  labelsOf,
  namesItsControl,
  roleOf,
} from "./controls.js";
import { childrenOf, type FrameElement, is, isElement, isFrame, tidy } from "./dom.js";
import { HitTester } from "./exposure.js";
import { describeFrame } from "./frames.js";

const MAX_ON_SCREEN = 1500;
/** Some are given without a place, so that a miss can say to scroll. */
const MAX_OFF_SCREEN = 300;
const MAX_VISITS = 50_000;
const MAX_DEPTH = 200;
/** Of the elements that are given. WebKit and Chrome refuse a value that is nested deeply. */
const MAX_NESTING = 40;
const MAX_LINES = 4;
/** On a phone they are about 30 CSS pixels apart, which is less than a control's size. */
const GRID_POINTS = 300;

const UNSEEN = /^(head|script|style|template|noscript|defs|title|desc)$/;
const CHILDLESS = /^(input|textarea|select|img|video|audio|canvas|object|embed|iframe)$/;

/** What an element has from those around it. */
interface Scope {
  space: Space;
  /** What is left of the viewport for an element in the flow, and for one that is positioned in either way. */
  clips: Record<"flow" | "absolute" | "fixed", Bounds | undefined>;
  depth: number;
  nesting: number;
  inControl: boolean;
  hasPointer: boolean;
  /** Its words are a control's name. */
  isLabel: boolean;
}

/** The words of one block, up to its next control or inner block. */
interface Run {
  text: string;
  owner: Element;
  lines: Bounds[];
  /** The inline elements in it that have an id. */
  parts: Found[];
}

/** Gathers the elements inside one element. */
interface Block {
  owner: Element;
  found: Found[];
  run?: Run;
}

const idOf = (element: Element) => tidy(element.getAttribute("id") || element.getAttribute("data-testid"));
const boxAround = (boxes: readonly Bounds[]) => (boxes.length > 0 ? boxes.reduce(union) : NOWHERE);
const holds = (elements: readonly Found[], test: (each: Found) => unknown): boolean =>
  elements.some((each) => test(each) || holds(each.children, test));

function scrolls(element: Element, { overflowX, overflowY }: CSSStyleDeclaration): boolean {
  const overflows = (overflow: string, spare: number) => /auto|scroll/.test(overflow) && spare > 1;
  return (
    overflows(overflowY, element.scrollHeight - element.clientHeight) ||
    overflows(overflowX, element.scrollWidth - element.clientWidth)
  );
}

/** Such as a product's name beside its button, so that the one can stand for the other's row. */
function isRow(children: readonly Found[]): boolean {
  const isPlainText = ({ role }: Found) => role === "text" || role === "heading";
  const isListing = ({ role }: Found) => role === "cell" || role === "list";
  return holds(children, (each) => each.clickable) && children.some(isPlainText) && !holds(children, isListing);
}

export class Walk {
  lacks: PageContent["lacks"];
  readonly frames: ForeignFrame[] = [];
  readonly #hits: HitTester;
  readonly #counts = { visits: 0, onScreen: 0, offScreen: 0 };
  #aroundShown: Set<Element> | undefined;

  constructor(
    private readonly space: Space,
    private readonly viewport: Bounds,
    covers: readonly Bounds[] = [],
  ) {
    this.#hits = new HitTester(space, viewport, covers);
  }

  elements(): Found[] {
    const { space, viewport } = this;
    const clips = { flow: viewport, absolute: viewport, fixed: viewport };
    const scope = { space, clips, depth: 0, nesting: 0, inControl: false, hasPointer: false, isLabel: false };
    return this.#inside(document.documentElement, scope);
  }

  /** Whether something in an element is on the screen, as a fixed button in a footer is. Found by a grid of points. */
  #holdsShown(element: Element): boolean {
    if (!this.#aroundShown) {
      this.#aroundShown = new Set();
      const step = Math.sqrt(areaOf(this.viewport) / GRID_POINTS);
      for (let x = this.viewport.left + step / 2; x < this.viewport.right; x += step) {
        for (let y = this.viewport.top + step / 2; y < this.viewport.bottom; y += step) {
          for (const each of this.#hits.pathAt({ x, y })) this.#aroundShown.add(each);
        }
      }
    }
    return this.#aroundShown.has(element);
  }

  #inside(owner: Element, scope: Scope): Found[] {
    const block: Block = { owner, found: [] };
    this.#visitChildren(owner, scope, block);
    this.#endRun(block);
    return block.found;
  }

  #visitChildren(parent: Element, scope: Scope, block: Block): void {
    for (const child of childrenOf(parent)) {
      const isSpent = ++this.#counts.visits > MAX_VISITS || this.#counts.onScreen >= MAX_ON_SCREEN;
      if (isSpent || scope.depth > MAX_DEPTH || scope.nesting > MAX_NESTING) {
        this.lacks = "elements";
        return;
      }
      if (isElement(child)) this.#visit(child, scope, block);
      else if (child.nodeType === Node.TEXT_NODE && !scope.isLabel) this.#addText(child, parent, scope, block);
    }
  }

  #visible(rects: Iterable<Bounds>, space: Space, clip: Bounds | undefined): Bounds[] {
    const boxes = [...rects].flatMap((rect) => (clip && intersect(boxIn(space, rect), clip)) || []);
    // Text for screen readers only is clipped to one pixel.
    return boxes.filter((box) => areaOf(box) > 2);
  }

  #addText(node: Node, parent: Element, { space, clips }: Scope, block: Block): void {
    const text = node.nodeValue ?? "";
    if (!/\S/.test(text)) {
      if (block.run) block.run.text += " ";
      return;
    }
    if (styleOf(parent).visibility !== "visible") return;
    const range = parent.ownerDocument.createRange();
    range.selectNodeContents(node);
    block.run ??= { text: "", owner: block.owner, lines: [], parts: [] };
    block.run.text += text;
    block.run.lines.push(...this.#visible(range.getClientRects(), space, clips.flow));
  }

  #endRun(block: Block): void {
    const { run } = block;
    block.run = undefined;
    if (!run) return;
    const text = tidy(run.text);
    const same = run.parts.find((part) => part.text === text);
    const children = run.parts.filter((part) => part !== same);
    const facts = { role: "text", className: "#text", text, id: same?.id, children } as const;
    const found = this.#placed(facts, run.owner, run.lines);
    for (const part of children) part.inPage = found?.inPage?.coveredBy ? found.inPage : {};
    if (found) block.found.push(found);
  }

  /** Undefined for what is not worth giving. */
  #placed(facts: Omit<Found, "bounds">, owner: Element, lines: readonly Bounds[]): Found | undefined {
    if (lines.length === 0) {
      return this.#counts.offScreen++ < MAX_OFF_SCREEN ? { ...facts, bounds: NOWHERE } : undefined;
    }
    this.#counts.onScreen++;
    const inPage = this.#hits.exposureOf(owner, lines.slice(0, MAX_LINES), facts.role === "text");
    return inPage && { ...facts, bounds: boxAround(lines), inPage };
  }

  #visit(element: Element, outer: Scope, block: Block): void {
    if (UNSEEN.test(element.localName)) return;
    if (is(element, "br") && block.run) block.run.text += " ";
    const style = styleOf(element);
    const { display, position } = style;
    if (display === "none") return;
    const clip = outer.clips[position === "fixed" || position === "absolute" ? position : "flow"];
    const box = boxIn(outer.space, element.getBoundingClientRect());
    const isAway = hasSize(box) && !(clip && intersect(box, clip));
    if (isAway && this.#counts.offScreen >= MAX_OFF_SCREEN && !this.#holdsShown(element)) return;

    const hasPointer = style.cursor === "pointer";
    const looksTappable =
      hasPointer && !outer.hasPointer && !outer.inControl && !is(element, "label") && isCompact(element);
    const role = roleOf(element) ?? (looksTappable && !outer.isLabel ? "button" : undefined);
    const isIcon = outer.inControl && element.getAttribute("aria-hidden") === "true";
    const isClear = Number(style.opacity) === 0 && !is(element, "input") && !is(element, "select");
    if (isIcon || isClear || labelsOf(element).some(hiddenToggleOf)) return;

    const isInline = display === "inline" || display === "contents";
    // The overflow of these two is the viewport's.
    const isRoot = is(element, "body") && styleOf(element.ownerDocument.documentElement).overflow === "visible";
    const cuts = !isInline && !isRoot && style.overflow !== "visible";
    const flow = cuts ? clip && intersect(clip, box) : clip;
    const scope: Scope = {
      space: outer.space,
      clips: { ...outer.clips, flow, ...(position !== "static" && { absolute: flow }) },
      depth: outer.depth + 1,
      nesting: outer.nesting + (role || idOf(element) || cuts ? 1 : 0),
      inControl: outer.inControl || isControl(role),
      hasPointer,
      isLabel: !role && (outer.isLabel || namesItsControl(element)),
    };
    const lines = style.visibility === "visible" ? this.#visible(element.getClientRects(), outer.space, clip) : [];
    if (isInline && !role && !isFrame(element) && !CHILDLESS.test(element.localName)) {
      this.#continueRun(element, scope, block, lines);
      return;
    }
    this.#endRun(block);
    const children = this.#childrenOf(element, role, scope, lines);
    if (style.visibility !== "visible") block.found.push(...children);
    else
      block.found.push(
        ...this.#wrap(element, cuts && scrolls(element, style) ? (role ?? "list") : role, lines, children),
      );
  }

  #continueRun(element: Element, scope: Scope, block: Block, lines: readonly Bounds[]): void {
    const [before, start] = [block.run, block.run?.text.length ?? 0];
    this.#visitChildren(element, scope, block);
    const [id, { run }] = [idOf(element), block];
    if (!id) return;
    const text = run && tidy(run.text.slice(run === before ? start : 0));
    const part: Found = {
      role: "text",
      className: element.localName,
      id,
      text,
      bounds: boxAround(lines),
      children: [],
    };
    (run?.parts ?? block.found).push(part);
  }

  #childrenOf(element: Element, role: Role | undefined, scope: Scope, [box]: readonly Bounds[]): Found[] {
    if (isFrame(element)) return box ? this.#insideFrame(element, box, scope) : [];
    if (box && is(element, "embed")) this.lacks ??= "frame";
    return role === "field" || CHILDLESS.test(element.localName) ? [] : this.#inside(element, scope);
  }

  #insideFrame(element: FrameElement, box: Bounds, scope: Scope): Found[] {
    const root = element.contentDocument?.documentElement;
    const clips = { flow: box, absolute: box, fixed: box };
    if (root) return this.#inside(root, { ...scope, clips, space: frameSpace(element, scope.space) });
    const frame = this.frames.length < MAX_FOREIGN_FRAMES && describeFrame(element, box, scope.space, this.#hits);
    if (!frame) {
      this.lacks ??= "frame";
      return [];
    }
    this.frames.push(frame);
    return [{ role: "group", className: FRAME_PLACE, value: frame.address, bounds: box, children: [] }];
  }

  /** An element that says nothing gives way to its children. */
  #wrap(element: Element, role: Role | undefined, lines: readonly Bounds[], children: Found[]): Found[] {
    const id = idOf(hiddenToggleOf(element) ?? element);
    const label = role && role !== "list" && role !== "cell" ? labelOf(element) : undefined;
    const facts = { className: element.localName, id, label, children };
    const [only, other] = children;
    const words = only && !other && only.className === "#text" && !only.id ? only : undefined;
    const text = words && { text: words.text, children: words.children };

    if (role && isControl(role)) {
      const state = Object.entries(controlFacts(element, role)).filter(([, value]) => value);
      const control = this.#placed({ role, ...facts, ...text, ...Object.fromEntries(state) }, element, lines);
      return control ? [control] : [];
    }
    if (words && (role === "heading" || (id && !role))) return [{ ...words, ...facts, ...text, role: role ?? "text" }];
    if (role === "image" && label) return [this.#placed({ role, ...facts }, element, lines) ?? []].flat();
    if (role === "heading") return children.map((each) => (each.role === "text" ? { ...each, role } : each));

    const frame =
      role === "image" || children.length === 0 ? undefined : (role ?? (isRow(children) ? "cell" : undefined));
    if (!frame && !(id && (lines.length > 0 || children.length > 0))) return children;
    // A list's box cuts what is in it, and an element's children may lie outside its own.
    const bounds = boxAround([...lines, ...children.map((each) => each.bounds).filter(hasSize)]);
    const isPageSized = frame === "cell" && !role && heightOf(bounds) > heightOf(this.viewport) / 5;
    if (isPageSized && !id) return children;
    const inPage = lines.length > 0 && children.length === 0 ? this.#hits.exposureOf(element, lines, false) : {};
    return [{ role: frame && !isPageSized ? frame : "group", ...facts, bounds, inPage }];
  }
}
