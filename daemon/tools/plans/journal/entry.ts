import { type Fields, isRecord } from "../../../../protocol/envelope.js";
import type { HandsetError } from "../../../../protocol/errors.js";
import type { Screen } from "../../../../protocol/models/screen.js";
import { escapePlaceholders } from "../../../../protocol/placeholders.js";
import type { RecordedCall } from "../../../../protocol/plan-history.js";
import { holds } from "../../../screen/geometry.js";
import { isField, layoutOf } from "../../../screen/layout.js";
import { sizeOf } from "../../../size.js";
import type { DeviceCall } from "../../call.js";
import { memoryOf } from "../../screen/reading.js";
import { tookInexactMatch } from "../../screen/warnings.js";
import type { DeviceSecrets } from "./device-secrets.js";
import { learnSecret } from "./learn-secret.js";
import { replayOf } from "./replay.js";
import { MASK, mapTexts, maskFreeText, maskOnce, type Secrets } from "./secrets.js";
import { checksAbsence } from "./whole-texts.js";

const MAX_ARGUMENTS = 16_000;
const MAX_TEXT = 2000;
const MAX_TOUCHES = 32;
const MAX_WARNINGS = 10;
const MAX_ITEMS = 20;
/** Arguments that name a thing. The id "password" is no secret, even when the password is "password". */
const NAMES = new Set(["appId", "elementId", "resourceId", "testTag", "type", "action", "imeAction", "button", "key"]);

export type Outcome = { result: Fields; error?: undefined } | { error: HandsetError; result?: undefined };

/** The part of a journal's entry that tells what a call was and did. */
export type Account = Omit<RecordedCall, "number" | "deviceId" | "startedAt" | "durationMs">;

/** What a lease's later calls are understood by. */
export interface Recollection {
  /** The screen as it was last read, unless an action has followed. */
  screen?: Screen;
  copied?: string;
}

export const clip = (text: string, length = MAX_TEXT) =>
  text.length > length ? `${text.slice(0, length).replace(/\p{Surrogate}$/u, "")}…` : text;

/** A password can also be typed by tapping the keyboard's keys. */
function tapsPasswordKey(call: DeviceCall, screen: Screen | undefined): boolean {
  const point = call.trail.touches[0]?.[0];
  if (!point || !call.tool.startsWith("tap")) return false;
  const seen = call.trail.screens[0] ?? screen ?? memoryOf(call).latest;
  if (!seen?.keyboard || !holds(seen.keyboard, point)) return false;
  const fields = layoutOf(seen).nodes.flatMap(({ element }) => (isField(element) ? element : []));
  const focused = fields.filter((field) => field.focused);
  return (focused.length > 0 ? focused : fields).some(({ password }) => password);
}

/** Enough of a value that is too long to keep, for its beginning to be masked and shown. */
function startOf(value: unknown): unknown {
  if (typeof value === "string") return clip(value, MAX_ARGUMENTS);
  if (Array.isArray(value)) return value.slice(0, MAX_ITEMS).map(startOf);
  if (!isRecord(value)) return value;
  return Object.fromEntries(
    Object.entries(value)
      .slice(0, MAX_ITEMS)
      .map(([key, item]) => [key, startOf(item)]),
  );
}

/** Arguments as they may be stored. Those that choose the device are the journal's own. */
export function storableArguments(args: Fields, secrets: Secrets): Pick<Account, "args" | "notReplayed"> {
  const { sessionUuid: _session, deviceId: _device, platform: _platform, ...own } = args;
  const mask = (fields: Fields) =>
    secrets.isEmpty ? fields : mapTexts(fields, (text, key) => (NAMES.has(key) ? text : secrets.maskArgument(text)));
  if (sizeOf(own, MAX_ARGUMENTS) <= MAX_ARGUMENTS) return { args: mask(own) };
  const starts = Object.fromEntries(Object.entries(own).map(([key, value]) => [key, startOf(value)]));
  const cut = Object.entries(mask(starts)).map(([key, value]) => [key, clip(JSON.stringify(value) ?? "", 500)]);
  return { args: Object.fromEntries(cut), notReplayed: "its arguments were too long to keep" };
}

export function verdictOf(
  { result, error }: Outcome,
  secrets: Secrets,
  typed?: string,
): Pick<Account, "success" | "error" | "code" | "message" | "warnings"> {
  const safe = (text: string) => clip(secrets.mask(typed === undefined ? text : maskOnce(text, typed)));
  if (error) return { success: false, error: safe(error.message), code: error.code };
  const { message, warnings } = result;
  return {
    success: true,
    message: typeof message === "string" ? safe(message) : undefined,
    warnings: Array.isArray(warnings) && warnings.length > 0 ? warnings.slice(0, MAX_WARNINGS).map(safe) : undefined,
  };
}

/** Everything that is stored about a call goes through here, and comes out without a password. */
export function accountOf(
  call: DeviceCall,
  outcome: Outcome,
  secrets: Secrets,
  device: DeviceSecrets,
  known: Recollection,
): Account {
  const { tool, trail } = call;
  if (tapsPasswordKey(call, known.screen)) {
    const { error } = outcome;
    return { tool, args: {}, success: !error, code: error?.code, notReplayed: "it tapped a key of a password" };
  }
  const parameter = learnSecret(call, outcome.error !== undefined, { lease: secrets, device, clipboard: known });
  const typed = parameter === undefined ? undefined : String(call.args.text);
  const given = typed === undefined ? call.args : { ...call.args, text: MASK };
  const account: Account = { tool, ...storableArguments(given, secrets), ...verdictOf(outcome, secrets, typed) };

  const { sessionUuid: _session, deviceId: _device, platform: _platform, ...own } = given;
  const replay = outcome.error || account.notReplayed ? undefined : replayOf(call, own, known.screen);
  const target = trail.target ?? (replay && "target" in replay ? replay.target : undefined);
  if (target) account.target = mapTexts(maskFreeText(target, secrets), (text) => clip(text, 200));
  if (trail.touches.length > 0) account.touches = trail.touches.slice(0, MAX_TOUCHES);

  if (outcome.error || account.notReplayed) return account;
  const isAimedAnew = replay && "isExact" in replay && replay.isExact;
  const matchedWhole = trail.screens.length > 0 && !tookInexactMatch(call) && !checksAbsence(call.args);
  if (isAimedAnew || matchedWhole) account.exact = true;
  if (outcome.result.awaitTimeout) account.notReplayed = "what it waited for did not appear";
  else if (replay && "obstacle" in replay) account.notReplayed = replay.obstacle;
  else if (replay || (!secrets.isEmpty && JSON.stringify(account.args).includes(MASK))) {
    const args = mapTexts(replay?.args ?? own, (text, key) =>
      NAMES.has(key) ? escapePlaceholders(text) : secrets.spell(text),
    );
    if (parameter !== undefined) args.text = `\${${parameter}}`;
    account.replay = { tool: replay?.tool ?? tool, args };
  }
  return account;
}
