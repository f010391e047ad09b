import { z } from "zod";
import { defineTools, inputPath, onDevice, outputPath, resultPath } from "../define.js";
import { bounds } from "../models/screen.js";

/** None of them types: a history masks what `inputText` was given, and would not find it inside another tool's arguments. */
const ACTIONS = [
  "tapOn",
  "tapAt",
  "swipeOn",
  "swipeAt",
  "dragAndDrop",
  "pinchOn",
  "imeAction",
  "pressButton",
  "homeScreen",
  "recentApps",
  "keyboard",
  "rotate",
  "shake",
  "launchApp",
  "openLink",
  "setAppearance",
  "setTextSize",
] as const;

const search = {
  minMs: z.number().min(1).max(1000).default(16).describe("The shortest absence that counts"),
  maxMs: z.number().min(1).max(1000).default(200).describe("The longest absence that counts"),
  output: outputPath.optional().describe("A new folder for the pictures; among the artifacts by default"),
};

const flicker = z.object({
  startMs: z.number().describe("When the picture left, from the video's first frame"),
  endMs: z.number().describe("When it was back"),
  durationMs: z.number(),
  frames: z.number().describe("How many different frames showed meanwhile"),
  area: bounds.describe("What left, in the video's pixels"),
  similarity: z.number().describe("Of that area to how it was before: 1 is the same, 0 is nothing in common"),
  pictures: z
    .object({ before: resultPath, during: resultPath, after: resultPath })
    .optional()
    .describe("Of the first 10"),
});
export type Flicker = z.infer<typeof flicker>;

const flickerReport = z.object({
  message: z.string(),
  count: z.number().describe("How many times it flickered"),
  flickers: z.array(flicker).describe("The first 100"),
  frames: z.number().describe("How many frames the video has"),
  durationMs: z.number().describe("From its first frame to its last"),
  width: z.number(),
  height: z.number(),
  warnings: z.array(z.string()).optional(),
});
export type FlickerReport = z.infer<typeof flickerReport>;

export const flickerTools = defineTools({
  detectFlicker: {
    group: "diagnostics",
    description:
      "Records the screen, for some seconds or around an action, and reports what left and came back within 200 ms.",
    effect: "changes",
    needs: ["recordVideo"],
    concurrent: true,
    timeoutMs: 600_000,
    input: onDevice({
      seconds: z.number().positive().max(120).optional().describe("How long to record: 5, or 2 after an action"),
      action: z.enum(ACTIONS).optional().describe("A tool to run while it records"),
      actionArgs: z.record(z.string(), z.unknown()).optional().describe("The action's arguments"),
      ...search,
    }),
    output: flickerReport.extend({
      video: resultPath.describe("The recording"),
      actionAtMs: z.number().optional().describe("About when the action began, from the video's first frame"),
    }),
  },
  detectFlickerInVideo: {
    group: "diagnostics",
    description: "Reads a video file, and reports what left and came back within 200 ms.",
    effect: "reads",
    timeoutMs: 600_000,
    input: z.object({ path: inputPath.describe("The video"), ...search }),
    output: flickerReport,
  },
});
