import { shorten } from "../../host/words.js";
import { type ErrorCode, HandsetError } from "../../protocol/errors.js";
import type { Target } from "../../protocol/models/selector.js";
import { isStepCall } from "../calls/step-call.js";
import { centerOf } from "../screen/geometry.js";
import type { Reach } from "../screen/hit.js";
import { isWithin, type Layout, type Node } from "../screen/layout.js";
import { containerOf, nearestItems } from "../screen/match.js";
import { observedElementOf } from "../screen/observation.js";
import { describeTrouble } from "../screen/outline.js";
import { namesOf, quote } from "../screen/text.js";
import { explained, plainLines } from "./explanations.js";
import type { ScreenWatcher } from "./screen-watcher.js";

const MAX_NEAREST = 5;
const MAX_LISTED = 10;
const MAX_LINE = 160;
/** These are called buttons when they take taps, as in the outline. */
const PLAIN_ROLES = ["text", "group", "image"];

export function describeTarget({ text, elementId, ref, container, index }: Target): string {
  const own = text !== undefined ? quote(text) : elementId !== undefined ? `id ${quote(elementId)}` : ref;
  return `${own}${index === undefined ? "" : ` (index ${index})`}${container ? ` in ${describeTarget(container)}` : ""}`;
}

/** Such as `button "Sign in"`. It never holds a field's content. */
export function describeNode({ element, item }: Node): string {
  const name = namesOf(element)[0] ?? item?.names[0] ?? element.id;
  const isPlain = item?.node.element !== element || PLAIN_ROLES.includes(element.role);
  const role = item?.kind === "control" && isPlain ? "button" : element.role;
  return `${role === "group" ? "element" : role}${name ? ` ${quote(name, 60)}` : ""}`;
}

function lineFor(watcher: ScreenWatcher, layout: Layout, node: Node): string {
  const line = node.item ? watcher.line(layout, node.item) : describeNode(node);
  return shorten(line, MAX_LINE + 1);
}

/** An app that has crashed or frozen is the cause of whatever else went wrong. */
export function failure(layout: Layout, code: ErrorCode, message: string, details: object = {}): HandsetError {
  const { trouble } = layout.screen;
  if (!trouble) return new HandsetError(code, message, { details: { ...details } });
  const cause = trouble.kind === "crashed" ? "app_crashed" : code;
  return new HandsetError(cause, `${describeTrouble(trouble)}. ${message}`, { details: { ...details, trouble } });
}

function debugDetails(watcher: ScreenWatcher, nodes: readonly Node[]): object {
  if (!watcher.core.flags.enabled("debug")) return {};
  return { candidates: nodes.slice(0, MAX_LISTED).map(({ element }) => observedElementOf(element)) };
}

function cureForMiss({ screen, modal }: Layout): string {
  if (screen.trouble?.kind === "crashed") return "Launch the app again; listCrashes has the report.";
  if (screen.webProblem) return "Some of a web view's content is missing: take a snapshot to see why.";
  if (modal) return "A dialog is in front: answer it first, or take a snapshot.";
  return "Take a snapshot, or scroll with swipeOn and lookFor.";
}

/** `effort` is what was tried, such as "waiting 3000 ms". */
export function notFound(watcher: ScreenWatcher, layout: Layout, target: Target, effort: string): HandsetError {
  const container = containerOf(target);
  const missing = container && watcher.matches(layout, container, { cutWords: true }).length === 0 ? container : target;
  if (missing.ref !== undefined) {
    const [name] = watcher.screenState.refs.lookUp(missing.ref)?.traits.names ?? [];
    const message =
      `${missing.ref}${name ? ` (${quote(name, 60)})` : ""} is not on the screen, or cannot be told from others like it. ` +
      "Take a new snapshot and use a ref from it, or scroll back to it with swipeOn and lookFor.";
    return failure(layout, "stale_ref", message);
  }
  const nodes = nearestItems(layout, missing, MAX_NEAREST).map(({ node }) => node);
  const nearest = nodes.map((node) => lineFor(watcher, layout, node));
  // AutoMobile's clients look for these opening words.
  const [key, given] = missing.text === undefined ? ["elementId", missing.elementId ?? ""] : ["text", missing.text];
  const message =
    `${missing === target ? "Element" : "Container element"} not found with provided ${key} '${quote(given).slice(1, -1)}'` +
    `${missing === target && container ? ` in ${describeTarget(container)}` : ""}` +
    `${missing.exact ? " as a whole text" : ""} after ${effort}. ` +
    (nearest.length > 0
      ? `Nearest: ${nearest.join("; ").replace(/\.$/, "")}. `
      : "The screen has no labelled element. ") +
    cureForMiss(layout);
  const where = `${layout.screen.appId ? ` in ${layout.screen.appId}` : ""}${layout.modal ? ", with a dialog in front" : ""}`;
  return explained(failure(layout, "element_not_found", message, debugDetails(watcher, nodes)), layout, {
    expected: `${describeTarget(target)} to appear${missing.exact ? ", as a whole text" : ""}`,
    seen: [`no ${missing === target ? "match" : `container ${describeTarget(missing)}`}${where}, after ${effort}`],
    nearest: plainLines(layout, nodes),
  });
}

/** The refusal to call something gone on a read that may lack it. */
export function notProvenGone(layout: Layout, waitingFor: string, effort: string): HandsetError {
  const message =
    `Gave up ${effort} for ${waitingFor}. It is not in the tree, but the device leaves some of this screen's elements ` +
    "out, so it may still show. Take a screenshot, or wait for an element of the screen that should follow.";
  return explained(failure(layout, "element_not_ready", message, { reason: "incomplete" }), layout, {
    expected: waitingFor,
    seen: [`no match after ${effort}, but the device leaves some of this screen's elements out`],
    cure: "Wait for an element of the screen that should follow.",
  });
}

function listMatches(watcher: ScreenWatcher, layout: Layout, matches: readonly Node[]): string {
  const listed = matches.slice(0, MAX_LISTED).map((node, index) => {
    const { x, y } = centerOf(node.element.bounds);
    const { row } = node;
    const beside =
      row && layout.items.find((item) => item !== node.item && item.names.length > 0 && isWithin(item.node, row));
    return `[${index}] ${lineFor(watcher, layout, node)} at ${x},${y}${beside ? ` by ${quote(beside.names[0] ?? "", 40)}` : ""}`;
  });
  return listed.join("; ") + (matches.length > MAX_LISTED ? `; and ${matches.length - MAX_LISTED} more` : "");
}

export function ambiguous(
  watcher: ScreenWatcher,
  layout: Layout,
  target: Target,
  matches: readonly Node[],
): HandsetError {
  const message =
    `${matches.length} elements match ${describeTarget(target)}: ${listMatches(watcher, layout, matches)}. ` +
    `Choose one with ${isStepCall(watcher.call) ? "" : "ref, "}index or container.`;
  const details = { totalMatches: matches.length, ...debugDetails(watcher, matches) };
  return explained(failure(layout, "ambiguous_element", message, details), layout, {
    expected: `one match of ${describeTarget(target)}`,
    seen: [`${matches.length} matches`, ...plainLines(layout, matches)],
    cure: "Choose one with index or container.",
  });
}

export function tooFew(watcher: ScreenWatcher, layout: Layout, target: Target, matches: readonly Node[]): HandsetError {
  const message =
    `There is no ${describeTarget(target)}: index counts from 0, and the matches are ` +
    `${listMatches(watcher, layout, matches)}.`;
  return explained(failure(layout, "element_not_found", message, { totalMatches: matches.length }), layout, {
    expected: `${describeTarget(target)} to appear`,
    seen: [`only ${matches.length}, and index counts from 0`, ...plainLines(layout, matches)],
  });
}

export type Obstacle = Exclude<Reach, { state: "ready" }> | { state: "moving" };

export function describeObstacle(obstacle: Obstacle): { is: string; cure: string } {
  if (obstacle.state === "disabled") return { is: "disabled", cure: "Do what enables it first." };
  if (obstacle.state === "moving") return { is: "moving", cure: "Stop what moves it, or use tapAt." };
  if (obstacle.state === "notice")
    return { is: "a toast, which takes no touch,", cure: "Use waitFor to check for it." };
  if (obstacle.state === "unplaced") {
    const cure = "Nothing was touched. Find it in a screenshot and use tapAt.";
    return { is: "in a web page whose place on the screen cannot be established", cure };
  }
  if (obstacle.state === "hidden") {
    return { is: "off the screen or without a size", cure: "Scroll to it with swipeOn and lookFor." };
  }
  return obstacle.by === "keyboard"
    ? { is: "covered by the keyboard", cure: "Close the keyboard (keyboard, action close), or scroll." }
    : { is: `covered by ${describeNode(obstacle.by)}`, cure: "Dismiss that or scroll, or use tapAt." };
}

export function notReady(
  watcher: ScreenWatcher,
  { layout, node, matches }: { layout: Layout; node: Node; matches: readonly Node[] },
  obstacle: Obstacle,
  effort: string,
): HandsetError {
  const isUnseen = obstacle.state === "hidden" && node.element.hidden;
  const { is, cure } = isUnseen
    ? { is: "covered or off the screen", cure: cureForMiss(layout) }
    : describeObstacle(obstacle);
  const others =
    matches.length > 1 ? ` To choose another match, give its index: ${listMatches(watcher, layout, matches)}.` : "";
  const message = `The ${describeNode(node)} is still ${is} after ${effort}. ${cure}${others}`;
  const details = { reason: obstacle.state, ...debugDetails(watcher, [node]) };
  return explained(failure(layout, "element_not_ready", message, details), layout, {
    expected: `the ${describeNode(node)} to take a touch`,
    seen: [`it is still ${is} after ${effort}`],
    nearest: plainLines(
      layout,
      matches.filter((match) => match !== node),
    ),
    cure,
  });
}
