import { z } from "zod";
import type { Explanation } from "./explanation.js";
import { comparisonShape } from "./models/comparison.js";
import { platform } from "./models/device.js";

const query = z.string().min(1).max(2000);

export const MAX_PLAN_STEPS = 5000;

/** Each is judged on the elements that a selector matches. */
export const ELEMENT_EXPECTATIONS = [
  "elementVisible",
  "elementNotVisible",
  "elementExists",
  "elementNotExists",
  "elementEnabled",
  "elementDisabled",
  "elementChecked",
  "elementNotChecked",
] as const;
const AUDIT_EXPECTATIONS = ["hasAccessibilityIssues", "noAccessibilityIssues"] as const;

const expectedElement = z
  .strictObject({
    text: query.optional(),
    elementId: query.optional(),
    resourceId: query.optional().describe("Another name for elementId"),
    testTag: query
      .optional()
      .describe("The same. Compose puts it in the tree only if the app sets testTagsAsResourceId"),
    contentDescription: query.optional(),
    className: query.optional(),
  })
  .refine((given) => Object.keys(given).length > 0, "name the element by at least one key, such as text or elementId.");

export const expectationShape = {
  type: z.enum([...ELEMENT_EXPECTATIONS, ...AUDIT_EXPECTATIONS, "matchesBaseline"]),
  selector: expectedElement.optional().describe("Every key given must match"),
  text: query.optional().describe("What the element shows; without a selector, any element that shows it"),
  exact: z.boolean().optional().describe("Only the whole text matches"),
  timeout: z.number().min(0).max(120_000).default(3000).describe("How long to keep checking, in ms"),
  description: z.string().optional(),
  ...comparisonShape,
  baseline: comparisonShape.baseline.optional().describe("For matchesBaseline: the PNG to compare with"),
};
export type Expectation = z.output<z.ZodObject<typeof expectationShape>>;

export function namesItsSubject({ type, selector, text }: Expectation): boolean {
  if (type === "matchesBaseline") return true;
  return AUDIT_EXPECTATIONS.some((audit) => audit === type) === (selector === undefined && text === undefined);
}
export const NAME_THE_SUBJECT =
  "give selector or text for an expectation about an element, and neither for the others.";

export function namesItsBaseline(expected: Expectation): boolean {
  if (expected.type === "matchesBaseline") return expected.baseline !== undefined;
  return Object.entries(expected).every(([key, value]) => value === undefined || !(key in comparisonShape));
}
export const NAME_THE_BASELINE = `matchesBaseline needs a baseline, and no other type takes ${Object.keys(comparisonShape).join(", ")}.`;

/** Any other key is an argument of the tool, or one of `when`, `optional`, `repeat`, `include` and `steps`. */
export const planStep = z.looseObject({
  tool: z.string().optional().describe("Any of handset's own tools but executePlan"),
  params: z
    .record(z.string(), z.unknown())
    .nullish()
    .describe("The tool's arguments, which may also stand beside tool. These win a clash"),
  label: z.string().optional().describe("Names the step in reports and traces"),
  expectations: z.array(z.record(z.string(), z.unknown())).optional().describe("Checks that follow the call"),
});
export const planSteps = z.array(planStep).min(1, "give at least one step.").max(MAX_PLAN_STEPS);

const deviceLabel = z.string().min(1).max(64);
const planDevice = z.strictObject({
  label: deviceLabel.describe("What steps call it"),
  platform: platform.optional(),
  simulatorType: z.string().min(1).max(256).optional().describe("Such as iPhone 17 Pro"),
  iosVersion: z
    .union([z.string().min(1).max(64), z.number()])
    .optional()
    .describe("Such as 26.0"),
});

const NOTE = "A note, which is not used";

/** A plan's file, in AutoMobile's format. */
export const planFile = z.strictObject({
  name: z
    .string()
    .min(1)
    .optional()
    .describe(
      "A file without one only holds steps to include. `handset run` leaves it out if a plan of the run includes it, and otherwise reports an error. --dry-run checks it alone",
    ),
  description: z.string().optional().describe(NOTE),
  platform: platform.optional().describe("A platform in the executePlan call wins"),
  exact: z.boolean().optional().describe("Only a whole text matches, in every step and expectation"),
  devices: z
    .array(z.union([deviceLabel, planDevice]))
    .min(1)
    .max(64)
    .optional()
    .describe("For several devices: the label of each, or what it must be. At most 64"),
  parameters: z
    .record(z.string(), z.unknown())
    .nullish()
    .describe("Each parameter's default. One without a value must be passed"),
  steps: planSteps.describe(`At most ${MAX_PLAN_STEPS}`),
  metadata: z
    .looseObject({ name: z.string().min(1).optional().describe("An older spelling of name") })
    .nullish()
    .describe(NOTE),
  mcpVersion: z.unknown().optional().describe(NOTE),
  planName: z.string().min(1).optional().describe("An older spelling of name"),
  generated: z.unknown().optional().describe(NOTE),
  appId: z.unknown().optional().describe(NOTE),
});

const fact = z.string().max(1024).nullish();

export const testMetadata = z.object({
  testClass: z.string().min(1).max(4096),
  testMethod: z.string().min(1).max(1024),
  appVersion: fact,
  gitCommit: fact,
  targetSdk: z.number().int().nullish(),
  jdkVersion: fact,
  jvmTarget: fact,
  gradleVersion: fact,
  isCi: z.boolean().nullish(),
});
export type TestMetadata = z.infer<typeof testMetadata>;

export const explanation = z.object({
  expected: z.string(),
  seen: z.array(z.string()),
  nearest: z.array(z.string()).optional(),
  cure: z.string().optional(),
}) satisfies z.ZodType<Explanation>;

const fileName = z.string().max(4096);

/** Where a step was written. */
export const stepPlace = z.object({
  file: fileName.optional().describe("An included file; absent for the plan's own"),
  line: z.number().optional(),
  column: z.number().optional(),
  includedFrom: z
    .array(z.object({ file: fileName.optional(), line: z.number(), column: z.number().optional() }))
    .max(64)
    .optional()
    .describe("The includes that led to it, the plan's own first"),
  round: z.number().optional().describe("Of the innermost repeat, from 1"),
});
export type StepPlace = z.infer<typeof stepPlace>;

export const failedStep = z.object({
  stepIndex: z.number().describe("From 0, in the whole plan"),
  tool: z.string(),
  error: z.string(),
  device: z.string().optional().describe("The device's label"),
  code: z.string().optional(),
  label: z.string().optional(),
  ...stepPlace.shape,
  explanation: explanation.optional().describe("The error in parts"),
});
export type FailedStep = z.infer<typeof failedStep>;
