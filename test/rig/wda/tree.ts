// A scene as XCTest has it: every view, covered or not, with `visible` to tell them apart.
import { type Scene, softKeys, type View } from "../../../daemon/drivers/virtual/app/index.js";
import { contains, drawnAt } from "../ios/tree.js";

const TYPES = {
  button: "Button",
  text: "StaticText",
  heading: "StaticText",
  field: "TextField",
  checkbox: "Switch",
  image: "Image",
  link: "Link",
  list: "Table",
  cell: "Cell",
  bar: "NavigationBar",
  dialog: "Alert",
  slider: "Slider",
  web: "WebView",
};
const TRAITS = { button: "Button", text: "StaticText", heading: "Header", image: "Image", link: "Link" };
const KEY_NAMES = { backspace: "delete", enter: "Return" };
const SWITCH = { width: 51, height: 31 };

const centerOf = ({ left, top, right, bottom }) => ({ x: (left + right) / 2, y: (top + bottom) / 2 });

/** CGRectIntegral. */
function rectOf({ left, top, right, bottom }) {
  const [x, y] = [Math.floor(left), Math.floor(top)];
  return { x, y, width: Math.ceil(right) - x, height: Math.ceil(bottom) - y };
}

function node(type: string, frame, { id = undefined, children = [], ...facts }) {
  const visible = facts.visible || children.some((child) => child.visible);
  const label = facts.label || (type.endsWith("TextField") ? "" : undefined);
  return {
    type,
    enabled: true,
    ...facts,
    id,
    name: id ?? (label || undefined),
    label,
    visible,
    rect: rectOf(frame),
    children,
  };
}

/** `shows` says whether the middle of a view's frame can be seen. */
function nodeOf(view: View, shows: (view: View) => boolean) {
  const { role, text, label, id, hint, password, clickable, look } = view;
  const frame = view.frame ?? view.bounds;
  const children = view.children.map((child) => nodeOf(child, shows));
  const facts = { id, label: label ?? text, enabled: !view.disabled, visible: shows(view), traits: TRAITS[role] };
  if (role === "switch") {
    const { y } = centerOf(frame);
    const end = {
      ...frame,
      left: frame.right - SWITCH.width,
      top: y - SWITCH.height / 2,
      bottom: y + SWITCH.height / 2,
    };
    const value = String(Number(view.checked ?? 0));
    const words = node(
      "StaticText",
      { ...end, left: frame.left, right: end.left },
      { ...facts, id: undefined, value: facts.label },
    );
    const toggle = node("Switch", end, { ...facts, value, accessible: true, traits: "ToggleButton" });
    return node("Cell", frame, { ...facts, id: undefined, value, children: [words, toggle] });
  }
  if (role === "field") {
    const value = (password ? "•".repeat([...(text ?? "")].length) : text) || hint;
    const type = password ? "SecureTextField" : view.source?.spec.multiline ? "TextView" : "TextField";
    return node(type, frame, {
      ...facts,
      label,
      value,
      placeholderValue: hint,
      accessible: true,
      hasKeyboardFocus: view.focused,
    });
  }
  if (look === "scrim") return node("Other", frame, { ...facts, id: "PopoverDismissRegion", label: "dismiss popup" });
  const type = TYPES[role] ?? (view.scrollable ? "ScrollView" : clickable ? "Button" : "Other");
  const first = children.find((child) => child.label)?.label;
  if (role === "cell" && clickable) {
    const arrow = {
      ...frame,
      left: frame.right - 30,
      right: frame.right - 18,
      top: centerOf(frame).y - 7,
      bottom: centerOf(frame).y + 7,
    };
    children.push(node("Button", arrow, { label: "chevron", enabled: false, visible: false }));
  }
  return node(type, frame, {
    ...facts,
    ...(look === "back" && { id: "BackButton" }),
    ...((role === "cell" || role === "dialog") && { label: label ?? first }),
    ...(role === "bar" && { id: id ?? children.at(-1)?.label }),
    value: type === "StaticText" ? facts.label : view.checkable ? String(Number(view.checked ?? 0)) : view.value,
    accessible: children.length === 0 && Boolean(facts.label),
    children,
  });
}

function keyboardWindow(keyboard, screen) {
  const visible = (frame) => contains(screen, centerOf(frame));
  const keys = softKeys(keyboard).map(({ name, bounds }) =>
    node(name === "enter" ? "Button" : "Key", bounds, {
      label: KEY_NAMES[name] ?? name,
      visible: visible(bounds),
      accessible: true,
      traits: "KeyboardKey",
    }),
  );
  const board = node("Keyboard", { ...keyboard, top: keys[0].rect.y }, { children: keys });
  return node("Window", screen, {
    children: [node("Other", screen, { children: [node("Other", keyboard, { children: [board] })] })],
  });
}

/** An application. `covered` are views that stay in its tree behind a dialog. */
export function applicationOf(
  scene: Scene,
  app: { name: string; bundleId: string; pid: number },
  roots: View[],
  covered: View[] = [],
) {
  const { keyboard, toast, width, height } = scene;
  const screen = { left: 0, top: 0, right: width, bottom: height };
  const shows = (view: View) => {
    const center = centerOf(view.frame ?? view.bounds);
    return !(keyboard && contains(keyboard, center)) && drawnAt(roots, center).includes(view);
  };
  const views = [
    ...covered.map((view) => nodeOf(view, () => false)),
    ...roots.map((view) => nodeOf(view, shows)),
    ...(toast ? [node("StaticText", toast.bounds, { label: toast.text, value: toast.text, visible: true })] : []),
  ];
  const main = node("Window", screen, { visible: true, children: views });
  const other = keyboard ? keyboardWindow(keyboard, screen) : node("Window", screen, { visible: false });
  const { name: label, bundleId, pid: processId } = app;
  return node("Application", screen, { label, bundleId, processId, children: [main, other] });
}

export const allNodes = (root) => [root, ...root.children.flatMap(allNodes)];

const escaped = (value) => String(value).replace(/[&<>"\n\t]/g, (character) => `&#${character.charCodeAt(0)};`);

function xmlOf(each, index: number, levels: number, excluded: string[]) {
  const { name, label, value, enabled, placeholderValue, traits = "", bundleId, processId, rect } = each;
  const type = `XCUIElementType${each.type}`;
  const flags = { enabled, visible: Boolean(each.visible), accessible: Boolean(each.accessible) };
  const attributes = Object.entries({
    type,
    value,
    name,
    label,
    ...flags,
    ...rect,
    index,
    placeholderValue,
    traits,
    processId,
    bundleId,
  })
    .filter(([key, given]) => given !== undefined && !excluded.includes(key))
    .map(([key, given]) => ` ${key}="${escaped(given)}"`);
  const inner = levels > 1 ? each.children.map((child, at) => xmlOf(child, at, levels - 1, excluded)).join("") : "";
  return `<${type}${attributes.join("")}${inner ? `>\n${inner}</${type}>` : "/>"}\n`;
}

export function toXml(application, { maxDepth, scope = "", excluded = [] }) {
  const tree = xmlOf(application, 0, maxDepth, excluded);
  return `<?xml version="1.0" encoding="UTF-8"?>\n${scope ? `<${scope}>\n${tree}</${scope}>` : tree}`;
}

export function toJson({ type, id, name, label, value, rect, traits = "", children, enabled, visible, accessible }) {
  const bit = (flag) => (flag ? "1" : "0");
  const words = { rawIdentifier: id ?? null, name: name ?? null, label: label ?? null, value: value ?? null };
  const flags = { isEnabled: bit(enabled), isVisible: bit(visible), isAccessible: bit(accessible), isFocused: "0" };
  return { type, ...words, rect, traits, ...flags, ...(children.length > 0 && { children: children.map(toJson) }) };
}
