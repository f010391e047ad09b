import { HandsetError, messageOf } from "../../../../protocol/errors.js";
import type { Bounds, Element, Role } from "../../../../protocol/models/screen.js";
import { readAndroidXml } from "../xml.js";
import { completeLayers, layerOf } from "./layers.js";
import { PlainXmlReader, type TagVisitor } from "./plain-xml.js";

/** The text field that has the focus. Only the server tells more than `field`, and nothing tells where the caret is. */
export interface Focus {
  field: Element;
  /** No view before it, in any window, also says that it has the focus. */
  isFirst: boolean;
  selection?: { start: number; end: number };
  maxLength?: number;
}

/** A document from `uiautomator dump` or from the on-device server. */
export interface Hierarchy {
  rotation: number;
  /** In the document's order. */
  windows: Element[];
  /** Only the server hears of them. */
  toasts: Element[];
  focus?: Focus;
}

/** The attributes that are read. Written out, since V8 is quickest with objects that all come from one literal. */
const noAttributes = () => ({
  rotation: undefined,
  class: undefined,
  package: undefined,
  "resource-id": undefined,
  text: undefined,
  hint: undefined,
  "showing-hint": undefined,
  "content-desc": undefined,
  bounds: undefined,
  "drawing-order": undefined,
  enabled: undefined,
  heading: undefined,
  clickable: undefined,
  "long-clickable": undefined,
  focusable: undefined,
  focused: undefined,
  scrollable: undefined,
  checkable: undefined,
  checked: undefined,
  selected: undefined,
  password: undefined,
  "selection-start": undefined,
  "selection-end": undefined,
  "max-text-length": undefined,
});

type AttributeName = keyof ReturnType<typeof noAttributes>;
type Attributes = Partial<Record<AttributeName, string>>;

const plainXml = new PlainXmlReader<Attributes>(noAttributes);

const MAX_DEPTH = 1000;

// The first that matches the end of a class name wins, so RadioButton comes before Button.
const ROLE_BY_CLASS: [RegExp, Role][] = [
  [/(EditText|AutoCompleteTextView|SearchAutoComplete)$/, "field"],
  [/(Switch|SwitchCompat|SwitchMaterial|ToggleButton)$/, "switch"],
  [/(CheckBox|CheckedTextView)$/, "checkbox"],
  [/RadioButton$/, "radio"],
  [/(SeekBar|RatingBar|Slider)$/, "slider"],
  [/(Button|Spinner|Chip)$/, "button"],
  [/(ImageView|\.Image)$/, "image"],
  [/WebView$/, "web"],
  [/(RecyclerView|ListView|GridView)$/, "list"],
  [/[.$]Tab(View)?$/, "tab"],
  [/(Toolbar|TabWidget|TabLayout|BottomNavigationView)$/, "bar"],
  [/\.(Alert)?Dialog$/, "dialog"],
  [/TextView$/, "text"],
];

const FLAGS = [
  { flag: "clickable", name: "clickable" },
  { flag: "longClickable", name: "long-clickable" },
  { flag: "focusable", name: "focusable" },
  { flag: "focused", name: "focused" },
  { flag: "scrollable", name: "scrollable" },
  { flag: "checkable", name: "checkable" },
  { flag: "checked", name: "checked" },
  { flag: "selected", name: "selected" },
  { flag: "password", name: "password" },
] as const;

/** The frames of an AlertDialog and of a permission prompt, whose classes are those of any layout. */
const DIALOG_IDS = new Set<string | undefined>([
  "android:id/parentPanel",
  "com.android.permissioncontroller:id/grant_dialog",
]);

function roleOf(attributes: Attributes, byClass: Role | undefined): Role {
  if (byClass && byClass !== "text" && byClass !== "image") return byClass;
  // Compose, Flutter and React Native draw their controls as plain views, and say the rest in flags.
  if (attributes.password === "true") return "field";
  if (attributes.checkable === "true") return "checkbox";
  if (attributes.heading === "true") return "heading";
  if (DIALOG_IDS.has(attributes["resource-id"])) return "dialog";
  return byClass ?? (attributes.text ? "text" : "group");
}

function parseBounds(text = ""): Bounds {
  const sides = text.match(/-?\d+/g) ?? [];
  return { left: +(sides[0] ?? 0), top: +(sides[1] ?? 0), right: +(sides[2] ?? 0), bottom: +(sides[3] ?? 0) };
}

/** Some fields give away their password, so no other words of theirs are taken for a placeholder. */
const PASSWORD_PLACEHOLDER = /^((enter|confirm|repeat|your|new|current) )*(password|passcode|pin)$/i;

/** An empty view gives its hint as its text. Only the on-device server says so outright, and older dumps have no hint. */
function isShowingHint({ text, hint, password, "showing-hint": showingHint }: Attributes, role: Role): boolean {
  if (showingHint) return showingHint === "true";
  if (hint === undefined && password === "true") return PASSWORD_PLACEHOLDER.test(text ?? "");
  return role === "field" && text === hint;
}

/** In V8 a part of a string keeps the whole alive, and a ref keeps its element's names long after the document was read. */
const detached = (text: string) => ` ${text}`.slice(1);

function toElement(attributes: Attributes, byClass: Role | undefined): Element {
  const { class: className = "", text, hint } = attributes;
  const role = roleOf(attributes, byClass);
  const element: Element = { role, className, bounds: parseBounds(attributes.bounds), children: [] };
  const showsHint = isShowingHint(attributes, role);
  const shown = showsHint ? hint || text : text;
  if (shown && !(showsHint && role === "field")) element.text = detached(shown);
  const placeholder = hint || (showsHint && shown);
  if (placeholder) element.hint = detached(placeholder);
  const layer = layerOf(element, attributes["drawing-order"]);
  if (layer !== undefined) element.layer = layer;
  if (attributes["content-desc"]) element.label = detached(attributes["content-desc"]);
  if (attributes["resource-id"]) element.id = detached(attributes["resource-id"]);
  if (attributes.package) element.appId = attributes.package;
  if (attributes.enabled === "false") element.disabled = true;
  for (const { flag, name } of FLAGS) if (attributes[name] === "true") element[flag] = true;
  return element;
}

/** The server makes this node up, and gives each toast the package of Settings. */
const isToast = (attributes: Attributes) => attributes.class === "android.widget.Toast" && !attributes.bounds;

function toToast({ package: _, ...attributes }: Attributes): Element {
  return { ...toElement(attributes, "text"), notice: true };
}

function focusOf(field: Element, attributes: Attributes, isFirst: boolean): Focus {
  const { "selection-start": from, "selection-end": to, "max-text-length": limit } = attributes;
  const ends = [Number(from), Number(to)];
  return {
    field,
    isFirst,
    ...(from && to && { selection: { start: Math.min(...ends), end: Math.max(...ends) } }),
    ...(Number(limit) > 0 && { maxLength: Number(limit) }),
  };
}

/** Cuts the document out of whatever was printed around it. Undefined unless it is there whole. */
export function findHierarchy(output: string): string | undefined {
  const closing = "</hierarchy>";
  const start = output.indexOf("<hierarchy");
  const end = output.lastIndexOf(closing);
  return start >= 0 && end > start ? output.slice(start, end + closing.length) : undefined;
}

/** A visitor that fills `hierarchy`. It reads both forms: one names every element `node`, the other each after its class. */
function filling(hierarchy: Hierarchy): TagVisitor<Attributes> {
  const parents: Element[][] = [];
  let sawFocus = false;
  const roles = new Map<string, Role | undefined>();
  const roleByClass = (name = "") => {
    if (!roles.has(name)) roles.set(name, ROLE_BY_CLASS.find(([pattern]) => pattern.test(name))?.[1]);
    return roles.get(name);
  };
  return {
    open(_name, attributes) {
      const siblings = parents.at(-1);
      if (parents.length > MAX_DEPTH) throw new Error(`it is nested more than ${MAX_DEPTH} deep`);
      if (siblings && isToast(attributes)) {
        hierarchy.toasts.push(toToast(attributes));
        parents.push([]);
      } else if (siblings) {
        const element = toElement(attributes, roleByClass(attributes.class));
        if (element.focused && element.role === "field") hierarchy.focus ??= focusOf(element, attributes, !sawFocus);
        sawFocus ||= element.focused === true;
        siblings.push(element);
        parents.push(element.children);
      } else {
        hierarchy.rotation = Number(attributes.rotation) & 3;
        parents.push(hierarchy.windows);
      }
    },
    close: () => completeLayers(parents.pop() ?? []),
  };
}

export function parseHierarchy(xml: string): Hierarchy {
  const empty = (): Hierarchy => ({ rotation: 0, windows: [], toasts: [] });
  try {
    const plain = empty();
    if (plainXml.read(xml, filling(plain))) return plain;
    const hierarchy = empty();
    readAndroidXml(xml, filling(hierarchy));
    return hierarchy;
  } catch (error) {
    const message = `The device's description of its screen is damaged (${messageOf(error)}). Read it again.`;
    throw new HandsetError("screen_unreadable", message, { cause: error });
  }
}
