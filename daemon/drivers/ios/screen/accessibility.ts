import { HandsetError } from "../../../../protocol/errors.js";
import type { Bounds, Element, ElementFacts, Role } from "../../../../protocol/models/screen.js";
import { descend } from "../../../screen/tree.js";
import { isDictionary } from "../shared/plists.js";
import { sizeOf, spans } from "./geometry.js";

/** An element as the companion serializes it. Any key can be null or, in an older companion, absent. */
export interface AxNode {
  type?: string | null;
  subrole?: string | null;
  AXLabel?: string | null;
  AXValue?: unknown;
  AXUniqueId?: string | null;
  title?: string | null;
  placeholder?: string | null;
  frame?: { x?: number | null; y?: number | null; width?: number | null; height?: number | null } | null;
  enabled?: boolean | null;
  focused?: boolean | null;
  traits?: string[] | null;
  pid?: number | null;
  children?: AxNode[] | null;
}

/** Asked for by name, since each costs the companion a trip to the simulator for every element. */
export const AX_KEYS = [
  "type",
  "subrole",
  "AXLabel",
  "AXValue",
  "AXUniqueId",
  "title",
  "placeholder",
  "frame",
  "enabled",
  "focused",
  "traits",
  "pid",
] satisfies (keyof AxNode)[];

const ROLE_OF_SUBROLE = new Map<unknown, Role>([
  ["AXSwitch", "switch"],
  ["AXSearchField", "field"],
  ["AXSecureTextField", "field"],
  ["AXTabButton", "tab"],
]);

const TYPES_OF_ROLE: [Role, string[]][] = [
  ["button", ["Button", "PopUpButton", "MenuItem", "DisclosureTriangle"]],
  ["text", ["StaticText"]],
  ["heading", ["Heading"]],
  ["field", ["TextField", "SecureTextField", "SearchField", "TextArea", "TextView"]],
  ["switch", ["Switch", "Toggle"]],
  ["checkbox", ["CheckBox"]],
  ["radio", ["RadioButton"]],
  ["slider", ["Slider", "PickerWheel"]],
  ["image", ["Image"]],
  ["link", ["Link"]],
  ["list", ["ScrollArea", "ScrollView", "Table", "CollectionView", "Grid"]],
  ["cell", ["Cell"]],
  ["tab", ["Tab"]],
  ["bar", ["TabGroup", "TabBar", "NavigationBar", "Toolbar"]],
  ["key", ["Key"]],
  ["keyboard", ["Keyboard"]],
  ["dialog", ["Sheet", "Alert"]],
  ["web", ["WebArea", "WebView"]],
];
const ROLE_OF_TYPE = new Map<unknown, Role>(
  TYPES_OF_ROLE.flatMap(([role, types]) => types.map((type) => [type, role])),
);

const CHECKABLE = new Set<Role>(["switch", "checkbox", "radio"]);
const CLICKABLE = new Set<Role>([...CHECKABLE, "button", "field", "slider", "link", "cell", "tab", "key"]);

const MIN_BAR_HEIGHT = 20;
const MAX_BAR_HEIGHT = 120;
/** The status bar and the Dynamic Island are above a navigation bar. */
const MAX_BAR_TOP = 80;

const MAX_DEPTH = 1000;

const isText = (value: unknown) => value == null || typeof value === "string";
const isNumber = (value: unknown) => value == null || typeof value === "number";

function isNode(node: unknown, depth: number): node is AxNode {
  if (!isDictionary(node) || depth > MAX_DEPTH) return false;
  const { frame, traits, children } = node;
  return (
    isText(node.type) &&
    isText(node.AXLabel) &&
    isText(node.AXUniqueId) &&
    isText(node.title) &&
    isText(node.placeholder) &&
    (frame == null ||
      (isDictionary(frame) &&
        isNumber(frame.x) &&
        isNumber(frame.y) &&
        isNumber(frame.width) &&
        isNumber(frame.height))) &&
    (traits == null || Array.isArray(traits)) &&
    (children == null || (Array.isArray(children) && children.every((child) => isNode(child, depth + 1))))
  );
}

/** What the `complete` format says of the display, when the companion has found one. */
export interface Display {
  /** Of the interface, clockwise. */
  degrees: number;
  /** The companion pictures a display that has an id upright. */
  identified: boolean;
}

function displayIn({ screen }: Record<string, unknown>): Display | undefined {
  const display = isDictionary(screen) ? screen.display : undefined;
  if (!isDictionary(display) || typeof display.rotation !== "number") return undefined;
  return { degrees: display.rotation, identified: typeof display.unique_id === "string" };
}

/** A whole read is an array, and a point's is one element or null. The `complete` format wraps either in a document. */
export function parseAnswer(json: string): { nodes: AxNode[]; display?: Display } {
  try {
    const answer: unknown = JSON.parse(json);
    const document = isDictionary(answer) && Array.isArray(answer.elements) ? answer : undefined;
    const nodes = [document ? document.elements : answer].flat().filter((node) => node !== null);
    if (nodes.every((node) => isNode(node, 0))) return { nodes, display: document && displayIn(document) };
  } catch {
    // It is not even JSON.
  }
  const message = "idb_companion answered a screen read with something that is not a tree in JSON. Try again.";
  throw new HandsetError("screen_unreadable", message);
}

export function parseNodes(json: string): AxNode[] {
  return parseAnswer(json).nodes;
}

export function boundsOf({ frame }: AxNode): Bounds {
  const left = frame?.x ?? 0;
  const top = frame?.y ?? 0;
  return { left, top, right: left + (frame?.width ?? 0), bottom: top + (frame?.height ?? 0) };
}

/** The application, with all else below it. Undefined for the lone 0×0 node that means "could not read". */
export function applicationOf(nodes: AxNode[]): AxNode | undefined {
  const [root, ...flat] = nodes;
  if (!root?.frame?.width || !root.frame.height) return undefined;
  return flat.length > 0 ? { ...root, children: [...(root.children ?? []), ...flat] } : root;
}

/** Bars and tables are plain groups, and their descriptions are translated, so their shape has to tell. */
function roleOfGroup(node: AxNode, bounds: Bounds, screen: Bounds, inList: boolean): Role {
  const { height } = sizeOf(bounds);
  const atEdge = bounds.top <= screen.top + MAX_BAR_TOP || bounds.bottom >= screen.bottom - 1;
  // A group is there to hold something, so one that is empty has had its items left out.
  const collapsed = !node.children?.length && !inList;
  const isStrip = spans(bounds, screen) && height >= MIN_BAR_HEIGHT && height <= MAX_BAR_HEIGHT;
  if (isStrip && (atEdge || collapsed)) return "bar";
  if (node.AXUniqueId === "Toolbar" && height <= MAX_BAR_HEIGHT) return "bar";
  return node.children?.length && height >= sizeOf(screen).height / 4 ? "list" : "group";
}

/** Undefined where only its shape can tell. */
function statedRole(node: AxNode): Role | undefined {
  if (node.traits?.includes("KeyboardKey")) return "key";
  if (node.traits?.includes("TabBar") && node.type === "Group") return "bar";
  return ROLE_OF_SUBROLE.get(node.subrole) ?? ROLE_OF_TYPE.get(node.type);
}

/** An empty field has its placeholder for a value. */
function describeField(element: ElementFacts, node: AxNode, value: string): void {
  element.focusable = true;
  const secure = node.subrole === "AXSecureTextField" || node.type === "SecureTextField";
  if (secure || node.traits?.includes("SecureTextField")) element.password = true;
  const hint = node.placeholder || (element.password && /[^•●]/.test(value) ? value : "");
  if (hint) element.hint = hint;
  if (value && value !== hint) element.text = value;
}

// Unconfirmed: only sim-use reports such icons.
/** An icon within a text is U+FFFC there, which nobody can see or would type. */
function withoutIcons(label: string): string {
  return label.includes("\uFFFC") ? label.replaceAll("\uFFFC", "").trim() : label;
}

export function toElement(node: AxNode, screen: Bounds, inList = false): Element {
  const bounds = boundsOf(node);
  const role = statedRole(node) ?? (node.type === "Group" ? roleOfGroup(node, bounds, screen, inList) : "group");
  const children = (node.children ?? []).map((child) => toElement(child, screen, inList || role === "list"));
  const element = factsOf(node, bounds, role) as Element;
  element.children = children;
  return element;
}

/** What a node says of itself, apart from its children. */
export function factsOf(node: AxNode, bounds: Bounds, role = statedRole(node) ?? "group"): ElementFacts {
  const element: ElementFacts = { role, className: node.type ?? "", bounds };
  // The application's label is the app's name, which is nowhere on the screen.
  const label = node.type === "Application" ? "" : withoutIcons(node.AXLabel || node.title || "");
  const value = ["string", "number", "boolean"].includes(typeof node.AXValue) ? String(node.AXValue) : "";

  if (label) element[role === "text" || role === "heading" ? "text" : "label"] = label;
  if (node.AXUniqueId) element.id = node.AXUniqueId;
  if (role === "field") describeField(element, node, value);
  else if (CHECKABLE.has(role)) {
    element.checkable = true;
    if (value === "1" || value === "true") element.checked = true;
  } else if (value && role !== "tab") element.value = value;

  if (node.enabled === false || node.traits?.includes("NotEnabled")) element.disabled = true;
  if (CLICKABLE.has(role)) element.clickable = true;
  if (role === "list") element.scrollable = true;
  if (node.focused || node.traits?.includes("IsEditing")) element.focused = true;
  if (node.traits?.includes("Selected") || (role === "tab" && value === "1")) element.selected = true;
  return element;
}

/** In document order. */
export function descendants(element: Element): Element[] {
  return descend(element.children);
}

/** Whether a person could name it or act on it. */
export function matters({ label, text, value, clickable }: Element): boolean {
  return Boolean(label || text || value || clickable);
}
