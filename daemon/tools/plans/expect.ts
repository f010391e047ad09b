import type { Target } from "../../../protocol/models/selector.js";
import type { ELEMENT_EXPECTATIONS, Expectation } from "../../../protocol/plan.js";
import type { DeviceCall } from "../../calls/call.js";
import type { Core } from "../../calls/core.js";
import { auditScreen } from "../../screen/audit.js";
import { isDisabled } from "../../screen/hit.js";
import { factsOf, type Layout, type Node } from "../../screen/layout.js";
import { findMatches, findShown, likeliest } from "../../screen/match.js";
import { isHidden } from "../../screen/stacking.js";
import { normalize, quote, shortId } from "../../screen/text.js";
import { explained, plainLines } from "../../targeting/explanations.js";
import { type Attempt, waitUntil } from "../../targeting/locate.js";
import { describeNode, failure, notFound } from "../../targeting/misses.js";
import { ScreenWatcher } from "../../targeting/screen-watcher.js";
import { absence } from "../../targeting/waiting.js";
import { warn, warnIfPartial } from "../../targeting/warnings.js";
import type { Subject } from "../screen/compare/framing.js";
import { compare } from "../screen/compare/index.js";

interface Rule {
  /** Ends "Expected the element to". */
  says: string;
  fits(node: Node, layout: Layout): boolean;
  /** It holds when no match fits. */
  none?: boolean;
}

const isShown = (node: Node, layout: Layout) => node.visible !== undefined && !isHidden(layout, node);

/** A row's state is that of the switch inside it. */
function checkedState(node: Node, layout: Layout): boolean | undefined {
  const { order, last } = node.item?.node ?? node;
  const box = [node, ...layout.nodes.slice(order, last + 1)].find(({ element }) => element.checkable);
  return box && box.element.checked === true;
}

const RULES: Record<(typeof ELEMENT_EXPECTATIONS)[number], Rule> = {
  elementVisible: { says: "be visible", fits: isShown },
  elementNotVisible: { says: "not be visible", fits: isShown, none: true },
  elementExists: { says: "exist", fits: () => true },
  elementNotExists: { says: "not exist", fits: () => true, none: true },
  elementEnabled: { says: "be enabled", fits: (node) => !isDisabled(node) },
  elementDisabled: { says: "be disabled", fits: isDisabled },
  elementChecked: { says: "be checked", fits: (node, layout) => checkedState(node, layout) === true },
  elementNotChecked: { says: "be unchecked", fits: (node, layout) => checkedState(node, layout) === false },
};

function matchesOf(layout: Layout, { selector = {}, text: shown, exact }: Expectation, cutWords: boolean): Node[] {
  const { elementId, resourceId, testTag, contentDescription, className } = selector;
  const ids = [elementId, resourceId, testTag].filter((id) => id !== undefined);
  const only = ({ element }: Node) =>
    ids.every((id) => element.id === id || shortId(element.id ?? "") === id) &&
    (contentDescription === undefined || normalize(element.label ?? "") === normalize(contentDescription)) &&
    (className === undefined || `.${element.className}`.endsWith(`.${className}`));
  const { text = shown, ...others } = selector;
  if (text === undefined) return layout.nodes.filter(only);
  if (Object.keys(others).length === 0) {
    const matches = findMatches(layout, { text, exact }, { raw: true, cutWords });
    const inSight = matches.filter((node) => isShown(node, layout));
    return likeliest(inSight.length > 0 ? inSight : matches, { text });
  }
  const showsIt = (node: Node) => selector.text === undefined || findShown(layout, node, { text, exact }, cutWords);
  return layout.nodes.filter((node) => only(node) && showsIt(node));
}

/** Says so when an expectation held by a part of a text, or for one of several elements. */
function warnOfFit(call: DeviceCall, layout: Layout, expected: Expectation, fitting: Node, matches: Node[]): void {
  for (const text of [expected.selector?.text, expected.text]) {
    const shown = text === undefined ? undefined : findShown(layout, fitting, { text }, true);
    if (shown) warnIfPartial(call, shown, { text });
  }
  const { size } = new Set(matches.map((node) => node.item ?? node));
  if (size > 1)
    warn(call, `Broke a tie: ${size} elements match ${subjectOf(expected)}. Took the ${describeNode(fitting)}.`);
}

function subjectOf({ selector, text }: Expectation): string {
  if (!selector) return quote(text ?? "");
  const keys = Object.entries(selector).map(([key, value]) => `${key} ${quote(value ?? "")}`);
  return `the element with ${keys.join(" and ")}${text === undefined ? "" : ` showing ${quote(text)}`}`;
}

/** The nearest thing to it that a tool's selector can say, for the account of a miss. */
function soughtBy({ selector, text, exact }: Expectation): Target {
  const elementId = selector?.elementId ?? selector?.resourceId ?? selector?.testTag;
  const shown = selector?.text ?? selector?.contentDescription ?? text ?? selector?.className;
  return elementId ? { elementId, exact } : { text: shown, exact };
}

function judgeElement(
  watcher: ScreenWatcher,
  layout: Layout,
  expected: Expectation,
  rule: Rule,
  isLast: boolean,
): Attempt<string> {
  const { selector, text, exact } = expected;
  const cutWords = isLast || rule.none === true;
  const named = matchesOf(layout, expected, cutWords);
  const showsText = (node: Node) => findShown(layout, node, { text, exact }, cutWords);
  const matches = selector && text !== undefined ? named.filter(showsText) : named;
  const fitting = matches.find((node) => rule.fits(node, layout));
  const seen = fitting ?? named[0];
  watcher.call.facts.target = seen && factsOf(seen.element);
  const waitingFor = `${subjectOf(expected)} to ${rule.says}`;
  // Everything disappears with an app that crashes, which is not what was expected.
  const isFinal = layout.screen.trouble?.kind === "crashed";
  if (rule.none && !fitting && !layout.screen.trouble) return absence(watcher, layout, waitingFor, waitingFor);
  if (!rule.none && fitting) {
    warnOfFit(watcher.call, layout, expected, fitting, matches);
    return { found: waitingFor };
  }
  const explain = (effort: string) => {
    if (seen) {
      const line = seen.item ? watcher.line(layout, seen.item) : describeNode(seen);
      const where = seen.visible ? `The screen shows: ${line}` : `The ${describeNode(seen)} is off the screen.`;
      const error = failure(layout, "element_not_ready", `Expected ${waitingFor}, and gave up ${effort}. ${where}`);
      const [shown = describeNode(seen)] = plainLines(layout, [seen]);
      return explained(error, layout, {
        expected: waitingFor,
        seen: [seen.visible ? shown : `${shown}, off the screen`],
      });
    }
    const miss = Object.keys(selector ?? {}).length <= 1 && !selector?.className && !rule.none;
    const error = miss
      ? notFound(watcher, layout, soughtBy(expected), effort)
      : failure(layout, "element_not_found", `Nothing matched after ${effort}.`);
    error.message = `Expected ${waitingFor}. ${error.message}`;
    if (!error.explanation)
      return explained(error, layout, { expected: waitingFor, seen: [`no match after ${effort}`] });
    error.explanation.expected = waitingFor;
    return error;
  };
  return { waitingFor, isFinal, isMissing: !seen, explain };
}

function judgeAudit(watcher: ScreenWatcher, layout: Layout, wantsIssues: boolean): Attempt<string> {
  const issues = auditScreen(layout.screen, watcher.call.info.platform).map(({ message }) => message);
  const waitingFor = `the screen to have ${wantsIssues ? "some" : "no"} accessibility issues`;
  if (issues.length > 0 === wantsIssues) return { found: waitingFor };
  const seen = wantsIssues ? "Every control has a name and is large enough." : issues.slice(0, 5).join(" ");
  const error = () => failure(layout, "action_failed", `Expected ${waitingFor}. ${seen}`);
  const explanation = { expected: waitingFor, seen: wantsIssues ? [seen] : issues };
  return { waitingFor, explain: () => explained(error(), layout, explanation) };
}

/** The element whose picture is compared, unless it is the whole screen's. */
function pictured(expected: Expectation): Subject | undefined {
  const { selector, text, exact } = expected;
  if (!selector && text === undefined) return undefined;
  const matches = (layout: Layout, cutWords: boolean) => {
    const named = matchesOf(layout, expected, cutWords);
    const showing = named.filter((node) => text === undefined || findShown(layout, node, { text, exact }, cutWords));
    const inSight = showing.filter((node) => isShown(node, layout));
    return inSight.length > 0 ? inSight : showing;
  };
  return { target: soughtBy(expected), matches };
}

export async function checkExpectation(core: Core, expected: Expectation, call: DeviceCall) {
  const { type, timeout, baseline = "" } = expected;
  if (type === "matchesBaseline") return compare(core, { ...expected, baseline, subject: pictured(expected) }, call);
  const watcher = new ScreenWatcher(core, call);
  const met = await waitUntil(watcher, timeout, (layout, isLast) =>
    type === "hasAccessibilityIssues" || type === "noAccessibilityIssues"
      ? judgeAudit(watcher, layout, type === "hasAccessibilityIssues")
      : judgeElement(watcher, layout, expected, RULES[type], isLast),
  );
  return { message: `Found ${met}` };
}
