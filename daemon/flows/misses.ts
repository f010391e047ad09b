import type { ErrorCode, HandsetError } from "../../protocol/errors.js";
import type { Explanation } from "../../protocol/explanation.js";
import { type FlowSelector, RELATIONS } from "../../protocol/models/flow-selector.js";
import type { Search } from "../../protocol/tools/flows.js";
import type { Layout, Node } from "../screen/layout.js";
import { nearestItems } from "../screen/match.js";
import { namesOf, quote } from "../screen/text.js";
import { explained, plainLines } from "../targeting/explanations.js";
import { describeNode, failure } from "../targeting/misses.js";
import { findElement } from "./match.js";

const MAX_NEAREST = 5;

/** In the flow's own words, such as `"Save", below (id "title")`. */
export function describeSelector(selector: FlowSelector): string {
  const { text, id, containsDescendants = [], ...rest } = selector;
  const facts = Object.entries(rest).filter(
    ([key, value]) => value !== undefined && !RELATIONS.some((each) => each === key),
  );
  const parts = [
    ...(text === undefined ? [] : [quote(text)]),
    ...(id === undefined ? [] : [`id ${quote(id)}`]),
    ...facts.map(([key, value]) => `${key} ${value}`),
    ...RELATIONS.flatMap((key) => (selector[key] ? `${key} (${describeSelector(selector[key])})` : [])),
    ...containsDescendants.map((each) => `containing (${describeSelector(each)})`),
  ];
  return parts.join(", ") || "any element";
}

/** Which part of the selector failed, as far as one more look at the same read can tell. */
function causeOf(layout: Layout, selector: FlowSelector, nearest: readonly Node[]): string {
  const { text, id } = selector;
  for (const key of RELATIONS) {
    const other = selector[key];
    if (other && !findElement(layout, other)) return `Nothing matches its ${key}, ${describeSelector(other)}.`;
  }
  const named = (text ?? id) !== undefined && findElement(layout, { text, id });
  if (named) return `The ${describeNode(named)} matches, but not the rest of the selector.`;
  if ((text ?? id)?.includes("undefined")) return "A variable in it may have no value: give it with -e NAME=value.";
  const part = text?.toLowerCase() ?? "";
  const longer = nearest
    .flatMap((node) => node.item?.names ?? namesOf(node.element))
    .find((name) => part && name.toLowerCase() !== part && name.toLowerCase().includes(part));
  if (longer) return `It is only part of ${quote(longer)}: a text must match whole, so put .* around it.`;
  return "Check the selector, or scroll to it with scrollUntilVisible.";
}

/** The parts go into the history, and also to the interpreter, which reports them. */
function failureInParts(layout: Layout, code: ErrorCode, message: string, parts: Explanation): HandsetError {
  const error = explained(failure(layout, code, message), layout, parts);
  Object.assign(error.details ?? {}, { explanation: error.explanation });
  return error;
}

/** `effort` is what was tried, such as "waiting 17000 ms". */
export function notVisible(layout: Layout, { element }: Search, effort: string): HandsetError {
  const { text, id } = element;
  const sought = text ? { text } : id ? { elementId: id } : undefined;
  const items = sought ? nearestItems(layout, sought, MAX_NEAREST) : [];
  const nodes = items.map(({ node }) => node);
  const nearest = plainLines(layout, nodes);
  const cure = causeOf(layout, element, nodes);
  const what = describeSelector(element);
  const explanation = { expected: `${what} to be visible`, seen: [`no match after ${effort}`], nearest, cure };
  const listed = nearest.length > 0 ? ` Nearest: ${nearest.join("; ")}.` : "";
  return failureInParts(
    layout,
    "element_not_found",
    `Element not found: ${what}, after ${effort}. ${cure}${listed}`,
    explanation,
  );
}

export function stillVisible(layout: Layout, { element }: Search, node: Node, effort: string): HandsetError {
  const what = describeSelector(element);
  const seen = `the ${describeNode(node)} is still visible after ${effort}`;
  const explanation = { expected: `${what} not to be visible`, seen: [seen] };
  return failureInParts(layout, "action_failed", `Assertion is false: ${seen}.`, explanation);
}
