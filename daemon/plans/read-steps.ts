import type { z } from "zod";
import type { KeyPath } from "../../host/user-files/index.js";
import type { Fields } from "../../protocol/envelope.js";
import { planSteps } from "../../protocol/plan.js";
import { tools } from "../../protocol/tools/index.js";
import { sizeOf } from "../runtime/size.js";
import { type Arguments, argumentsAt, take } from "./arguments.js";
import { MAX_GROWTH } from "./gathered.js";
import { inRound } from "./numbering.js";
import { modernize } from "./old-names.js";
import { actionsOf, type Control, isSection, type Step, type StepFacts } from "./plan.js";
import {
  dropTarget,
  readAction,
  readDeviceLabel,
  readExact,
  readToolArguments,
  readToolName,
  type Setting,
} from "./read-action.js";
import { type Controls, readControls, refuseUnknown, withoutNotes } from "./read-controls.js";
import { readInclude } from "./read-include.js";
import { placeIn, type Reading, refuse } from "./reading.js";
import { GROUP_KEYS, INCLUDE_KEYS } from "./step-keys.js";

type WrittenStep = z.output<typeof planSteps>[number];

const sectionTerms = tools.criticalSection.input.omit({ steps: true });

/** Includes and counted repeats are written out. The steps have no indexes yet, and their mistakes are gathered. */
export async function readSteps(reading: Reading, written: unknown, path: KeyPath, setting: Setting): Promise<Step[]> {
  const checked = reading.document.check(planSteps, { path, value: written });
  if (!checked.ok) reading.gathered.mistakes.push(...checked.mistakes);
  const steps: Step[] = [];
  for (const [at, step] of checked.ok ? checked.value.entries() : []) {
    steps.push(...(await readStep(reading, step, [...path, at], setting)));
  }
  return steps;
}

async function readStep(reading: Reading, step: WrittenStep, path: KeyPath, outer: Setting): Promise<Step[]> {
  const { tool, command, params, label: title, description, when, optional, repeat, ...inline } = step;
  const args = new Map([...argumentsAt(path, inline), ...argumentsAt([...path, "params"], params ?? {})]);
  const own = title ?? (typeof description === "string" ? description : undefined);
  const label = own !== undefined && outer.label !== undefined ? `${outer.label}: ${own}` : (own ?? outer.label);
  const setting = { ...outer, label, exact: readExact(reading, take(args, "exact")) ?? outer.exact };
  const facts = { ...placeIn(reading, path), includedFrom: reading.includedFrom, index: 0, label };
  const name = tool ?? command;
  const steps =
    typeof name === "string"
      ? await readCall(reading, modernize(name, args, path), args, path, setting, facts)
      : await readList(reading, step, path, setting);
  const written = { when, optional, repeat };
  const controls = readControls(
    reading,
    typeof name === "string" ? withoutNotes(reading, written, path) : written,
    path,
    setting.exact,
  );
  if (controls.when?.checks.length || controls.while?.checks.length) readToolName(reading, "expect", path);
  const named = typeof name === "string" ? (steps[0]?.tool ?? name) : "include" in step ? "include" : "steps";
  return controlled(reading, steps, controls, path, setting, { ...facts, tool: named });
}

async function readCall(
  reading: Reading,
  name: string,
  args: Arguments,
  path: KeyPath,
  setting: Setting,
  facts: StepFacts,
): Promise<Step[]> {
  const tool = readToolName(reading, name, [...path, "tool"]);
  if (!tool) return [];
  if (tool !== "criticalSection") {
    const read = readAction(reading, tool, args, path, setting);
    return read ? [{ ...facts, ...read }] : [];
  }
  if (setting.isInSection) {
    return refuse(reading, path, "a criticalSection cannot hold another. Put it after this one.") ?? [];
  }
  dropTarget(tools[tool], args);
  const { value, path: stepsPath } = take(args, "steps") ?? { value: undefined, path: [...path, "steps"] };
  const inner = await readSteps(reading, value, stepsPath, { ...setting, label: undefined, isInSection: true });
  const checks = take(args, "expectations");
  if (checks)
    refuse(reading, checks.path, "a criticalSection has no screen of its own. Put these on one of its steps.");
  args.delete("device");
  const terms = readToolArguments(reading, { tool, schema: sectionTerms, path }, args);
  return terms ? [{ ...facts, ...terms, tool, steps: inner.flatMap((step) => (isSection(step) ? [] : step)) }] : [];
}

/** A step that names no tool stands for those of a file, or for a list of its own. */
async function readList(reading: Reading, step: Fields, path: KeyPath, outer: Setting): Promise<Step[]> {
  const isInclude = "include" in step;
  if (!isInclude && !("steps" in step)) {
    return refuse(reading, [...path, "tool"], "missing. Name a tool, such as tapOn, or give include or steps.") ?? [];
  }
  refuseUnknown(reading, step, path, [...(isInclude ? INCLUDE_KEYS : ["steps"]), ...GROUP_KEYS]);
  const written = { value: step.device, path: [...path, "device"] };
  // A wrong label is one mistake, and not one more for each step inside.
  const device = step.device === undefined ? outer.device : (readDeviceLabel(reading, written) ?? "");
  const setting = { ...outer, device };
  if (!isInclude) return readSteps(reading, step.steps, [...path, "steps"], setting);
  return readInclude(reading, step, path, (included, { steps, stepsPath, exact = setting.exact }) =>
    readSteps(included, steps, stepsPath, { ...setting, exact }),
  );
}

function writeOut(reading: Reading, steps: Step[], times: number, path: KeyPath): Step[] {
  const copies = Math.max(0, times - 1);
  const added = { characters: copies * sizeOf(steps, MAX_GROWTH), steps: copies * actionsOf(steps).length };
  if (!reading.gathered.grow(added, (cause) => reading.document.mistake([...path, "repeat"], cause))) return [];
  return Array.from({ length: times }, (_, at) => steps.map((step) => inRound(step, at + 1))).flat();
}

/** `repeat` is innermost, so `when` is asked once, and a failure of an `optional` step ends all of its rounds. */
function controlled(
  reading: Reading,
  steps: Step[],
  { when, optional, times, while: condition }: Controls,
  path: KeyPath,
  setting: Setting,
  facts: StepFacts & { tool: string },
): Step[] {
  const isCounted = times !== undefined && (!condition || times === 0);
  const rounds = isCounted ? writeOut(reading, steps, times, path) : steps;
  const controls: Control[] = [];
  if (condition) controls.push({ control: "while", condition, times });
  if (when) controls.push({ control: "when", condition: when });
  if (optional) controls.push({ control: "optional" });
  if (controls.length === 0 || rounds.length === 0) return rounds;

  const inner = rounds.flatMap((step) => (isSection(step) ? [] : step));
  if (inner.length < rounds.length) {
    const cause = "every device must reach a criticalSection, so it cannot be under when, while or optional.";
    refuse(reading, path, `${cause} Put that on its steps.`);
  }
  if (setting.isInSection && new Set(actionsOf(inner).map(({ device }) => device)).size > 1) {
    const cause = "in a criticalSection, the steps under one when, while or optional must be of one device.";
    refuse(reading, path, `${cause} Split them.`);
  }
  return controls.reduce((within, control) => [{ ...facts, ...control, steps: within }], inner);
}
