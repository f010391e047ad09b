import type { Fields } from "../../protocol/envelope.js";
import type { ElementFacts, Point, Screen } from "../../protocol/models/screen.js";
import type { Target } from "../../protocol/models/selector.js";
import type { DeviceCall } from "../calls/call.js";
import { nodeAt } from "../screen/hit.js";
import { isField, layoutOf } from "../screen/layout.js";
import { findMatches, selectorFor } from "../screen/match.js";
import type { Step } from "./graph.js";
import type { TypedText } from "./typed-text.js";

const MAX_ARGUMENTS_LENGTH = 500;
const SECRET_PARAMETER = /[?&#;][^=&#]*(token|code|key|secret|pass|auth|sig|session|otp)[^=&#]*=/i;

type Action = Pick<DeviceCall, "tool" | "args" | "facts">;

const pick = (args: Fields, ...names: string[]): Fields =>
  Object.fromEntries(names.filter((name) => args[name] !== undefined).map((name) => [name, args[name]]));

/** A selector's text may be only a part of what its element shows, so the elements are looked at too. */
function leadsToTyped(target: Target | undefined, screen: Screen | undefined, typed: TypedText): boolean {
  if (!target) return false;
  if (typed.isIn(target.text) || typed.isIn(target.elementId)) return true;
  if (leadsToTyped(target.container, screen, typed)) return true;
  if (target.text === undefined || !screen) return false;
  return findMatches(layoutOf(screen), target).some(({ element }) => showsTyped(element, typed));
}

function showsTyped(element: ElementFacts, typed: TypedText): boolean {
  return typed.isIn(element.label) || typed.isIn(element.text) || (isField(element) && typed.isIn(element.value));
}

/** The selector if it is free of typed text, or else the element's id if that finds it. */
function safeSelector(
  selector: Target | undefined,
  element: ElementFacts | undefined,
  screen: Screen | undefined,
  typed: TypedText,
): Target | undefined {
  if (selector && !leadsToTyped(selector, screen, typed)) return selector;
  const elementId = element?.id;
  if (!elementId || !screen || typed.isIn(elementId)) return undefined;
  return findMatches(layoutOf(screen), { elementId }).length === 1 ? { elementId } : undefined;
}

function isSafeLink(url: string, typed: TypedText): boolean {
  if (SECRET_PARAMETER.test(url) || URL.parse(url)?.password) return false;
  const rest = url.slice(url.indexOf(":") + 1);
  // Form decoding, which unlike decodeURIComponent takes a stray percent sign.
  const decoded = new URLSearchParams(`url=${rest.replaceAll("&", "%26")}`).get("url") ?? "";
  return !typed.isIn(rest) && !typed.isIn(decoded);
}

function tapStep(selector: Target | undefined, { action, duration }: Fields): Step {
  const how = action === "tap" ? {} : pick({ action, duration }, "action", "duration");
  return { tool: "tapOn", args: selector && { ...selector, ...how } };
}

/** A point is worth keeping only where no control can be named. */
function tapAtStep(args: Fields, screen: Screen | undefined, typed: TypedText): Step {
  const node = screen && nodeAt(layoutOf(screen), args as Point);
  const element = node?.item?.kind === "control" ? node.element : undefined;
  const selector = screen && element && safeSelector(selectorFor(screen, element), element, screen, typed);
  return selector ? tapStep(selector, args) : { tool: "tapAt", args: pick(args, "x", "y", "action", "duration") };
}

function repeatable({ tool, args, facts }: Action, screen: Screen | undefined, typed: TypedText): Step {
  switch (tool) {
    case "tapOn":
      return tapStep(safeSelector(facts.selector, facts.target, screen, typed), args);
    case "tapAt":
      return tapAtStep(args, screen, typed);
    case "swipeOn": {
      const lookFor = args.lookFor as Target | undefined;
      if (lookFor?.ref || typed.isIn(lookFor?.text) || leadsToTyped(facts.selector, screen, typed)) return { tool };
      return { tool, args: { ...pick(args, "direction", "gestureType", "speed", "lookFor"), ...facts.selector } };
    }
    case "swipeAt":
      return { tool, args: pick(args, "x1", "y1", "x2", "y2", "duration") };
    case "pressButton":
    case "pressKey":
    case "imeAction":
    case "shake":
      return { tool, args: pick(args, "button", "key", "action", "times") };
    case "inputText":
      return args.imeAction ? { tool: "imeAction", args: { action: args.imeAction } } : { tool };
    case "openLink":
      return isSafeLink(String(args.url), typed) ? { tool, args: { url: args.url } } : { tool };
    case "launchApp": {
      // Where any other launch leads depends on whether the app was running, or on what it was given.
      const isPlainRestart = args.coldBoot && !args.clearAppData && !args.args && !args.env;
      return isPlainRestart ? { tool, args: pick(args, "appId", "coldBoot") } : { tool };
    }
    default:
      return { tool };
  }
}

/** An action that was done on a screen, in words that can repeat it and that hold nothing typed. */
export function stepOf(action: Action, screen: Screen | undefined, typed: TypedText): Step {
  const step = repeatable(action, screen, typed);
  return JSON.stringify(step.args ?? {}).length > MAX_ARGUMENTS_LENGTH ? { tool: step.tool } : step;
}

export function isBack({ args }: Step): boolean {
  return args?.button === "back" || args?.key === "back";
}

/** The URL of a step that works from any screen. */
export function linkOf({ tool, args }: Step): string | undefined {
  return tool === "openLink" && typeof args?.url === "string" ? args.url : undefined;
}
