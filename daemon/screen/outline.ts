import type { AppTrouble, Role, Screen } from "../../protocol/models/screen.js";
import { centerOf } from "./geometry.js";
import { isDisabled } from "./hit.js";
import { type Item, isField, isList, type Layout } from "./layout.js";
import { isPlainlyCovered } from "./stacking.js";
import { contentOf, quote, shortId } from "./text.js";

export type RefOf = (item: Item) => string;

const MAX_TEXT = 2000;
const MAX_INDENT = 6;
const PLAIN_ROLES = new Set<Role>(["text", "group", "image", "cell", "web"]);
const TOGGLING_ROLES = new Set<Role>(["switch", "checkbox", "radio"]);

/** Anything that could be read as the outline's own syntax: a separator, a line break, an escape or a ref. */
const NEEDS_QUOTES = /["\\|=\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]|\be\d+\b|^\s|\s$/u;

function shown(text: string): string {
  return text.length > MAX_TEXT || NEEDS_QUOTES.test(text) ? quote(text, MAX_TEXT) : text;
}

function word(text: string): string {
  return /^[\w./$-]{1,120}$/.test(text) && !/\be\d+\b/.test(text) ? text : quote(text);
}

function roleOf({ node: { element }, kind }: Item): string | undefined {
  if (element.notice) return "toast";
  if (element.password) return "password";
  if (isList(element)) return "list";
  if (!PLAIN_ROLES.has(element.role)) return element.role;
  if (kind === "control") return element.checkable ? "checkbox" : "button";
  return element.role === "image" ? "image" : undefined;
}

/** Each with a space before it. */
function statesOf(layout: Layout, { node, kind }: Item): string {
  const { element } = node;
  let states = "";
  if (element.checkable || TOGGLING_ROLES.has(element.role)) states += element.checked ? " on" : " off";
  if (element.password && (element.text || element.value)) states += " filled";
  if (element.selected) states += " selected";
  if (element.focused && isField(element)) states += " focused";
  if (kind === "control" && isDisabled(node)) states += " disabled";
  if (isPlainlyCovered(layout, node)) states += " covered";
  if (kind === "control" && element.inPage?.unplaced) states += " unplaced";
  return states;
}

/** `e7 field focused #email: Email = ada@example.com`. All before the colon is ours, and all after it is the app's. */
export function lineOf(layout: Layout, item: Item, ref: string): string {
  const { names, node, kind, box } = item;
  const { id } = node.element;
  const role = roleOf(item);
  let marks = (role ? ` ${role}` : "") + statesOf(layout, item);
  if (id && (names.length === 0 || isField(node.element))) marks += ` #${word(shortId(id))}`;
  const center = !id && names.length === 0 && kind === "control" ? centerOf(box) : undefined;
  if (center) marks += ` @${Math.round(center.x)},${Math.round(center.y)}`;
  const head = ref ? ref + marks : marks.slice(1);
  const content = contentOf(node.element);
  const named = names.length > 0 ? ` ${names.map(shown).join(" | ")}` : "";
  const body = content === undefined ? named : `${named} = ${shown(content)}`;
  return body ? `${head}:${body}` : head;
}

export function describeTrouble({ kind, appId, message }: AppTrouble): string {
  return `${appId ? word(appId) : "The app"} ${kind === "crashed" ? "has crashed" : "is not responding"}: ${quote(message, 300)}`;
}

function headerOf({ appId, width, height, keyboard, trouble, incomplete, webProblem }: Screen): string[] {
  const facts = [
    "screen",
    appId && word(appId),
    `${Math.round(width)}x${Math.round(height)}`,
    keyboard && "keyboard up",
  ];
  const header = [facts.filter(Boolean).join(" ")];
  if (trouble) header.push(`! ${describeTrouble(trouble)}`);
  if (webProblem) header.push(`! Some of a web view's content is missing: ${quote(webProblem, 300)}`);
  else if (incomplete) header.push("! Some elements, such as a bar's items, may be missing.");
  return header;
}

/** Indents under a list or a dialog, and under a row for the controls in it. */
function depthOf({ parent }: Item): number {
  let depth = 0;
  for (let above = parent; above && depth < MAX_INDENT; above = above.parent) {
    if (above.kind === "container" || (above.node.row && above.names.length > 0)) depth++;
  }
  return depth;
}

export function outlineOf(layout: Layout, refOf: RefOf): string {
  const refs = layout.items.map((item) => refOf(item));
  if (layout.outline?.refs.every((ref, at) => ref === refs[at])) return layout.outline.text;
  const lines = layout.items.map((item, at) => " ".repeat(depthOf(item)) + lineOf(layout, item, refs[at] ?? ""));
  layout.outline = { refs, text: [...headerOf(layout.screen), ...lines].join("\n") };
  return layout.outline.text;
}

/** `-` before what left, `+` before what came and `~` before what changed. Moving is not a change. */
export function diffOf(before: Layout, after: Layout, refOf: RefOf): string {
  const linesByRef = (layout: Layout) =>
    new Map(layout.items.map((item) => [refOf(item), lineOf(layout, item, refOf(item))]));
  const [was, is] = [linesByRef(before), linesByRef(after)];
  const gone = [...was].filter(([ref]) => !is.has(ref)).map(([, line]) => `- ${line}`);
  const fresh = [...is]
    .filter(([ref, line]) => was.get(ref) !== line)
    .map(([ref, line]) => `${was.has(ref) ? "~" : "+"} ${line}`);
  const left = gone.length > 3 && gone.length === was.size ? [`- all ${was.size} elements of the screen before`] : gone;
  const header = headerOf(after.screen);
  const isSame = left.length + fresh.length === 0 && header.join() === headerOf(before.screen).join();
  return [...header, ...left, ...fresh, ...(isSame ? ["no change"] : [])].join("\n");
}

/** Equal for two reads between which nothing that matters changed or moved. */
export function fingerprintOf(layout: Layout, items: readonly Item[] = layout.items): string {
  const isWhole = items === layout.items;
  if (isWhole && layout.fingerprint !== undefined) return layout.fingerprint;
  const lines = items.map((item) => `${lineOf(layout, item, "")} ${Object.values(item.box).map(Math.round)}`);
  const fingerprint = [...headerOf(layout.screen), ...lines].join("\n");
  if (isWhole) layout.fingerprint = fingerprint;
  return fingerprint;
}
