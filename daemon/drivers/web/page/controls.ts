// What one element of a page is, and what it is called.
import type { ElementFacts, Role } from "../../../../protocol/models/screen.js";
import { styleOf } from "./boxes.js";
import { childrenOf, is, isElement, shownText, tidy } from "./dom.js";

const MAX_CONTENT = 100_000;

const rolesOf = (names: Partial<Record<Role, string>>) =>
  new Map(Object.entries(names).flatMap(([role, words]) => words.split(" ").map((word) => [word, role as Role])));

const ROLE_OF_ARIA = rolesOf({
  button: "button menuitem option treeitem",
  link: "link",
  checkbox: "checkbox menuitemcheckbox",
  radio: "radio menuitemradio",
  switch: "switch",
  slider: "slider",
  tab: "tab",
  heading: "heading",
  image: "img",
  list: "list listbox menu grid table",
  cell: "listitem row",
  dialog: "dialog alertdialog",
});
const ROLE_OF_TAG = rolesOf({
  button: "button select summary",
  field: "textarea",
  heading: "h1 h2 h3 h4 h5 h6",
  image: "img svg",
  list: "ul ol table",
  cell: "li tr",
  dialog: "dialog",
});
const ROLE_OF_INPUT = rolesOf({
  button: "button submit reset image file color",
  checkbox: "checkbox",
  radio: "radio",
  slider: "range",
});

const TOGGLES: (Role | undefined)[] = ["checkbox", "radio", "switch"];
const CONTROLS: (Role | undefined)[] = [...TOGGLES, "button", "link", "field", "slider", "tab"];

export const isControl = (role: Role | undefined) => CONTROLS.includes(role);

/** Pages hide a checkbox and draw their own in its label, which then stands for it. */
function isOutOfSight(control: Element): boolean {
  const { width, height } = control.getBoundingClientRect();
  const { visibility, opacity } = styleOf(control);
  return width < 4 || height < 4 || visibility !== "visible" || Number(opacity) === 0;
}

export function hiddenToggleOf(element: Element): HTMLInputElement | undefined {
  const control = is(element, "label") ? element.control : undefined;
  const isToggle = control && is(control, "input") && /^(checkbox|radio)$/.test(control.type);
  return isToggle && isOutOfSight(control) ? control : undefined;
}

export function labelsOf(element: Element): HTMLLabelElement[] {
  // A form has a property for the name of each of its fields.
  return "labels" in element && !is(element, "form") ? [...((element as HTMLInputElement).labels ?? [])] : [];
}

/** Whether the words of a label are given as its control's name, and so not by themselves. */
export function namesItsControl(element: Element): boolean {
  const control = is(element, "label") ? element.control : undefined;
  return Boolean(control && !isOutOfSight(control) && labelOf(control) === wordsOf(labelsOf(control)));
}

/** Pages listen for clicks on their whole body or root, which makes that no button. */
export function isCompact(element: Element): boolean {
  const { width, height } = element.getBoundingClientRect();
  return !is(element, "body") && width * height <= (window.innerWidth * window.innerHeight) / 3;
}

export function roleOf(element: Element): Role | undefined {
  const toggle = hiddenToggleOf(element);
  if (toggle) return roleOf(toggle);
  const stated = ROLE_OF_ARIA.get(element.getAttribute("role") ?? "");
  if (is(element, "input")) {
    const role = ROLE_OF_INPUT.get(element.type) ?? "field";
    return role === "checkbox" && (stated === "switch" || element.hasAttribute("switch")) ? "switch" : role;
  }
  if (element.hasAttribute("contenteditable") && (element as HTMLElement).isContentEditable) return "field";
  if (stated) return stated;
  if (is(element, "a") && element.hasAttribute("href")) return "link";
  return (element as HTMLElement).onclick && isCompact(element) ? "button" : ROLE_OF_TAG.get(element.localName);
}

/** Never what a field holds. */
function wordsOf(nodes: Iterable<Node | null>): string | undefined {
  const words = (node: Node | null): string => {
    if (!node || !isElement(node)) return node?.nodeType === Node.TEXT_NODE ? (node.nodeValue ?? "") : "";
    if (is(node, "select") || roleOf(node) === "field" || node.getAttribute("aria-hidden") === "true") return "";
    const inner = [...childrenOf(node)].filter((each) => !isElement(each) || styleOf(each).display !== "none");
    const text = inner.map(words).join("");
    return styleOf(node).display === "inline" ? text : ` ${text} `;
  };
  return tidy([...nodes].map(words).join(" "));
}

export function labelOf(element: Element): string | undefined {
  const root = element.getRootNode() as Document | ShadowRoot;
  const ids = element.getAttribute("aria-labelledby")?.split(/\s+/) ?? [];
  return (
    wordsOf(ids.map((id) => root.getElementById(id))) ??
    tidy(element.getAttribute("aria-label")) ??
    wordsOf(labelsOf(element)) ??
    tidy(element.getAttribute("alt") ?? element.getAttribute("title")) ??
    (element.localName === "svg" ? tidy(element.querySelector("title")?.textContent) : undefined)
  );
}

const SEEN_PASSWORDS = Symbol.for("handset.passwords");

/** A "show" button makes a password's field a plain one, so the page's window remembers those that were seen. */
function isPassword(field: Element): boolean {
  const memory = window as { [SEEN_PASSWORDS]?: WeakSet<Element> };
  memory[SEEN_PASSWORDS] ??= new WeakSet();
  const seen = memory[SEEN_PASSWORDS];
  const isMasked = /disc|circle|square/.test(styleOf(field).getPropertyValue("-webkit-text-security"));
  const isNamedSo = ["type", "autocomplete", "name", "id"].some((name) =>
    /passw(or)?d$/i.test(field.getAttribute(name) ?? ""),
  );
  if (isMasked || isNamedSo) seen.add(field);
  return seen.has(field);
}

function fieldFacts(field: Element): Partial<ElementFacts> {
  const isInput = is(field, "input") || is(field, "textarea");
  const content = (isInput ? field.value : shownText(field).replace(/\n$/, "")).slice(0, MAX_CONTENT);
  const password = isPassword(field);
  const isActive = (field.getRootNode() as Document | ShadowRoot).activeElement === field;
  return {
    // A password never leaves the page.
    text: password ? "•".repeat(content.length) : content,
    hint: tidy(field.getAttribute("placeholder") ?? field.getAttribute("aria-placeholder")),
    password,
    focusable: true,
    focused: isActive && field.ownerDocument.hasFocus(),
  };
}

/** The state of a control. An absent flag or text may be given as false or empty. */
export function controlFacts(element: Element, role: Role): Partial<ElementFacts> {
  const control = hiddenToggleOf(element) ?? element;
  const says = (state: string) => control.getAttribute(`aria-${state}`) === "true";
  const facts: Partial<ElementFacts> = {
    clickable: true,
    disabled: control.matches(":disabled") || says("disabled"),
    selected: says("selected") || says("pressed"),
  };
  if (role === "field") return { ...facts, ...fieldFacts(control) };
  if (TOGGLES.includes(role)) {
    return { ...facts, checkable: true, checked: is(control, "input") ? control.checked : says("checked") };
  }
  if (is(control, "select"))
    return { ...facts, value: tidy([...control.selectedOptions].map(({ label }) => label).join(", ")) };
  if (!is(control, "input")) return { ...facts, value: tidy(control.getAttribute("aria-valuenow")) };
  return { ...facts, [role === "slider" ? "value" : "text"]: tidy(control.value) };
}
