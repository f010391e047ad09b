import { z } from "zod";
import { defineTools, hostPath, onDevice, pageInput, pageOutput, sessionId } from "../define.js";
import { MAX_TIMEOUT_MS } from "../envelope.js";
import { appId } from "../models/apps.js";
import { comparisonResultShape } from "../models/comparison.js";
import { platform } from "../models/device.js";
import { namedEnvironment } from "../models/environment.js";
import { warningsShape } from "../models/selector.js";
import {
  expectationShape,
  explanation,
  NAME_THE_BASELINE,
  NAME_THE_SUBJECT,
  namesItsBaseline,
  namesItsSubject,
  planSteps,
  testMetadata,
} from "../plan.js";
import { capture, givenSource, history, recordedCall, stepTag } from "../plan-history.js";

/** Five minutes to get devices, and ten to run. */
const PLAN_TIMEOUT_MS = 900_000;
/** A history is read once its pictures are converted, which on a busy machine takes long. */
const HISTORY_TIMEOUT_MS = 600_000;
const waitMs = z.number().min(1).max(MAX_TIMEOUT_MS);
const skippedSteps = z
  .number()
  .optional()
  .describe("Optional steps that failed, and those whose condition did not hold");
const stepName = z.string().min(1).max(256);

const ofHistory = {
  sessionUuid: sessionId.describe("A session, live or past"),
  historyId: z.number().int().min(1).optional().describe("One of its earlier leases; the latest by default"),
};

export const planTools = defineTools({
  executePlan: {
    group: "plans",
    description: "Run a YAML plan: validate all of it, lease its devices, run its steps, then release the devices.",
    effect: "changes",
    timeoutMs: PLAN_TIMEOUT_MS,
    input: onDevice({
      planContent: z.string().describe("YAML, or base64: followed by its base64"),
      planPath: hostPath.optional().describe("Where it was read from: named in errors, and the base of relative paths"),
      parameters: z.record(z.string(), z.string()).optional().describe("Values for the plan's placeholders"),
      environment: namedEnvironment.optional().describe("Its variables are parameters, and its app is launched in it"),
      startStep: z
        .number()
        .int()
        .default(0)
        .describe(
          "From 0. Inside a when, the screen is not asked again; inside a while, that round is finished and the loop goes on",
        ),
      devices: z.array(z.string()).optional().describe("Must equal the plan's labels"),
      device: z
        .string()
        .min(1)
        .optional()
        .describe(
          "The label that has the call's session; A or the first by default. Another, such as B, has the session <session>:B",
        ),
      deviceAllocationTimeoutMs: waitMs.default(300_000),
      abortStrategy: z
        .enum(["immediate", "finish-current-step"])
        .default("immediate")
        .describe("What the other devices do when one fails"),
      cleanupAppId: appId
        .optional()
        .describe("Stopped afterwards, pass or fail. If that fails or takes over 20 s, it is only a warning"),
      cleanupClearAppData: z.boolean().optional().describe("Also wipe that app's data"),
      testMetadata: testMetadata.optional().describe("Records the run for automobile:test-timings"),
      keepSession: z.boolean().optional().describe("Do not release sessionUuid's lease afterwards"),
      trace: z.boolean().default(true).describe("Keep the tree and a screenshot of each step"),
      dryRun: z.boolean().optional().describe("Only validate"),
      allowShared: z.boolean().optional().describe("With dryRun: check a file with no name as steps to include"),
      includes: z
        .record(z.string(), z.string())
        .optional()
        .describe("The text of each included file by its absolute path. With this, none is read from disk"),
    }),
    output: z.object({
      name: z.string(),
      executedSteps: z.number().describe("Those that passed, from startStep"),
      skippedSteps,
      totalSteps: z.number(),
      shared: z.boolean().optional().describe("With allowShared: it has no name, and only holds steps to include"),
      includes: z.array(z.string()).optional().describe("With dryRun: the files that it includes"),
      placeholders: z.array(z.string()).optional().describe("With dryRun: the parameters that it uses"),
      platform: platform.optional(),
      devices: z
        .array(z.object({ label: z.string().optional(), platform: platform.optional() }))
        .optional()
        .describe("With dryRun: what it would lease"),
      sessionUuid: z.string().optional().describe("Names its trace"),
      deviceId: z.string().optional(),
      deviceMapping: z.record(z.string(), z.string()).optional().describe("Each label's device"),
      durationMs: z.number().optional().describe("Without the wait for devices"),
      warnings: z.array(z.string()).optional().describe("Up to 20 about its file and 200 about steps, then a count"),
    }),
  },
  criticalSection: {
    group: "plans",
    description: "Wait until deviceCount devices have reached a lock, then run steps while the others wait their turn.",
    effect: "changes",
    timeoutMs: PLAN_TIMEOUT_MS,
    input: onDevice({
      lock: z
        .string()
        .min(1)
        .max(256)
        .describe("Shared by the whole daemon. Only one section of a lock runs at a time"),
      steps: planSteps,
      deviceCount: z
        .number()
        .int()
        .min(1)
        .max(64)
        .describe("More than a plan's own devices waits for other plans, or for clients that call this tool"),
      timeout: waitMs.default(30_000).describe("ms to wait for the other devices, from the first one's arrival"),
    }),
    output: z.object({
      lock: z.string(),
      deviceId: z.string(),
      executedSteps: z.number(),
      skippedSteps,
      totalSteps: z.number(),
      ...warningsShape,
    }),
  },
  expect: {
    group: "plans",
    description: "Check the screen, and fail unless it is as expected in time. An exported plan repeats the check.",
    effect: "reads",
    needs: ["readScreen"],
    timeoutMs: 150_000,
    input: onDevice(expectationShape)
      .refine(namesItsSubject, NAME_THE_SUBJECT)
      .refine(namesItsBaseline, NAME_THE_BASELINE),
    output: z.object({ message: z.string(), ...comparisonResultShape, ...warningsShape }),
  },
  exportPlan: {
    group: "plans",
    description: "Turn what a session did into a plan that replays it. Passwords become parameters.",
    effect: "reads",
    timeoutMs: HISTORY_TIMEOUT_MS,
    input: z.object({
      ...ofHistory,
      planName: z
        .string()
        .min(1)
        .max(256)
        .optional()
        .describe("By default the session's id, or its app and device if the id has a UUID"),
      planPath: hostPath
        .optional()
        .describe(
          "Where it will be saved, so that its paths can be relative. Without it they stay absolute, with a warning",
        ),
    }),
    output: z.object({
      planName: z.string(),
      planContent: z.string().describe("YAML"),
      stepCount: z.number(),
      durationMs: z.number(),
      parameters: z.array(z.string()).describe("Each needs a value when the plan runs"),
      warnings: z.array(z.string()).describe("The calls that were left out, or may not replay"),
    }),
  },
  getHistory: {
    group: "plans",
    description:
      "List a session's calls, oldest first, with what each waited for and how it ended. A page of large calls is shorter than its limit.",
    effect: "reads",
    timeoutMs: HISTORY_TIMEOUT_MS,
    input: z.object({
      ...ofHistory,
      captures: z.boolean().optional().describe("Add a trace's screenshots, trees and logs, which are large"),
      ...pageInput,
    }),
    output: z.object({
      history,
      calls: z.array(recordedCall),
      captures: z.record(z.string(), capture).optional().describe("Those that are still kept"),
      ...pageOutput,
    }),
  },
  annotateHistory: {
    group: "plans",
    description: "Tell a lease's history which step its calls belong to. For a client that runs a test's steps itself.",
    effect: "reads",
    input: z.object({
      sessionUuid: sessionId.describe("A live session"),
      name: z.string().min(1).optional().describe("Begins a run of this name"),
      step: stepTag.optional().describe("The step of the calls that follow"),
      failed: z
        .object({ tool: stepName, error: z.string(), code: stepName.optional(), explanation: explanation.optional() })
        .optional()
        .describe("The step failed, though none of its calls did"),
      passed: z.object({ tool: stepName }).optional().describe("The step passed, and needed no call"),
      skipped: z.object({ tool: stepName, reason: z.string() }).optional().describe("The step was not run"),
      result: z.object({ success: z.boolean(), error: z.string().optional() }).optional().describe("Ends the run"),
      timing: z
        .object({ testMetadata, durationMs: z.number().min(0) })
        .optional()
        .describe("With result: records the run for automobile:test-timings"),
      sources: z.array(givenSource).max(1000).optional().describe("With result: the run's files, the main one first"),
    }),
    output: z.object({ historyId: z.number() }),
  },
  listHistories: {
    group: "plans",
    description: "List the leases whose calls are kept, newest first.",
    effect: "reads",
    input: z.object({ sessionUuid: sessionId.optional().describe("Only this session's"), ...pageInput }),
    output: z.object({ histories: z.array(history), ...pageOutput }),
  },
});
