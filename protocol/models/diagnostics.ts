import { z } from "zod";
import { resultPath } from "../define.js";
import { platform } from "./device.js";

/** Rising in severity. */
export const logLevel = z.enum(["verbose", "debug", "info", "warn", "error", "fatal"]);
export type LogLevel = z.infer<typeof logLevel>;

export const logEntry = z.object({
  time: z.number().describe("Epoch milliseconds"),
  level: logLevel,
  message: z.string(),
  tag: z.string().optional().describe("The logcat tag, or the subsystem and category"),
  process: z.string().optional(),
  pid: z.number().optional(),
});
export type LogEntry = z.infer<typeof logEntry>;

export const crashReport = z.object({
  name: z.string().describe("Names the report in later calls"),
  time: z.number().describe("Epoch milliseconds"),
  appId: z.string().optional(),
  process: z.string().optional(),
  pid: z.number().optional(),
  summary: z.string().optional(),
});
export type CrashReport = z.infer<typeof crashReport>;

export const recordingInfo = z.object({
  recordingId: z.string(),
  kind: z.enum(["video", "instruments"]),
  state: z.enum(["recording", "finished", "failed"]),
  filePath: resultPath.describe("It is there once the recording has finished"),
  deviceId: z.string(),
  platform,
  sessionId: z.string().optional(),
  outputName: z.string().optional(),
  startedAt: z.number().describe("Epoch milliseconds"),
  durationMs: z.number().optional(),
  sizeBytes: z.number().optional(),
  error: z.string().optional(),
});
export type RecordingInfo = z.infer<typeof recordingInfo>;

export const testResult = z.object({
  className: z.string(),
  methodName: z.string(),
  status: z.enum(["passed", "failed", "crashed", "skipped"]),
  durationMs: z.number(),
  failure: z.object({ message: z.string(), file: z.string().optional(), line: z.number().optional() }).optional(),
});
export type TestResult = z.infer<typeof testResult>;
