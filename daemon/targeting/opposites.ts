import type { HandsetError } from "../../protocol/errors.js";
import type { Layout, Node } from "../screen/layout.js";
import { matchedText } from "../screen/match.js";
import { normalize, quote } from "../screen/text.js";
import { failure } from "./misses.js";

/** How a refusal begins, in the commonest languages that put it first. */
const NEGATION = /^(don't|do not|never|nicht|ne pas|no|non|não|niet|не) /;
const MAX_CHOICES = 10;

const plain = (text: string) => normalize(text).toLowerCase();

/**
 * Some permission prompts have no button "Allow". That word is then part of their question, where a tap does nothing,
 * and of "Don't allow", where it does the opposite.
 */
export function refusalOfOpposite(layout: Layout, node: Node, text: string | undefined): HandsetError | undefined {
  if (text === undefined || !node.dialog || plain(matchedText(node, text) ?? "") === plain(text)) return undefined;
  const buttons = layout.items.filter((item) => item.kind === "control" && item.node.dialog === node.dialog);
  const negates = (name: string) => NEGATION.test(plain(name)) && plain(name).replace(NEGATION, "") === plain(text);
  const opposite = buttons.find(({ names }) => names.some(negates));
  const isAnotherButton = node.item?.kind === "control" && node.item !== opposite;
  if (!opposite || isAnotherButton) return undefined;
  const choices = buttons.slice(0, MAX_CHOICES).flatMap(({ names: [name] }) => (name ? quote(name, 60) : []));
  const message = `The dialog has no button ${quote(text)}, only one that says the opposite. Name one of ${choices.join(", ")}.`;
  return failure(layout, "element_not_found", message);
}
