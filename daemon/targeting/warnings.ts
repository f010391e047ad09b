import type { Selector, Target } from "../../protocol/models/selector.js";
import type { DeviceCall } from "../calls/call.js";
import { CLOSENESS } from "../screen/closeness.js";
import type { Layout, Node } from "../screen/layout.js";
import { closenessOf, containerOf, findMatches, matchedText } from "../screen/match.js";
import { quote } from "../screen/text.js";
import { describeNode, describeTarget } from "./misses.js";

const MAX_WARNINGS = 10;

/** Adds a line to the `warnings` of the call's answer. */
export function warn({ facts }: DeviceCall, warning: string): void {
  facts.warnings ??= new Set();
  if (facts.warnings.size < MAX_WARNINGS) facts.warnings.add(warning);
}

export function warningsOf({ facts }: DeviceCall): string[] {
  return [...(facts.warnings ?? [])];
}

export function warnIfPartial(call: DeviceCall, node: Node, selector: Selector): void {
  const { text } = selector;
  if (text === undefined || closenessOf(node, { text, exact: true }) < CLOSENESS.none) return;
  const closeness = closenessOf(node, { text });
  call.facts.tookInexactMatch ||= closeness < CLOSENESS.none;
  if (closeness !== CLOSENESS.wholeWords && closeness !== CLOSENESS.cutWord) return;
  const whole = quote(matchedText(node, text) ?? "");
  warn(
    call,
    `Took a partial match: ${quote(text)} is only part of ${whole}. Give the whole text, or exact to refuse it.`,
  );
}

/** Says what was taken for a target, if its text or its container's was only a part, or if others matched as well. */
export function warnOfMatch(call: DeviceCall, layout: Layout, target: Target, node: Node, tied: readonly Node[]): void {
  warnIfPartial(call, node, target);
  const container = containerOf(target);
  const [frame] = container?.text === undefined ? [] : findMatches(layout, container, { cutWords: true });
  if (container && frame) warnIfPartial(call, frame, container);
  if (tied.length < 2) return;
  const place = `number ${tied.indexOf(node) + 1}`;
  warn(
    call,
    `Broke a tie: ${tied.length} elements match ${describeTarget(target)}. Took ${place}, the ${describeNode(node)}.`,
  );
}

/** What lies behind a dialog, and all of an app behind the system's alert, is in no tree. */
export function warnIfBehindDialog(call: DeviceCall, { modal }: Layout): void {
  if (modal) warn(call, "A dialog is in front, which may only hide what counted as gone. Answer it, and look again.");
}

export function warnIfUnconfirmed(call: DeviceCall, node: Node, contested: readonly Node[] = []): void {
  if (contested.length === 0) return;
  const others = contested.slice(0, 3).map((other) => `the ${describeNode(other)}`);
  warn(
    call,
    `The hit is unconfirmed: the ${describeNode(node)} shares its place with ${others.join(" and ")}, which may take ` +
      "the touch. Check the screen that followed.",
  );
}
