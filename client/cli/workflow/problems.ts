import {
  describeMistake,
  type KeyPath,
  type Mistake,
  suggest,
  type UserDocument,
} from "../../../host/user-files/index.js";
import type { ToolSpec } from "../../../protocol/define.js";
import { isRecord } from "../../../protocol/envelope.js";
import { platform } from "../../../protocol/models/device.js";
import { tools } from "../../../protocol/tools/index.js";
import { findBuiltInTool, resolvePaths } from "../../library/catalog.js";
import { durationMs, MAX_ATTEMPTS, MIN_ATTEMPTS } from "./attempts.js";
import { isBrokenComparison } from "./condition.js";
import type { Definition, Step, WorkflowFile } from "./definition.js";
import { hasReference } from "./tool-arguments.js";
import { OUTPUT_REFERENCE } from "./variables.js";

export const MAX_CALL_DEPTH = 16;

/** One of `validate`'s errors. The codes that asc has too are spelled as there. */
export interface Problem extends Partial<Mistake> {
  code: string;
  message: string;
  workflow?: string;
  /** From 1. */
  step?: number;
}

/** A run may never reach these, so it meets them at their step instead of refusing the whole file. */
export const FOUND_WHILE_RUNNING = ["call_too_deep", "output_not_found"];

const WORKFLOW_NAME = /^[A-Za-z][\w-]*$/;
const OUTPUT_NAME = /^[A-Za-z]\w*$/;
const OUTPUT_PATH = /^\$(\.\w+)+$/;
const NAME_RULE = "start with a letter and hold only letters, digits, - and _";

export function problemOf(code: string, mistake: Mistake): Problem {
  return { code, message: describeMistake(mistake), ...mistake };
}

type Report = (code: string, cause: string, ...within: KeyPath) => void;

function reporter(document: UserDocument, problems: Problem[], workflow: string, index?: number): Report {
  const path = ["workflows", workflow, ...(index === undefined ? [] : ["steps", index])];
  return (code, cause, ...within) => {
    const step = index === undefined ? undefined : index + 1;
    problems.push({ ...problemOf(code, document.mistake([...path, ...within], cause)), workflow, step });
  };
}

function checkAction(step: Step, names: string[], report: Report): void {
  const actions = (["run", "workflow", "tool"] as const).filter((key) => step[key]?.trim());
  if (actions.length === 0 && step.run) report("step_empty_run", "the command is empty.");
  else if (actions.length === 0) report("step_no_action", "a step needs one of run, workflow or tool.");
  if (actions.length > 1) {
    const code = step.tool ? "step_conflict" : "step_run_and_workflow";
    report(code, `this step has ${actions.join(" and ")}. Give each a step of its own.`);
  }
  if (!step.workflow && Object.keys(step.with).length > 0) {
    report("step_with_on_run", "with only goes with workflow. Put variables in the workflow's env.", "with");
  }
  if (!step.tool && step.args) report("step_args_without_tool", "args only goes with tool.", "args");
  if (step.workflow && !names.includes(step.workflow)) {
    const cause = `there is no workflow ${JSON.stringify(step.workflow)}.${suggest(step.workflow, names)}`;
    report("workflow_not_found", cause, "workflow");
  }
  if (step.if && isBrokenComparison(step.if)) {
    const cause = 'one comparison is all that fits here. For more, use the shell: [ "$A" = b ] && [ "$C" = d ].';
    report("invalid_condition", cause, "if");
  }
}

function checkAttempts({ workflow, retry, timeout }: Step, report: Report): void {
  const onSteps = "Put it on the called workflow's steps.";
  const expected = 'expected a duration with its unit, such as "500ms", "30s" or "1m30s", of at most 24h.';
  if (workflow && retry) report("step_retry_on_workflow", `a call has no retry. ${onSteps}`, "retry");
  if (workflow && timeout) report("step_timeout_on_workflow", `a call has no timeout. ${onSteps}`, "timeout");
  if (timeout !== undefined && !durationMs(timeout)) report("invalid_step_timeout", expected, "timeout");
  if (!retry) return;
  const { max_attempts: most = 0, delay } = retry;
  if (!Number.isInteger(most) || most < MIN_ATTEMPTS || most > MAX_ATTEMPTS) {
    const cause = `expected a whole number from ${MIN_ATTEMPTS} to ${MAX_ATTEMPTS}, which counts the first attempt.`;
    report("invalid_retry_max_attempts", cause, "retry", "max_attempts");
  }
  if (!durationMs(delay)) report("invalid_retry_delay", expected, "retry", "delay");
}

function checkOutputs(step: Step, declared: readonly string[], report: Report): void {
  const outputs = Object.entries(step.outputs);
  if (outputs.length > 0 && step.workflow) {
    report(
      "step_outputs_on_workflow",
      "a call has no outputs. Declare them on the called workflow's steps.",
      "outputs",
    );
  }
  if (outputs.length > 0 && !WORKFLOW_NAME.test(step.name ?? "")) {
    report("step_outputs_require_name", `a step with outputs needs a name, which must ${NAME_RULE}.`, "name");
  }
  for (const [name, path] of outputs) {
    if (!OUTPUT_NAME.test(name)) {
      report("invalid_output_name", "an output's name is a letter, then letters, digits and _.", "outputs", name);
    }
    if (!OUTPUT_PATH.test(path)) report("invalid_output_expr", "expected a path such as $.data.id.", "outputs", name);
  }
  for (const [found, name = ""] of JSON.stringify([step.if, step.run, step.with, step.args]).matchAll(
    OUTPUT_REFERENCE,
  )) {
    if (!declared.includes(name)) report("output_not_found", `no step declares ${found}.${suggest(name, declared)}`);
  }
}

function valueAt(value: unknown, path: KeyPath): unknown {
  return path.reduce(
    (part, key) => (isRecord(part) || Array.isArray(part) ? Reflect.get(part, key) : undefined),
    value,
  );
}

function checkTool(name: string, args: Record<string, unknown>, report: Report): void {
  // A mounted server's tools, named server__tool, are known only to the running daemon.
  if (name.includes("__")) return;
  const spec = new Map<string, ToolSpec>(Object.entries(tools)).get(name);
  if (!spec) {
    const cure = suggest(name, Object.keys(tools)) || " `handset tools` lists them.";
    report("tool_not_found", `there is no tool ${JSON.stringify(name)}.${cure}`, "tool");
    return;
  }
  const known = Object.keys(spec.input.shape);
  for (const key of Object.keys(args).filter((given) => !known.includes(given))) {
    const cure = suggest(key, known) || ` It takes ${known.join(", ")}.`;
    report("invalid_tool_args", `${name} has no such argument.${cure}`, "args", key);
  }
  const sent = resolvePaths(findBuiltInTool(name)?.inputSchema ?? {}, args, () => process.cwd());
  for (const { path, message } of spec.input.safeParse(sent).error?.issues ?? []) {
    const given = valueAt(args, path);
    if (path.length > 0 && hasReference(JSON.stringify(given))) continue;
    report("invalid_tool_args", given === undefined ? `${name} needs this argument.` : message, "args", ...path);
  }
}

/** Follows the calls from each workflow, for cycles, depth, and two steps whose outputs would share a name. */
function checkCalls({ workflows }: Definition, reportAt: (workflow: string, index: number) => Report): void {
  const reported = new Set<string>();
  const once = (workflow: string, index: number, code: string, cause: string, key = code) => {
    if (!reported.has(key)) reportAt(workflow, index)(code, cause);
    reported.add(key);
  };
  for (const [root, { private: isPrivate }] of workflows) {
    const deepestVisit = new Map<string, number>();
    const producers = new Map<string, Step>();
    const visit = (name: string, callers: readonly string[]) => {
      if ((deepestVisit.get(name) ?? -1) >= callers.length) return;
      deepestVisit.set(name, callers.length);
      const chain = [...callers, name];
      for (const [index, step] of (workflows.get(name)?.steps ?? []).entries()) {
        if (step.name && Object.keys(step.outputs).length > 0) {
          if ((producers.get(step.name) ?? step) !== step) {
            const cause = `another step that ${root} runs is also named ${step.name} and has outputs. Rename one.`;
            once(name, index, "duplicate_output_producer_name", cause, `${name}[${index}]`);
          } else producers.set(step.name, step);
        }
        if (!step.workflow) continue;
        if (chain.includes(step.workflow)) {
          const cycle = chain.slice(chain.indexOf(step.workflow));
          const cause = `workflows call each other in a cycle: ${[...cycle, step.workflow].join(" -> ")}.`;
          once(name, index, "cyclic_reference", cause, `cycle ${cycle.toSorted().join()}`);
        } else if (chain.length <= MAX_CALL_DEPTH) visit(step.workflow, chain);
        else if (!isPrivate) {
          once(
            name,
            index,
            "call_too_deep",
            `from ${root}, calls nest more than ${MAX_CALL_DEPTH} deep. Flatten them.`,
          );
        }
      }
    };
    visit(root, []);
  }
}

/** Every mistake of meaning in a file whose shape is right, in the file's order. */
export function findProblems({ document, definition }: WorkflowFile): Problem[] {
  const { workflows } = definition;
  if (workflows.size === 0) {
    return [problemOf("no_workflows", document.mistake(["workflows"], "the file must define at least one workflow."))];
  }
  const problems: Problem[] = [];
  const names = [...workflows.keys()];
  const declared = [...workflows.values()]
    .flatMap(({ steps }) => steps)
    .flatMap(({ name, outputs }) => Object.keys(outputs).map((output) => `steps.${name}.${output}`));
  for (const [name, { steps, device }] of workflows) {
    const report = reporter(document, problems, name);
    if (!WORKFLOW_NAME.test(name)) report("invalid_workflow_name", `a workflow's name must ${NAME_RULE}.`);
    if (steps.length === 0) report("empty_steps", "a workflow needs at least one step.", "steps");
    if (device?.platform && !hasReference(device.platform) && !platform.safeParse(device.platform).success) {
      report("invalid_device", 'expected "android" or "ios".', "device", "platform");
    }
    for (const [index, step] of steps.entries()) {
      const reportStep = reporter(document, problems, name, index);
      checkAction(step, names, reportStep);
      checkAttempts(step, reportStep);
      checkOutputs(step, declared, reportStep);
      if (step.tool) checkTool(step.tool, step.args ?? {}, reportStep);
    }
  }
  checkCalls(definition, (workflow, index) => reporter(document, problems, workflow, index));
  return problems.sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
}
