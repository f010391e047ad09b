import type { ToolSpec } from "../../protocol/define.js";
import { DEFAULT_TIMEOUT_MS, type Fields, isRecord } from "../../protocol/envelope.js";
import { HandsetError, toHandsetError } from "../../protocol/errors.js";
import type { StepTag } from "../../protocol/plan-history.js";
import { type ToolName, tools } from "../../protocol/tools/index.js";
import type { Core } from "../calls/core.js";
import type { StepCall } from "../calls/step-call.js";
import { isExcused, type Outcome, storableArguments, verdictOf } from "../history/entry.js";
import type { Histories, OpenHistory } from "../history/histories.js";
import { LATE_CAPTURE_MS } from "../history/recorder.js";
import { MASK, maskOnce, Secrets, TYPING } from "../history/secrets.js";
import { atMost, type Context, within } from "../runtime/context.js";
import type { RunDevice } from "./devices.js";

export interface CallSetup {
  core: Core;
  histories: Histories;
  history?: OpenHistory;
  trace?: boolean;
}

/** The failure of a step's call, with its passwords masked. */
export class CallFailure extends HandsetError {
  /** The history has it as a failure. */
  isRecorded = false;
}

function timeoutOf(tool: ToolName, { searchUntil }: Fields): number {
  const { timeoutMs = DEFAULT_TIMEOUT_MS }: ToolSpec = tools[tool];
  return timeoutMs + (isRecord(searchUntil) ? Number(searchUntil.duration ?? 0) : 0);
}

/** One call, under the deadline that it would have by itself. Resolves to its warnings. */
export async function callForStep(
  { core, history, histories, trace }: CallSetup,
  device: RunDevice,
  { tool, args, step }: { tool: ToolName; args: Fields; step: StepTag },
  outer: Context,
): Promise<string[]> {
  if (device.ended) throw device.ended;
  const { needs, input }: ToolSpec = tools[tool];
  const target = {
    ...("sessionUuid" in input.shape && { sessionUuid: device.sessionUuid }),
    ...(needs && { deviceId: device.info.deviceId }),
  };
  const where = step.index === undefined ? tool : `step ${step.index + 1}, ${tool}`;
  outer.note(where);
  const noting = {
    ...outer,
    note: (text: string) => outer.note(`${where}: ${text}`),
    progress() {},
    async send() {},
  };
  const startedAt = outer.clock.now();
  let recording: Promise<unknown> | undefined;
  const began = (recorded: Promise<unknown>) => {
    recording = recorded.catch(() => {});
  };
  const outcome: Outcome = await within(noting, { timeoutMs: timeoutOf(tool, args), what: tool }, (ctx) => {
    const caller: StepCall = { ctx, attach() {}, step, trace: step.index !== undefined && trace, began };
    return core.tools.call(tool, { ...args, ...target }, caller);
  }).then(
    (result) => ({ result }),
    (error) => ({ error: toHandsetError(error) }),
  );
  const secrets = history?.secrets ?? new Secrets();
  const typed = TYPING.includes(tool) && typeof args.text === "string" ? args.text : undefined;
  if (history && !recording) {
    // It needed no device, or never reached one, so nothing is known of where its text would have gone.
    const stored = storableArguments(typed === undefined ? args : { ...args, text: MASK }, secrets);
    const timing = { deviceId: device.info.deviceId, startedAt, durationMs: outer.clock.now() - startedAt };
    histories.add(history, { tool, ...timing, ...stored, ...verdictOf(outcome, secrets), step });
  }
  // A timeout is answered at once, and releasing the device now would cut short the captures that explain it.
  if (recording && outcome.error?.code === "timeout") await atMost(3 * LATE_CAPTURE_MS, outer.clock, recording);
  const { warnings = [], explanation } = verdictOf(outcome, secrets, outcome.error && typed);
  if (!outcome.error) return warnings;
  const { code, message, cause, details } = outcome.error;
  const masked = secrets.mask(typed === undefined ? message : maskOnce(message, typed));
  const failure = new CallFailure(code, masked, { cause, details: { reason: details?.reason } });
  throw Object.assign(failure, { explanation, isRecorded: !isExcused(step, code) });
}
