import type { Bounds, Element, ElementFacts, Role, Screen } from "../../protocol/models/screen.js";
import { areaOf, boxOf, hasSize, heightOf, intersect, NOWHERE } from "./geometry.js";
import { contentOf, namesOf } from "./text.js";

/** An element, with its place in the tree. */
export interface Node {
  readonly element: Element;
  readonly parent?: Node;
  /** Its index in `Layout.nodes`. Its descendants follow it, up to and including `last`. */
  readonly order: number;
  last: number;
  /** The `order` of the window that it is, or is in. */
  readonly window: number;
  /** The part inside the screen and inside every list around it. A toast is shown at no known place: its box is empty. */
  readonly visible?: Bounds;
  /** The nearest list around it. */
  readonly list?: Node;
  /** The dialog that it is, or is in. */
  dialog?: Node;
  /** The bar that it is, or is in. */
  bar?: Node;
  /** The nearest control that it is, or is in. */
  control?: Node;
  /** The row, card or bar that it is, or is in. */
  row?: Node;
  /** It is a key, or another part of the soft keyboard. */
  readonly ofKeyboard: boolean;
  /** The item that stands for it. */
  item?: Item;
  /** For a window: something in it takes touches. Otherwise it is only a notice, and they pass through it. */
  isInteractive?: boolean;
}

/** An element that has a place on the screen. */
export type Placed = Node & { readonly visible: Bounds };

/** What a person would call one thing: a control with the labels inside it, a text, a list. One line of an outline. */
export interface Item {
  readonly node: Node;
  readonly box: Bounds;
  readonly kind: "control" | "container" | "label";
  readonly names: string[];
  /** The container or control that it is in. */
  readonly parent?: Item;
}

export interface Layout {
  readonly screen: Screen;
  /** Every element, parents first. */
  readonly nodes: Node[];
  /** Those with a place on the screen. */
  readonly placed: Placed[];
  /** The system's bars, which are in no tree. */
  readonly systemBars: Placed[];
  /** Only what is on the screen. */
  readonly items: Item[];
  /** The dialog in front, which takes every touch. */
  readonly modal?: Node;
  /** What may hide other elements. Worked out when it is first asked for. */
  pages?: Cover[];
  /** Kept likewise, for a read that repeats this one. */
  identity?: { key: string; name: string };
  fingerprint?: string;
  outline?: { refs: string[]; text: string };
}

/** An element, and the part of it through which nothing is seen or touched. */
export interface Cover {
  readonly node: Node;
  readonly box: Bounds;
}

const CONTROL_ROLES = new Set<Role>(["button", "field", "switch", "checkbox", "radio", "slider", "link", "tab", "key"]);

export function isControl(element: ElementFacts): boolean {
  return Boolean(element.clickable || element.longClickable || element.checkable) || CONTROL_ROLES.has(element.role);
}

/** Android calls a list scrollable only while it overflows, and Flutter calls each row scrollable. */
export function isList(element: ElementFacts): boolean {
  return element.role === "list" || Boolean(element.scrollable && !isControl(element));
}

export function isField(element: ElementFacts): boolean {
  return element.role === "field" || Boolean(element.password);
}

export function takesTouches({ element }: Node): boolean {
  return Boolean(element.clickable || element.longClickable) || element.role === "field";
}

export function isWithin(node: Node, ancestor: Node): boolean {
  return node.order >= ancestor.order && node.order <= ancestor.last;
}

export function factsOf({ children: _children, ...facts }: Element): ElementFacts {
  return facts;
}

/** A control that fills much of the screen, such as a map or a page's backdrop, is not named by the texts on it. */
export function isCompact(node: Node, screen: Screen): boolean {
  return areaOf(node.element.bounds) <= (screen.width * screen.height) / 3;
}

function isRow({ element, list }: Node, screen: Screen): boolean {
  if (!hasSize(element.bounds) || isList(element)) return false;
  if (element.role === "cell") return true;
  return list?.visible
    ? areaOf(element.bounds) < areaOf(list.visible) * 0.6
    : heightOf(element.bounds) <= screen.height / 5;
}

function kindOf(element: Element): Item["kind"] | undefined {
  if (isList(element) || element.role === "dialog" || element.role === "keyboard") return "container";
  // Compose makes the tab that is selected unclickable.
  const isSelectedTab = element.role === "group" && element.selected && element.focusable;
  if (isControl(element) || element.password || isSelectedTab) return "control";
  return undefined;
}

function isPlaced(node: Node): node is Placed {
  return node.visible !== undefined && !node.element.notice;
}

/** A node for something that is on the screen and in no tree. */
export function outsideTheTree(facts: ElementFacts): Placed {
  const element = { ...facts, children: [] };
  return { element, order: -1, last: -1, window: -1, visible: facts.bounds, ofKeyboard: false };
}

function systemBarOf(bounds: Bounds): Placed {
  return outsideTheTree({ role: "bar", className: "SystemBar", label: "System bar", bounds });
}

function build(screen: Screen): Layout {
  const nodes: Node[] = [];
  const items: Item[] = [];
  let modal: Node | undefined;

  function addItem(node: Node, box: Bounds, around: Item | undefined): Item | undefined {
    const { element } = node;
    // A few words of a page's sentence may have an id of their own.
    if (element.inPage && element.role === "text" && node.parent?.element.text) return node.parent.item;
    const names = namesOf(element);
    const kind = kindOf(element);
    const hasContent = contentOf(element) !== undefined;
    // Compose tells a control's role through a child that takes no touches.
    const isMarker = element.role === "button" && !element.clickable && !element.longClickable;
    if ((!kind || isMarker) && !hasContent && around?.kind === "control" && isCompact(around.node, screen)) {
      // A password field may show its content through a child.
      const isSecret = around.node.element.password && Boolean(around.node.element.text);
      if (!isSecret) around.names.push(...names.filter((name) => !around.names.includes(name)));
      return around;
    }
    if (!kind && !hasContent && names.length === 0) return undefined;
    const item: Item = { node, box, kind: kind ?? "label", names, parent: around };
    items.push(item);
    return item;
  }

  function visit(element: Element, parent: Node | undefined, clip: Bounds | undefined, around: Item | undefined): void {
    const parentIsList = parent !== undefined && isList(parent.element);
    const node: Node = {
      element,
      parent,
      order: nodes.length,
      last: nodes.length,
      window: parent?.window ?? nodes.length,
      visible: element.notice ? NOWHERE : clip && !element.hidden ? intersect(element.bounds, clip) : undefined,
      list: parentIsList ? parent : parent?.list,
      ofKeyboard: Boolean(parent?.ofKeyboard) || element.role === "keyboard" || element.role === "key",
      // Named here so that every node has one shape, which V8 reads fastest.
      dialog: undefined,
      bar: undefined,
      control: undefined,
      row: undefined,
      item: undefined,
      isInteractive: undefined,
    };
    nodes.push(node);
    node.dialog = element.role === "dialog" ? node : parent?.dialog;
    node.bar = element.role === "bar" ? node : parent?.bar;
    const window = nodes[node.window];
    if (window && takesTouches(node)) window.isInteractive = true;
    node.control = isControl(element) ? node : parent?.control;
    node.row = (parentIsList ? undefined : parent?.row) ?? (isRow(node, screen) ? node : undefined);
    if (node.visible) node.item = addItem(node, node.visible, around);
    if (node.visible && element.role === "dialog") modal = node;

    const clips = isList(element) && hasSize(element.bounds);
    const inner = node.item && node.item.kind !== "label" ? node.item : around;
    for (const child of element.children) visit(child, node, clips ? node.visible : clip, inner);
    node.last = nodes.length - 1;
  }

  for (const root of screen.roots) visit(root, undefined, boxOf(screen), undefined);
  const placed = nodes.filter(isPlaced);
  return { screen, nodes, placed, systemBars: (screen.systemBars ?? []).map(systemBarOf), items, modal };
}

const LAYOUT = Symbol("layout");

/**
 * One pass over a screen, made once however many questions are asked of it. It is kept on the screen, where no copy
 * takes it along. In a WeakMap, a value that holds its own key would keep every read alive until a full collection.
 */
export function layoutOf(screen: Screen & { [LAYOUT]?: Layout }): Layout {
  const known = screen[LAYOUT];
  if (known) return known;
  const layout = build(screen);
  Object.defineProperty(screen, LAYOUT, { value: layout });
  return layout;
}

/** A further read that says the same as `earlier`. It shares its nodes and items, and all that was worked out of them. */
export function repeatOf(earlier: Screen): Screen {
  const screen = { ...earlier };
  return Object.defineProperty(screen, LAYOUT, { value: { ...layoutOf(earlier), screen } });
}
