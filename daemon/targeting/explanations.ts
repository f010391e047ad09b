import { shorten } from "../../host/words.js";
import type { HandsetError } from "../../protocol/errors.js";
import type { Explanation } from "../../protocol/explanation.js";
import type { Item, Layout, Node } from "../screen/layout.js";
import { describeTrouble, lineOf } from "../screen/outline.js";

const MAX_LINES = 10;
const MAX_LINE = 300;

/** An element's line of the outline, with no ref. */
export function plainLine(layout: Layout, item: Item): string {
  return lineOf(layout, item, "").replace(/^: /, "text: ");
}

export function plainLines(layout: Layout, nodes: readonly Node[]): string[] {
  return nodes.slice(0, MAX_LINES).flatMap(({ item }) => (item ? shorten(plainLine(layout, item), MAX_LINE) : []));
}

/** Gives an error its parts. An app that has crashed or frozen is the first thing that was seen. */
export function explained(error: HandsetError, { screen }: Layout, explanation: Explanation): HandsetError {
  const trouble = screen.trouble ? [describeTrouble(screen.trouble)] : [];
  error.explanation = { ...explanation, seen: [...trouble, ...explanation.seen] };
  return error;
}
