import { z } from "zod";
import { definition, step, workflow } from "../../client/cli/workflow/definition.js";
import { OLD_ARGUMENTS, OLD_CONTAINERS, OLD_TOOLS, SWIPE_MS } from "../../daemon/plans/old-names.js";
import { condition, stepKeys } from "../../daemon/plans/step-keys.js";
import { timingQuery } from "../../daemon/plans/timings.js";
import { projectConfig } from "../../protocol/config/project.js";
import { virtualFault } from "../../protocol/methods/virtual.js";
import { expectationShape, failedStep, planFile, planStep } from "../../protocol/plan.js";
import { MOTION_DEFAULTS, virtualApp, virtualAppParts } from "../../protocol/virtual-app.js";
import { fieldTable, OPTIONAL, partSections } from "./fields.js";
import { code, page, table } from "./markdown.js";

const intro = (title: string, file: string) => `[${title}](../${file}) has examples and rules. ${OPTIONAL}`;

function olderNames(): string {
  const ofTool = (key: string, tool: string) => `${code(key)} of ${code(tool)}`;
  return table(
    ["Written", "Read as"],
    [
      [`A step's ${code("command")}`, code("tool")],
      ...[...OLD_TOOLS].map(([old, { tool, implies }]) => [
        code(old),
        code(tool) + (implies ? ` with ${code(JSON.stringify(implies))}` : ""),
      ]),
      ...[...OLD_ARGUMENTS].flatMap(([tool, keys]) =>
        Object.entries(keys).map(([old, key]) => [ofTool(old, tool), key ? code(key) : "Nothing"]),
      ),
      ...Object.entries(OLD_CONTAINERS).map(([old, key]) => [ofTool(old, "swipeOn"), code(`container.${key}`)]),
      [ofTool("duration", "swipeOn"), `${code("speed")}: slow from ${SWIPE_MS.slow}, and fast up to ${SWIPE_MS.fast}`],
    ],
  );
}

export function plansPage(): string {
  const Expectation = z.object(expectationShape);
  const listOf = (part: z.ZodType, like: z.ZodType) => z.array(part).describe(like.description ?? "");
  const Step: z.ZodType = z
    .object({
      ...planStep.shape,
      expectations: listOf(Expectation, planStep.shape.expectations),
      steps: z.array(z.lazy(() => Step)).describe("Steps that share a when, an optional or a repeat"),
      ...stepKeys,
    })
    .partial()
    .describe(
      "A step has one of `tool`, `include` and `steps`. The `label`, `device` and `exact` of the last two hold for the steps inside.",
    );
  const Plan = planFile.extend({ steps: listOf(Step, planFile.shape.steps) });
  return page(
    "The keys of a plan",
    intro("Test plans", "plans.md"),
    partSections({ Plan, Step, Condition: condition, Expectation }),
    "## Older names",
    olderNames(),
    "## A failed step",
    fieldTable("Field of `failedStep`", failedStep, "output"),
    "## Test timings",
    fieldTable("Query of `automobile:test-timings`", timingQuery, "input"),
  );
}

export function workflowsPage(): string {
  return page(
    "The keys of a workflow file",
    intro("Workflows", "workflows.md"),
    partSections({ File: definition, Workflow: workflow, Step: step }),
  );
}

export function projectPage(): string {
  return page(
    "The keys of .handset/config.json",
    intro("Building", "building.md#handsetconfigjson"),
    partSections({ Project: projectConfig, Environment: projectConfig.shape.environments.unwrap().valueType }),
  );
}

export function virtualAppsPage(): string {
  const { appScreen, element, action, condition, comparison, motionSettings } = virtualAppParts;
  const defaults = Object.entries(MOTION_DEFAULTS).map(([key, value]) => code(`${key}: ${value}`));
  const faults = virtualFault.options.map(({ shape: { type, ...fields }, description = "" }) => [
    code(type.value),
    Object.entries<z.ZodType>(fields)
      .map(([name, field]) => code(field.safeParse(undefined).success ? `${name}?` : name))
      .join(", "),
    description,
  ]);
  return page(
    "The keys of a virtual app",
    intro("Virtual devices", "virtual-devices.md"),
    partSections({
      App: virtualApp,
      Screen: appScreen,
      Element: element,
      Action: action,
      Condition: condition,
      Comparison: comparison,
      Motion: motionSettings,
    }),
    `The defaults are ${defaults.join(", ")}.`,
    "## Faults",
    "[`virtual/inject`](methods.md#virtualinject) takes one. An `operation` is a [capability](capabilities.md)'s name.",
    table(["`type`", "Fields", "Effect"], faults),
  );
}
