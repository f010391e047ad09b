import { dirname, isAbsolute, relative } from "node:path";
import { isDeepStrictEqual } from "node:util";
import type { z } from "zod";
import { type Form, formOf } from "../../protocol/arguments/form.js";
import { inputSchemaOf } from "../../protocol/arguments/read.js";
import type { ToolSpec } from "../../protocol/define.js";
import type { Fields } from "../../protocol/envelope.js";
import { HandsetError } from "../../protocol/errors.js";
import { escapePlaceholders, placeholdersIn } from "../../protocol/placeholders.js";
import type { History, RecordedCall } from "../../protocol/plan-history.js";
import { isToolName, type ToolOutput, tools } from "../../protocol/tools/index.js";
import type { planTools } from "../../protocol/tools/plans.js";
import type { Histories } from "../history/histories.js";
import { matchesByText } from "../history/whole-texts.js";
import { mapTexts } from "../runtime/map-texts.js";
import { inTurns, shareTurn } from "../runtime/turns.js";

/** A step's own keys. Arguments of the same names go under `params`. */
const STEP_KEYS = ["tool", "command", "label", "description", "params"];
const UUID = /[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}/i;

/** Looking at the screen is not worth repeating, but waiting for it and checking it are. */
function isWorthRepeating({ tool, args, step }: RecordedCall, { effect }: ToolSpec): boolean {
  if (step && (step.index === undefined || step.condition)) return false;
  return effect !== "reads" || ["waitFor", "expect", "compare"].includes(tool) || args.waitFor !== undefined;
}

/** The history has arguments as the tool got them, with its defaults filled in. */
function withoutDefaults(args: Fields, { input }: ToolSpec): Fields {
  const isImplied = ([key, value]: [string, unknown]) =>
    key === "report" ||
    // A plan that wrote its baseline on every run could never fail.
    (key === "update" && "baseline" in args) ||
    (key === "selectionStrategy" && value === "first") ||
    isDeepStrictEqual(input.shape[key]?.safeParse(undefined).data, value);
  return Object.fromEntries(Object.entries(args).filter((entry) => !isImplied(entry)));
}

/** The arguments with each path of this machine's changed. */
function mapPaths(args: Fields, { fields }: Form, change: (path: string) => string): Fields {
  const changed = Object.entries(args).map(([key, value]) => {
    const form = fields?.get(key);
    const each = (item: unknown) => (typeof item === "string" && isAbsolute(item) ? change(item) : item);
    if (form?.items?.isPath && Array.isArray(value)) return [key, value.map(each)];
    return [key, form?.isPath ? each(value) : value];
  });
  return Object.fromEntries(changed);
}

function stepOf(
  call: RecordedCall,
  history: History,
  planPath: string | undefined,
): { step?: Fields; warning?: string } {
  const { tool, args } = call.replay ?? { tool: call.tool, args: mapTexts(call.args, escapePlaceholders) };
  if (call.skipped !== undefined) return {};
  if (!call.success && !isToolName(tool)) return { warning: "is left out: it failed" };
  if (!isToolName(tool)) return { warning: "is left out: the tool no longer exists" };
  const spec: ToolSpec = tools[tool];
  if (!isWorthRepeating(call, spec)) return {};
  if (!call.success) return { warning: "is left out: it failed" };
  if (call.notReplayed) return { warning: `is left out: ${call.notReplayed}` };
  if (spec.concurrent && !call.step) return { warning: "is left out: it ran beside the other calls" };
  const form = formOf(inputSchemaOf(spec.input));
  let warning =
    tool === "tapAt" || tool === "swipeAt"
      ? "keeps its coordinates, so it replays only on a screen of the same size"
      : undefined;
  const { exact: _exact, ...given } = mapPaths(withoutDefaults(args, spec), form, (path) => {
    if (planPath) return relative(dirname(planPath), path) || ".";
    warning = "keeps an absolute path, since no planPath says where the plan will be saved";
    return path;
  });
  const isLoose = args.exact !== true && !call.exact && matchesByText(form, args);
  const device = history.devices.length > 1 ? labelOf(history, call.deviceId) : undefined;
  const fields = STEP_KEYS.some((key) => key in given) ? { params: given } : given;
  const { label, optional } = call.step ?? {};
  return { step: { tool, label, device, optional, ...fields, ...(isLoose && { exact: false }) }, warning };
}

function labelOf({ devices }: History, deviceId: string): string {
  const at = devices.findIndex((device) => device.deviceId === deviceId);
  return devices[at]?.label ?? `device${at + 1}`;
}

function* stepsOf(calls: readonly RecordedCall[], history: History, planPath: string | undefined) {
  const steps: Fields[] = [];
  const warnings: string[] = [];
  let section: { index?: number; steps: Fields[] } | undefined;
  for (const call of calls) {
    yield;
    const { step, warning } = stepOf(call, history, planPath);
    if (warning) warnings.push(`Call ${call.number} (${call.tool}) ${warning}.`);
    const { lock, index } = call.step ?? {};
    if (!step) continue;
    if (lock === undefined) section = undefined;
    else if (!section || section.index !== index) {
      section = { index, steps: [] };
      const deviceCount = history.devices.length;
      steps.push({ tool: "criticalSection", lock: escapePlaceholders(lock), deviceCount, steps: section.steps });
    }
    (section?.steps ?? steps).push(step);
  }
  return { steps, warnings };
}

function* allCalls(histories: Histories, { historyId }: History): Generator<void, RecordedCall[]> {
  const all: RecordedCall[] = [];
  for (;;) {
    const { calls, hasMore } = histories.queries.calls(historyId, all.at(-1)?.number);
    all.push(...calls);
    if (!hasMore) return all;
    yield;
  }
}

/** An id that a person chose says what the session was for. One that a program made up says nothing. */
function nameOf({ plan, sessionId, devices }: History, calls: readonly RecordedCall[]): string {
  if (plan || !UUID.test(sessionId)) return plan?.name ?? sessionId;
  const appId = calls.find(({ tool, success }) => tool === "launchApp" && success)?.args.appId;
  return `${appId ?? "A session"} on ${devices[0]?.name ?? "a device"}`;
}

function* writeSteps(steps: readonly Fields[], toYaml: (value: object) => string): Generator<void, string> {
  let text = "";
  for (const step of steps) {
    text += toYaml({ steps: [step] }).slice(text === "" ? 0 : "steps:\n".length);
    yield;
  }
  return text;
}

export async function exportPlan(
  histories: Histories,
  { sessionUuid, historyId, planName, planPath }: z.output<typeof planTools.exportPlan.input>,
  signal: AbortSignal,
): Promise<ToolOutput<"exportPlan">> {
  const history = await histories.find(sessionUuid, historyId);
  const calls = await inTurns(allCalls(histories, history), signal);
  const { steps, warnings } = await inTurns(stepsOf(calls, history, planPath), signal);
  const lost = history.callCount - calls.length;
  if (lost > 0) warnings.unshift(`${lost} earlier calls are no longer kept, so the plan does not begin at the start.`);
  if (steps.length === 0) {
    const message = `Session ${sessionUuid} has done nothing that a plan could repeat. Act on its device first.`;
    throw new HandsetError("action_failed", message, { details: { warnings } });
  }

  const name = planName ?? nameOf(history, calls);
  const used = new Set<string>();
  for (const step of steps) {
    await shareTurn();
    mapTexts(step, (text, key) => {
      for (const parameter of key === "label" ? [] : placeholdersIn(text)) used.add(parameter);
      return text;
    });
  }
  const { devices } = history;
  const plan = {
    name,
    ...(devices.length > 1
      ? { devices: devices.map(({ deviceId, platform }) => ({ label: labelOf(history, deviceId), platform })) }
      : { platform: devices[0]?.platform }),
    exact: true,
    parameters: used.size > 0 ? Object.fromEntries([...used].map((parameter) => [parameter, null])) : undefined,
  };
  const { stringify } = await import("yaml");
  // AutoMobile's runners read YAML 1.1, in which an unquoted "No" or "On" is not text.
  const toYaml = (value: object) =>
    stringify(value, { compat: "yaml-1.1", lineWidth: 0, aliasDuplicateObjects: false });
  const planContent = toYaml(plan) + (await inTurns(writeSteps(steps, toYaml), signal));
  const durationMs = history.updatedAt - history.startedAt;
  return { planName: name, planContent, stepCount: steps.length, durationMs, parameters: [...used], warnings };
}
