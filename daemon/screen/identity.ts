import { createHash } from "node:crypto";
import type { Screen } from "../../protocol/models/screen.js";
import { widthOf } from "./geometry.js";
import { type Item, isField, isList, type Layout, layoutOf } from "./layout.js";
import { isBehindPage, isHidden } from "./stacking.js";
import { contentOf, normalize, shortId, tally, withoutCount, withoutNumbers } from "./text.js";

const TITLE_ID = /(?:^|[_.-])title$|Title$|toolbar$/;

function isTitle({ node, box, kind, names }: Item, screen: Screen): boolean {
  if (kind !== "label" || names.length === 0 || node.list || node.ofKeyboard) return false;
  const id = shortId(node.element.id ?? "");
  if (id === "alertTitle") return true;
  const inBar = node.element.role === "text" && node.parent?.element.role === "bar";
  return box.top < screen.height / 4 && (node.element.role === "heading" || inBar || TITLE_ID.test(id));
}

/** What the app marks as the title of the screen that is behind any dialog, without a count such as "(3)". */
export function titleOf(layout: Layout): string | undefined {
  const { screen } = layout;
  const items = layout.items.filter(({ node }) => !node.element.notice && !isBehindPage(layout, node));
  const hasBackdrop = items.some((item) => !item.node.dialog);
  const title = hasBackdrop ? items.find((item) => !item.node.dialog && isTitle(item, screen)) : firstLabel(items);
  return title && withoutCount(title.names[0] ?? "");
}

function firstLabel(items: readonly Item[]): Item | undefined {
  return items.find((item) => item.kind !== "control" && item.names.length > 0 && !item.node.list);
}

/** iOS does not mark what scrolls, so a run of wide siblings of one kind is taken for a list's rows. */
function withoutRows(items: readonly Item[], screen: Screen): Item[] {
  const shapeOf = ({ node, box }: Item) => `${node.parent?.order} ${node.element.role} ${box.left} ${box.right}`;
  const shapes = tally(items, shapeOf);
  const isRow = (item: Item) =>
    item.node.element.role === "cell" ||
    (!isField(item.node.element) && widthOf(item.box) > screen.width * 0.8 && (shapes.get(shapeOf(item)) ?? 0) > 3);
  return items.filter((item) => !item.node.list && !isRow(item) && !(item.parent && isRow(item.parent)));
}

function tokenOf({ node: { element }, names, kind }: Item): string {
  // A placeholder goes when a field is filled, and a list's name may count its rows.
  const name = kind === "control" && !isField(element) ? names[0] : undefined;
  const selected = element.role === "tab" && element.selected ? " selected" : "";
  return `${isList(element) ? "list" : element.role} ${withoutNumbers(element.id || (name ?? ""))}${selected}`;
}

export interface ScreenIdentity {
  /** The same for one screen of an app, wherever it is scrolled to and whatever data it shows. */
  key: string;
  /** For people. It may differ between two reads with one key, so keep the first. */
  name: string;
}

/**
 * Names a screen by the controls that frame it. Its title counts only where those say too little, as in a tree of
 * settings pages: elsewhere a title is often data, such as a product's name. `typed` is text that was typed on earlier
 * screens, which this one may echo.
 */
export function screenIdentity(screen: Screen, typed: readonly string[] = []): ScreenIdentity {
  const layout = layoutOf(screen);
  if (typed.length > 0) return identityOf(layout, typed);
  layout.identity ??= identityOf(layout, typed);
  return layout.identity;
}

function identityOf(layout: Layout, typed: readonly string[]): ScreenIdentity {
  const { screen } = layout;
  const contents = layout.nodes
    .filter(({ element }) => isField(element))
    .map(({ element }) => contentOf(element) ?? "");
  const secrets = [...typed, ...contents]
    .map((text) => normalize(text).toLowerCase())
    .filter((text) => text.length > 2);
  const isSafe = (text: string) => !secrets.some((secret) => normalize(text).toLowerCase().includes(secret));

  const front = layout.items.filter(
    ({ node }) => !node.ofKeyboard && !node.element.notice && node.dialog === layout.modal && !isHidden(layout, node),
  );
  const fixed = withoutRows(front, screen);
  const frame = new Set(fixed.filter(({ kind }) => kind !== "label").map(tokenOf));
  const hasRows = front.some((item) => isList(item.node.element) && !/ScrollView$/.test(item.node.element.className));
  const marked = layout.modal ? undefined : titleOf(layout);
  const title = marked ?? firstLabel(fixed)?.names[0];
  const titleCounts = marked === undefined ? frame.size < 2 : frame.size < 2 || hasRows;
  const keyTitle = titleCounts && title && !typed.some((text) => text.length > 2 && title.includes(text)) ? title : "";

  const parts = [screen.appId, screen.activity, Boolean(layout.modal), withoutNumbers(keyTitle), [...frame].sort()];
  const key = createHash("sha256").update(JSON.stringify(parts)).digest("hex").slice(0, 16);
  const activity = screen.activity
    ?.split(".")
    .at(-1)
    ?.replace(/Activity$/, "");
  const name = [title, activity].find((text) => text && isSafe(text));
  return { key, name: name ? normalize(name).slice(0, 60) : `Screen ${key.slice(0, 6)}` };
}
