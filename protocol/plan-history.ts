import { z } from "zod";
import { deviceInfo } from "./models/device.js";
import { crashReport, logEntry } from "./models/diagnostics.js";
import { bounds, elementFacts, point, screen } from "./models/screen.js";
import { webMessage, webRequest } from "./models/web.js";
import { explanation, stepPlace } from "./plan.js";

const fields = z.record(z.string(), z.unknown());

export const stepTag = z.object({
  index: z.number().optional().describe("From 0; absent for the cleanup"),
  label: z.string().optional(),
  device: z.string().optional().describe("The device's label"),
  lock: z.string().optional().describe("Of the critical section that it is in"),
  ...stepPlace.shape,
  command: z.string().max(256).optional().describe("What its file calls it, where that is no tool's name"),
  depth: z.number().optional().describe("How many other steps it is inside"),
  optional: z.boolean().optional().describe("Its failure does not fail the run"),
  last: z.boolean().optional().describe("No step follows it, unless it fails"),
  condition: z.boolean().optional().describe("The call only asks whether the step should run"),
});
/** The step of a plan that a call was made for. */
export type StepTag = z.infer<typeof stepTag>;

export const recordedCall = z.object({
  number: z.number().describe("From 1, in the order that calls ended"),
  tool: z.string(),
  args: fields.describe("With passwords masked"),
  deviceId: z.string(),
  startedAt: z.number(),
  durationMs: z.number(),
  success: z.boolean(),
  message: z.string().optional(),
  error: z.string().optional(),
  code: z.string().optional(),
  explanation: explanation.optional().describe("The error in parts"),
  excused: z.boolean().optional().describe("It failed as an optional step or a condition, and the run went on"),
  skipped: z.string().optional().describe("Why its step was not run; no call was made"),
  warnings: z.array(z.string()).optional().describe("A partial match, a broken tie or an unconfirmed hit"),
  waits: z
    .array(z.object({ text: z.string(), atMs: z.number(), times: z.number() }))
    .optional()
    .describe("What it waited for, from how long after its start"),
  target: elementFacts.optional(),
  touches: z.array(z.array(point)).optional().describe("The path of each finger"),
  step: stepTag.optional(),
  run: z.number().optional().describe("The same for the steps of one run of a plan"),
  replay: z.object({ tool: z.string(), args: fields }).optional().describe("How a plan repeats it, if not as it was"),
  exact: z.boolean().optional().describe("Repeated with exact, it finds the same elements"),
  notReplayed: z.string().optional().describe("Why a plan cannot repeat it"),
  before: z.string().optional().describe("A key of captures"),
  action: z.string().optional().describe("The capture that the target and the touch belong on"),
  after: z.string().optional(),
  evidence: z.string().optional().describe("The capture with the logs and crash reports of a failure"),
});
export type RecordedCall = z.infer<typeof recordedCall>;

export const history = z.object({
  historyId: z.number(),
  sessionId: z.string(),
  owner: z.string().optional(),
  startedAt: z.number().describe("When the lease began"),
  updatedAt: z.number(),
  ending: z.enum(["released", "expired", "lost"]).optional(),
  callCount: z.number().describe("Also those that are no longer kept"),
  failureCount: z.number(),
  traced: z.boolean(),
  devices: z.array(
    deviceInfo
      .pick({ deviceId: true, name: true, platform: true, kind: true, osVersion: true })
      .extend({ label: z.string().optional() }),
  ),
  plan: z
    .object({ name: z.string(), success: z.boolean().optional(), error: z.string().optional() })
    .optional()
    .describe("The last plan that ran on it"),
  sources: z
    .array(z.object({ run: z.number(), capture: z.string() }))
    .optional()
    .describe("The captures that hold the files of its latest runs"),
  parameters: z.array(z.string()).describe("The names that stand for what was typed in secret"),
});
/** The summary of the history of one lease, or of all the leases of one plan. */
export type History = z.infer<typeof history>;

const source = z.object({ file: z.string(), text: z.string().optional().describe("Absent if it was too long") });
export type Source = z.infer<typeof source>;

const offset = z.number().int().min(0);
export const givenSource = z.object({
  file: z.string().max(4096),
  text: z.string(),
  typed: z
    .array(z.object({ start: offset, end: offset }))
    .max(20_000)
    .optional()
    .describe("Where it spells text that may be a password. That is masked, unless it went to another kind of field"),
});
export type GivenSource = z.infer<typeof givenSource>;

const comparedPicture = z.object({
  jpeg: z.string().describe("Base64"),
  width: z.number().describe("In pixels, before it was shrunk"),
  height: z.number(),
});

export const capture = z.object({
  screen: screen.optional(),
  picture: z
    .object({
      jpeg: z.string().describe("Base64"),
      width: z.number().describe("Of the screen, in the units of bounds and gestures"),
      height: z.number(),
      covered: z.array(bounds).optional().describe("Painted over, since they held a password"),
    })
    .optional(),
  comparison: z
    .object({
      expected: comparedPicture,
      actual: comparedPicture,
      difference: comparedPicture,
      area: bounds.optional().describe("Around the different pixels"),
    })
    .optional()
    .describe("In the evidence of a call that failed with picture_mismatch"),
  logs: z.array(logEntry).optional(),
  crashes: z.array(crashReport.extend({ report: z.string() })).optional(),
  sources: z.array(source).optional().describe("The files of a plan, its own first, with passwords masked"),
  web: z
    .object({ messages: z.array(webMessage), requests: z.array(webRequest) })
    .optional()
    .describe("The console errors and failed requests of web pages"),
  problems: z.array(z.string()).optional().describe("What could not be captured, and why"),
});
export type Capture = z.infer<typeof capture>;

/** All that is kept of a history, as the trace viewer takes it. */
export interface Trace {
  history: History;
  calls: RecordedCall[];
  captures: Record<string, Capture>;
}
