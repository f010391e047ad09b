import { z } from "zod";
import { defineTools, onDevice, outputPath, pageInput, pageOutput } from "../define.js";
import { appId, argument } from "../models/apps.js";
import { crashReport, logEntry, logLevel, recordingInfo } from "../models/diagnostics.js";

const time = z.number().min(0).max(8.64e15).describe("Epoch milliseconds");
const crashName = argument.min(1).max(1024).describe("From listCrashes");

const recordingInput = {
  action: z.enum(["start", "stop", "status"]),
  recordingId: z.string().optional().describe("For stop and status; the device's latest by default"),
  path: outputPath.optional().describe("Where it ends up; among the artifacts by default"),
  overwrite: z.boolean().optional().describe("Replace a file of that name"),
  outputName: z.string().min(1).max(80).optional().describe("A label, which also ends an artifact's name"),
  maxDuration: z
    .number()
    .positive()
    .max(86_400)
    .optional()
    .describe("Seconds until it stops by itself; 3600 by default"),
};
const recordingOutput = z.object({
  message: z.string(),
  action: recordingInput.action,
  count: z.number(),
  recordings: z.array(recordingInfo.extend({ outputPath: z.string().describe("Another name for filePath") })),
});

export const diagnosticTools = defineTools({
  readLogs: {
    group: "diagnostics",
    description: "Searches the device's log, oldest first.",
    effect: "reads",
    needs: ["readLogs"],
    concurrent: true,
    timeoutMs: 120_000,
    input: onDevice({
      appId: appId.optional().describe("Only this app's entries"),
      level: logLevel.optional().describe("The least severe level"),
      since: time.optional(),
      until: time.optional(),
      text: z.string().max(1024).optional().describe("Only entries that contain this, in any letter case"),
      tail: z.number().int().min(1).max(5000).optional().describe("Only the newest entries, this many, in one page"),
      ...pageInput,
    }),
    output: z.object({
      entries: z.array(logEntry),
      warnings: z.array(z.string()).optional().describe("Which entries cannot be had"),
      ...pageOutput,
    }),
  },
  listCrashes: {
    group: "diagnostics",
    description: "Lists crash reports, newest first.",
    effect: "reads",
    needs: ["listCrashes"],
    input: onDevice({ appId: appId.optional(), since: time.optional(), ...pageInput }),
    output: z.object({ crashes: z.array(crashReport), ...pageOutput }),
  },
  readCrash: {
    group: "diagnostics",
    description: "The text of a crash report.",
    effect: "reads",
    needs: ["readCrash", "listCrashes"],
    input: onDevice({
      name: crashName.optional().describe("From listCrashes; the newest by default"),
      appId: appId.optional().describe("Without a name: this app's newest"),
    }),
    output: z.object({ name: z.string(), report: z.string() }),
  },
  deleteCrashes: {
    group: "diagnostics",
    description: "Deletes one crash report, an app's, or all.",
    effect: "destroys",
    needs: ["deleteCrashes"],
    input: onDevice({
      name: crashName.optional(),
      appId: appId.optional().describe("Every report of this app"),
      all: z.boolean().optional().describe("Every report"),
    }).refine(
      ({ name, appId, all }) => [name, appId, all].filter(Boolean).length === 1,
      "give exactly one of name, appId and all",
    ),
    output: z.object({ message: z.string(), deleted: z.number() }),
  },
  videoRecording: {
    group: "diagnostics",
    description: "Starts or stops a video of the screen. It is also finished when the lease ends.",
    effect: "changes",
    needs: ["recordVideo"],
    timeoutMs: 300_000,
    input: onDevice({ ...recordingInput, format: z.enum(["mp4"]).optional() }),
    output: recordingOutput,
  },
  recordInstruments: {
    group: "diagnostics",
    description: "Starts or stops an Instruments trace. It is also finished when the lease ends.",
    effect: "changes",
    needs: ["recordInstruments"],
    timeoutMs: 300_000,
    input: onDevice({
      ...recordingInput,
      template: argument.min(1).max(1024).default("Time Profiler").describe("An Instruments template"),
      appId: appId.optional().describe("The app to trace; every process by default"),
    }),
    output: recordingOutput,
  },
  listRecordings: {
    group: "diagnostics",
    description: "Lists recent videos and traces, newest first, also those of leases that have ended.",
    effect: "reads",
    input: z.object({
      recordingId: z.string().optional(),
      deviceId: z.string().optional(),
      sessionId: z.string().optional().describe("Only those that this lease made"),
      ...pageInput,
    }),
    output: z.object({ recordings: z.array(recordingInfo), ...pageOutput }),
  },
});
