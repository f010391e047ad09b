import { shorten } from "../../host/words.js";
import { type Fields, isRecord } from "../../protocol/envelope.js";
import type { HandsetError } from "../../protocol/errors.js";
import type { Explanation } from "../../protocol/explanation.js";
import type { Screen } from "../../protocol/models/screen.js";
import { escapePlaceholders } from "../../protocol/placeholders.js";
import type { RecordedCall, StepTag } from "../../protocol/plan-history.js";
import { mayBeExcused } from "../../protocol/step-verdict.js";
import type { DeviceCall } from "../calls/call.js";
import { mapTexts } from "../runtime/map-texts.js";
import { sizeOf } from "../runtime/size.js";
import { holds } from "../screen/geometry.js";
import { isField, layoutOf } from "../screen/layout.js";
import type { DeviceSecrets } from "../secrets/device-secrets.js";
import { screenStateOf } from "../targeting/reading.js";
import { learnSecret } from "./learn-secret.js";
import { replayOf } from "./replay.js";
import { MASK, maskFreeText, maskOnce, type Secrets } from "./secrets.js";
import { checksAbsence } from "./whole-texts.js";

const MAX_ARGUMENTS = 16_000;
export const MAX_TEXT = 2000;
const MAX_TOUCHES = 32;
const MAX_WARNINGS = 10;
const MAX_ITEMS = 20;
/** Arguments that name a thing. The id "password" is no secret, even when the password is "password". */
const NAMES = new Set(["appId", "elementId", "resourceId", "testTag", "type", "action", "imeAction", "button", "key"]);

export type Outcome = { result: Fields; error?: undefined } | { error: HandsetError; result?: undefined };

/** The part of a history's entry that tells what a call was and did. */
export type CallDetails = Omit<RecordedCall, "number" | "deviceId" | "startedAt" | "durationMs">;

/** What a lease's earlier calls left, which is needed to describe the next. */
export interface EarlierCalls {
  /** The screen as it was last read, unless an action has followed. */
  screen?: Screen;
  copied?: string;
}

/** A password can also be typed by tapping the keyboard's keys. */
function tapsPasswordKey(call: DeviceCall, screen: Screen | undefined): boolean {
  const point = call.facts.touches[0]?.[0];
  if (!point || !call.tool.startsWith("tap")) return false;
  const seen = call.facts.screens[0] ?? screen ?? screenStateOf(call).latest;
  if (!seen?.keyboard || !holds(seen.keyboard, point)) return false;
  const fields = layoutOf(seen).nodes.flatMap(({ element }) => (isField(element) ? element : []));
  const focused = fields.filter((field) => field.focused);
  return (focused.length > 0 ? focused : fields).some(({ password }) => password);
}

/** Enough of a value that is too long to keep, for its beginning to be masked and shown. */
function startOf(value: unknown): unknown {
  if (typeof value === "string") return shorten(value, MAX_ARGUMENTS);
  if (Array.isArray(value)) return value.slice(0, MAX_ITEMS).map(startOf);
  if (!isRecord(value)) return value;
  return Object.fromEntries(
    Object.entries(value)
      .slice(0, MAX_ITEMS)
      .map(([key, item]) => [key, startOf(item)]),
  );
}

/** Arguments as they may be stored. Those that choose the device are the history's own. */
export function storableArguments(args: Fields, secrets: Secrets): Pick<CallDetails, "args" | "notReplayed"> {
  const { sessionUuid: _session, deviceId: _device, platform: _platform, ...own } = args;
  const mask = (fields: Fields) =>
    secrets.isEmpty ? fields : mapTexts(fields, (text, key) => (NAMES.has(key) ? text : secrets.maskArgument(text)));
  if (sizeOf(own, MAX_ARGUMENTS) <= MAX_ARGUMENTS) return { args: mask(own) };
  const starts = Object.fromEntries(Object.entries(own).map(([key, value]) => [key, startOf(value)]));
  const cut = Object.entries(mask(starts)).map(([key, value]) => [key, shorten(JSON.stringify(value) ?? "", 500)]);
  return { args: Object.fromEntries(cut), notReplayed: "its arguments were too long to keep" };
}

export function storableStep({ label, device, lock, ...step }: StepTag, secrets: Secrets): StepTag {
  const [shortDevice, shortLock] = [device, lock].map((name) => name && shorten(name, 300));
  return { ...step, label: label && shorten(secrets.maskArgument(label), 300), device: shortDevice, lock: shortLock };
}

/** Whether a run goes on after a call has failed in this way. */
export function isExcused(step: StepTag | undefined, code = "action_failed"): boolean {
  return Boolean(step?.optional || step?.condition) && mayBeExcused(code);
}

/** `safe` masks and shortens a text. */
export function storableExplanation(explanation: Explanation | undefined, safe: (text: string) => string) {
  if (!explanation) return undefined;
  const { seen, nearest } = explanation;
  return mapTexts({ ...explanation, seen: seen.slice(0, MAX_ITEMS), nearest: nearest?.slice(0, MAX_ITEMS) }, safe);
}

export function verdictOf(
  { result, error }: Outcome,
  secrets: Secrets,
  typed?: string,
): Pick<CallDetails, "success" | "error" | "code" | "explanation" | "message" | "warnings"> {
  const safe = (text: string) => shorten(secrets.mask(typed === undefined ? text : maskOnce(text, typed)), MAX_TEXT);
  if (error) {
    const explanation = storableExplanation(error.explanation, safe);
    return { success: false, error: safe(error.message), code: error.code, explanation };
  }
  const { message, warnings } = result;
  return {
    success: true,
    message: typeof message === "string" ? safe(message) : undefined,
    warnings: Array.isArray(warnings) && warnings.length > 0 ? warnings.slice(0, MAX_WARNINGS).map(safe) : undefined,
  };
}

/** Everything that is stored about a call goes through here, and comes out without a password. */
export function detailsOf(
  call: DeviceCall,
  outcome: Outcome,
  secrets: Secrets,
  device: DeviceSecrets,
  earlier: EarlierCalls,
): CallDetails {
  const { tool, facts } = call;
  if (tapsPasswordKey(call, earlier.screen)) {
    const { error } = outcome;
    return { tool, args: {}, success: !error, code: error?.code, notReplayed: "it tapped a key of a password" };
  }
  const parameter = learnSecret(call, outcome.error !== undefined, { lease: secrets, device, clipboard: earlier });
  const typed = parameter === undefined ? undefined : String(call.args.text);
  const given = typed === undefined ? call.args : { ...call.args, text: MASK };
  const details: CallDetails = { tool, ...storableArguments(given, secrets), ...verdictOf(outcome, secrets, typed) };

  const { sessionUuid: _session, deviceId: _device, platform: _platform, ...own } = given;
  const replay = outcome.error || details.notReplayed ? undefined : replayOf(call, own, earlier.screen);
  const target = facts.target ?? (replay && "target" in replay ? replay.target : undefined);
  if (target) details.target = mapTexts(maskFreeText(target, secrets), (text) => shorten(text, 200));
  if (facts.touches.length > 0) details.touches = facts.touches.slice(0, MAX_TOUCHES);

  if (outcome.error || details.notReplayed) return details;
  const isAimedAnew = replay && "isExact" in replay && replay.isExact;
  const matchedWhole = facts.screens.length > 0 && !facts.tookInexactMatch && !checksAbsence(call.args);
  if (isAimedAnew || matchedWhole) details.exact = true;
  if (outcome.result.awaitTimeout) details.notReplayed = "what it waited for did not appear";
  else if (replay && "obstacle" in replay) details.notReplayed = replay.obstacle;
  else if (replay || (!secrets.isEmpty && JSON.stringify(details.args).includes(MASK))) {
    const args = mapTexts(replay?.args ?? own, (text, key) =>
      NAMES.has(key) ? escapePlaceholders(text) : secrets.spell(text),
    );
    if (parameter !== undefined) args.text = `\${${parameter}}`;
    details.replay = { tool: replay?.tool ?? tool, args };
  }
  return details;
}
