// The keys that a step has besides its tool's arguments. The readers check their values one by one, since any may be a parameter.
import { z } from "zod";
import { platform } from "../../protocol/models/device.js";
import { expectationShape, MAX_PLAN_STEPS, planStep } from "../../protocol/plan.js";

const values = z.record(z.string(), z.unknown());
const subject = z.union([z.string(), values]);
export const times = z.number().int().min(0).max(MAX_PLAN_STEPS);

export const condition = z
  .object({
    visible: subject.describe("That text, or that selector, is on the screen"),
    notVisible: subject.describe(
      "It is not. Where the device's tree is incomplete and cannot show that, the step fails",
    ),
    platform: platform.describe("That of the step's device"),
    parameters: values.describe("Each of these parameters has that value, as in `{ stage: dev }`"),
    type: z.string().describe("That expectation about an element holds. Its other keys stand beside this one"),
    timeout: expectationShape.timeout,
    exact: expectationShape.exact,
  })
  .partial()
  .describe("A condition holds when all of its keys do. Each device asks it of its own screen.");

const loop = z.object({
  times: times
    .optional()
    .describe("With while, the most rounds. Without this, the step fails if while still holds after 100"),
  while: condition
    .optional()
    .describe(
      "Asked before each round, as soon as the last one ends. If the app needs time to answer, end the round with an expectation",
    ),
});

const controls = z.object({
  when: z.lazy(() => condition).describe("The step runs only if this holds. It is asked once, before the first round"),
  optional: z
    .boolean()
    .describe(
      "If the step or an expectation fails, or the device cannot do it, the plan goes on with a warning. The rest of an include or a steps is skipped",
    ),
  repeat: z.union([times, loop]).describe("How many times it runs, or a loop"),
});

const shared = z.object({
  label: planStep.shape.label,
  description: z.string().describe("An older spelling of label"),
  device: z.string().describe("The label of its device"),
  exact: z
    .boolean()
    .describe("Overrides the plan's, for its selectors and expectations. Each of those can have its own"),
  ...controls.shape,
});

const include = z.object({
  include: z
    .string()
    .describe(
      "A file of steps, relative to this one: a list, or a plan, of which only steps, parameters and exact are used. Includes nest at most 16 deep, and never in a circle",
    ),
  parameters: values.describe(
    "For include. They override the including plan's, which override the file's own defaults. One that the file does not use is an error",
  ),
});

export const CONDITION_KEYS = Object.keys(condition.shape);
export const REPEAT_KEYS = Object.keys(loop.shape);
export const CONTROL_KEYS = Object.keys(controls.shape);
export const GROUP_KEYS = Object.keys(shared.shape);
export const INCLUDE_KEYS = Object.keys(include.shape);
export const stepKeys = { ...include.shape, ...shared.shape };
