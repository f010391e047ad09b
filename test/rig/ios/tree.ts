// A scene as iOS's accessibility has it: in reading order, with only the views that say or do something.
import { type Scene, softKeys, type View } from "../../../daemon/drivers/virtual/app/index.js";
import { lookupFor } from "../../../daemon/drivers/virtual/app/layout.js";
import { fill } from "../../../daemon/drivers/virtual/app/values.js";
import { boxOnGlass } from "./glass.js";
import type { Simulator } from "./simulator.js";

const TYPES = {
  button: ["Button"],
  text: ["StaticText"],
  heading: ["Heading"],
  field: ["TextField"],
  switch: ["CheckBox", "AXSwitch"],
  checkbox: ["CheckBox"],
  image: ["Image"],
  link: ["Link"],
  dialog: ["Sheet"],
};
const KEY_IDS = { backspace: "delete", space: "space", enter: "Return" };
const BAR_ITEM_SIDE = 44;
const TITLE = { height: 21, characterWidth: 9 };

export function node(type: string | null, { left, top, right, bottom }, more = {}) {
  const frame = { y: top, x: left, width: right - left, height: bottom - top };
  const AXFrame = `{{${left}, ${top}}, {${frame.width}, ${frame.height}}}`;
  const plain = {
    content_required: false,
    custom_actions: [],
    enabled: true,
    focused: false,
    traits: [],
    children: [],
  };
  return { AXFrame, frame, type, role: type && `AX${type}`, role_description: type?.toLowerCase(), ...plain, ...more };
}

export const contains = ({ left, top, right, bottom }, { x, y }) => x >= left && x < right && y >= top && y < bottom;

/** The views at a point, innermost first. The last of two siblings is drawn in front. */
export function drawnAt(views: View[], point): View[] {
  for (const view of views.toReversed()) {
    const inner = drawnAt(view.children, point);
    if (inner.length > 0 || contains(view.bounds, point)) return [...inner, view];
  }
  return [];
}

/** iOS does not clip a frame to what shows of it. */
const frameOf = (view: View) => view.frame ?? view.bounds;

function centeredIn({ left, top, right, bottom }, width: number, height: number) {
  const [x, y] = [(left + right - width) / 2, (top + bottom - height) / 2];
  return { left: x, top: y, right: x + width, bottom: y + height };
}

const inReadingOrder = (nodes) =>
  nodes.toSorted((a, b) => Number(!a.ofBar) - Number(!b.ofBar) || a.frame.y - b.frame.y || a.frame.x - b.frame.x);

const lowered = (view: View, by: number) => {
  const { top, bottom, ...sides } = frameOf(view);
  const frame = { ...sides, top: top + by, bottom: bottom + by };
  return { ...view, frame, children: view.children.map((child) => lowered(child, by)) };
};

function findView(views: View[], wanted: (view: View) => boolean): View | undefined {
  for (const view of views) {
    const found = wanted(view) ? view : findView(view.children, wanted);
    if (found) return found;
  }
}

export class Tree {
  readonly application;
  readonly #nodes = new Map<View, object>();
  readonly #keys;

  constructor(
    private readonly simulator: Simulator,
    private readonly scene: Scene,
  ) {
    const { width, height, roots, keyboard, toast, appId } = scene;
    this.#keys = keyboard ? softKeys(keyboard).map((key) => this.#key(key)) : [];
    const notices = toast ? [node("StaticText", toast.bounds, { AXLabel: toast.text })] : [];
    const children = [...inReadingOrder([...this.#nodesOf(roots), ...notices]), ...this.#keys];
    const AXLabel = appId === "com.apple.springboard" ? " " : simulator.player.apps.front.installed.name;
    this.application = node("Application", { left: 0, top: 0, right: width, bottom: height }, { AXLabel, children });
  }

  /** By what is drawn there, whatever the frames say. */
  at(point) {
    const { roots, keyboard, width, height } = this.scene;
    if (!contains({ left: 0, top: 0, right: width, bottom: height }, point)) return undefined;
    if (keyboard && contains(keyboard, point)) return this.#keys.find(({ drawn }) => contains(drawn, point));
    const view = drawnAt(roots, point).find((each) => this.#nodes.has(each));
    return view ? this.#nodes.get(view) : this.application;
  }

  /** The frame of a key does not turn with the interface. */
  #key({ name, bounds }) {
    const facts = { AXLabel: KEY_IDS[name]?.toLowerCase() ?? name, AXUniqueId: KEY_IDS[name], traits: ["KeyboardKey"] };
    return node("Button", boxOnGlass(this.simulator, bounds), { ...facts, drawn: bounds });
  }

  #nodesOf(views: View[], inContainer = false) {
    // Pages that an app keeps on top of each other are containers of its own making.
    const stacked = views.filter((view) => view.look === "page" && frameOf(view).left === 0).length > 1;
    const bar = views.find(({ role }) => role === "bar");
    return views.flatMap((view) => {
      if (view === bar) return this.#navigationBar(view, inContainer);
      if (stacked && view.look === "page") return this.#add(view, "Group", frameOf(view), this.#inside(view));
      if (bar && view.scroll?.key === "content") return this.#contentUnderBar(view);
      return this.#element(view, views, inContainer);
    });
  }

  #inside(view: View) {
    return { children: inReadingOrder(this.#nodesOf(view.children, true)) };
  }

  #add(view: View, type: string, frame, more) {
    const made = node(type, frame, more);
    this.#nodes.set(view, made);
    return made;
  }

  #element(view: View, siblings: View[], inContainer: boolean) {
    const { role, look, text, label, id, hint, password, clickable } = view;
    const onlyArranges = role === "group" && !label && !id && !clickable;
    const isModalSheet = look === "sheet" && !siblings.some(({ behind }) => behind);
    if (onlyArranges || isModalSheet) return this.#nodesOf(view.children, inContainer);
    if (look === "scrim") {
      return this.#add(view, "Button", frameOf(view), { AXLabel: "dismiss popup", AXUniqueId: "PopoverDismissRegion" });
    }
    const facts = { AXLabel: label ?? text, AXUniqueId: id, enabled: !view.disabled };
    if (role === "cell") {
      // A row is one element, which its labels name, also where they are out of sight.
      const { source } = view;
      const lookup = source && lookupFor(source, this.simulator.player.apps.front.get);
      const [title, detail] = source
        ? [source.spec.cell, source.spec.detail].map((words) => words && fill(words, lookup))
        : view.children.map((child) => child.text);
      const words = { AXLabel: label ?? title, AXValue: detail };
      return this.#add(view, clickable ? "Button" : "StaticText", frameOf(view), { ...facts, ...words });
    }
    const [type, subrole] = TYPES[role] ?? [clickable ? "Button" : "Group"];
    const field = role === "field" && {
      AXLabel: label,
      AXValue: text || hint,
      placeholder: hint,
      subrole: password ? "AXSecureTextField" : null,
      traits: view.focused ? ["TextEntry", "IsEditing"] : ["TextEntry"],
    };
    const AXValue = view.checkable ? String(Number(view.checked ?? 0)) : view.value;
    return this.#add(view, type, frameOf(view), { ...facts, AXValue, subrole, ...field, ...this.#inside(view) });
  }

  /** From iOS 26 it has no element of its own, unless it comes back without its items. */
  #navigationBar(bar: View, inContainer: boolean) {
    const { conditions, osVersion } = this.simulator;
    const items = bar.children.map((item) => {
      const { look, label, text = "" } = item;
      const frame = frameOf(item);
      if (look === "back") {
        const facts = { AXLabel: label, AXUniqueId: "BackButton", ofBar: true };
        return this.#add(item, "Button", centeredIn(frame, BAR_ITEM_SIDE, BAR_ITEM_SIDE), facts);
      }
      const width = Math.min(frame.right - frame.left, text.length * TITLE.characterWidth);
      return this.#add(item, "Heading", centeredIn(frame, width, TITLE.height), { AXLabel: text, ofBar: true });
    });
    if (Number.parseInt(osVersion, 10) >= 26 && !conditions.childlessBars && !inContainer) return items;
    return this.#add(bar, "Group", frameOf(bar), { children: conditions.childlessBars ? [] : items, ofBar: true });
  }

  /** A page's scrolling view reaches the top of the screen, and what has passed under the bars stays in the tree. */
  #contentUnderBar(content: View) {
    const shown = new Set(content.children.map(({ source }) => source?.key));
    const passed = this.#scrolledBack(content).filter(({ source }) => !shown.has(source?.key));
    const under = passed.filter((view) => frameOf(view).bottom > 0);
    const { children } = this.#inside({ ...content, children: [...under, ...content.children] });
    return this.#add(content, "Group", { ...frameOf(content), top: 0 }, { children });
  }

  /** The app model leaves out what is out of sight, so it is asked for the list as it was one bar's height earlier. */
  #scrolledBack(content: View): View[] {
    const { player } = this.simulator;
    const { scrolls, name } = player.apps.front.visit;
    const { key, offset } = content.scroll;
    const [scroll, back] = [scrolls.get(key), Math.min(offset, frameOf(content).top)];
    const isAlone = this.scene.roots[0].children.includes(content) && name === this.scene.activity;
    if (!scroll || back === 0 || !isAlone) return [];
    scrolls.set(key, { offsetAt: () => offset - back, isMoving: () => false });
    const earlier = findView(player.scene().roots, (view) => view.scroll?.key === key);
    scrolls.set(key, scroll);
    return earlier?.children.map((view) => lowered(view, -back)) ?? [];
  }
}
