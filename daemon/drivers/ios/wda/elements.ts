import type { Bounds, Element, Screen } from "../../../../protocol/models/screen.js";
import { boxOf, hasSize, intersect } from "../../../screen/geometry.js";
import { type AxNode, descendants, factsOf } from "../screen/accessibility.js";
import { isRightToLeft } from "../screen/bars.js";
import { exactCenterOf, holdsOrTouches, type Size, sizeOf } from "../screen/geometry.js";
import { depthOf, MAX_DEPTH, nodesIn, type SourceNode } from "./source.js";

const FIELD_TYPES = new Set(["TextField", "SecureTextField", "SearchField", "TextView"]);
const MAX_SCROLL_BAR_WIDTH = 44;

/** XCTest calls a view that it has no type for Other, or StaticText, and only its traits say what it is. */
const TYPE_OF_TRAIT = [
  ["Header", "Heading"],
  ["ToggleButton", "Toggle"],
  ["Button", "Button"],
  ["Link", "Link"],
] as const;

/** The type in the words that the companion would use, whose roles are known. */
function typeOf({ type, traits, children }: SourceNode, parent: SourceNode | undefined): string {
  if (type === "Icon") return children.some((child) => child.type === "Icon") ? type : "Button";
  if (type === "Button" && parent?.type === "TabBar") return "Tab";
  if (type === "StaticText" && parent?.type === "NavigationBar") return "Heading";
  // A link's text is a TextView that cannot be edited.
  if (type === "TextView" && parent?.type === "Link") return "StaticText";
  if (type !== "Other" && type !== "StaticText") return type;
  return TYPE_OF_TRAIT.find(([trait]) => traits.includes(trait))?.[1] ?? type;
}

function isScrollBar({ type, value, bounds, children, accessible }: SourceNode, parent: Element | undefined): boolean {
  const { width, height } = sizeOf(bounds);
  const isThin = Math.min(width, height) <= MAX_SCROLL_BAR_WIDTH;
  return (
    type === "Other" && parent?.role === "list" && !accessible && isThin && value.endsWith("%") && children.length <= 1
  );
}

/** The arrow at the end of a row is a disabled button, which would seem to stand in the row's way. */
const isChevron = ({ type, name, enabled }: SourceNode) => type === "Button" && name === "chevron" && !enabled;

function elementOf(node: SourceNode, parent: SourceNode | undefined): Element {
  const { name, label, value, placeholder, traits, enabled, bounds } = node;
  if (isChevron(node)) return { role: "image", className: node.type, bounds, children: [] };
  const type = typeOf(node, parent);
  const isText = type === "StaticText" || type === "Heading";
  const isSelected = node.type === "Button" && value === "1" && !traits.includes("ToggleButton");
  const shownLabel = label || (isText ? value : "");
  const asCompanionHasIt: AxNode = {
    type: node.type === "Button" && traits.includes("ToggleButton") ? "Toggle" : type,
    AXLabel: shownLabel,
    AXValue: isSelected || (isText && value === shownLabel) ? undefined : value,
    AXUniqueId: name === label ? undefined : name,
    placeholder,
    enabled,
    traits: isSelected ? [...traits, "Selected"] : traits,
  };
  return {
    ...factsOf(asCompanionHasIt, bounds),
    className: node.type,
    ...(name && name === label && { idMayBeLabel: true }),
    children: [],
  };
}

const wordsOf = ({ label, text }: Element) => label ?? text;

/** A row and its switch both have the row's words and value, and only the switch takes a tap. */
function leaveToSwitch(row: Element): void {
  const [toggle, other] = descendants(row).filter(({ role }) => role === "switch");
  if (!toggle || other) return;
  if (row.role === "switch") {
    row.bounds = toggle.bounds;
    row.children = row.children.filter((child) => child !== toggle);
  } else if (!toggle.label || toggle.label === row.label) {
    toggle.label ??= row.label;
    if (row.id && !toggle.id) [toggle.id, row.id] = [row.id, undefined];
    for (const each of descendants(row)) if (each.text === toggle.label) delete each.text;
    delete row.label;
    delete row.value;
    delete row.clickable;
  }
}

/** React Native gives every container the labels of all that is in it, joined. */
function repeatsItsContent({ label, accessible, children }: SourceNode): boolean {
  const isRepeated = (child: SourceNode): boolean =>
    child.label ? label.includes(child.label) : child.children.some(isRepeated);
  return !accessible && label !== "" && children.some(isRepeated);
}

/** The keys' container, with the suggestions above them and the buttons below, but with nothing of the app's. */
function keyboardIn(node: SourceNode, screen: Bounds): SourceNode | undefined {
  if (node.type === "Keyboard") return node.visible && intersect(node.bounds, screen) ? node : undefined;
  for (const child of node.children) {
    const found = keyboardIn(child, screen);
    if (!found) continue;
    const isLow = node.type === "Other" && hasSize(node.bounds) && node.bounds.top > screen.bottom / 4;
    const isOfApp = ({ type }: SourceNode) => type === "Toolbar" || FIELD_TYPES.has(type);
    return found === child && isLow && !nodesIn(node).some(isOfApp) ? node : found;
  }
  return undefined;
}

/** XCTest may leave the application's frame in portrait when its window has turned. */
export function interfaceSize({ bounds, children }: SourceNode): Size {
  const size = { width: bounds.right, height: bounds.bottom };
  const window = children[0] && sizeOf(children[0].bounds);
  const hasTurned = window?.width === size.height && window.height === size.width && size.height > size.width;
  return hasTurned ? window : size;
}

/** All that a page source says of the screen. Only `visible` tells what another page or a sheet covers. */
export function screenOf(application: SourceNode): Omit<Screen, "rotation"> & { roots: [Element] } {
  const size = interfaceSize(application);
  const whole = boxOf(size);
  const keys = keyboardIn(application, whole);
  const keyboard = keys && { ...whole, top: keys.bounds.top };

  function convert(node: SourceNode, parent?: { node: SourceNode; element: Element }, inKeyboard = false): Element {
    const element = elementOf(node, parent?.node);
    // The keyboard is a cover that every tool knows, and a field under it is still typed into and read back.
    const isUnderKeyboard = keyboard && !inKeyboard && holdsOrTouches(keyboard, exactCenterOf(node.bounds));
    if (parent && !node.visible && (parent.element.hidden || !isUnderKeyboard)) element.hidden = true;
    if (node === keys) element.role = "keyboard";
    else if (element.role === "keyboard") element.role = "group";
    else if (inKeyboard && element.role === "button") element.role = "key";
    element.children = node.children
      .filter((child) => child.type !== "StatusBar" && !isScrollBar(child, element))
      .map((child) => convert(child, { node, element }, inKeyboard || node === keys));
    if (element.children.some(({ hidden }) => !hidden)) delete element.hidden;
    if (element.role === "group" && repeatsItsContent(node)) delete element.label;
    if (element.role === "cell" || element.role === "switch") leaveToSwitch(element);
    if (element.role === "cell" && element.children.some((child) => wordsOf(child) === element.value)) {
      delete element.value;
    }
    return element;
  }

  const root = { ...convert(application), bounds: whole };
  return {
    ...size,
    roots: [root],
    ...(keyboard && { keyboard }),
    ...(isRightToLeft(root) && { rightToLeft: true }),
    ...(depthOf(application) >= MAX_DEPTH && { incomplete: true }),
  };
}
