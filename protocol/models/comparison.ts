import { z } from "zod";
import { inputPath, outputPath, resultPath } from "../define.js";
import { bounds } from "./screen.js";
import { target } from "./selector.js";

const MAX_MASKS = 50;

/** How a picture is compared with its baseline, by the tool and by a plan's expectation. */
export const comparisonShape = {
  baseline: inputPath.describe("The PNG to compare with. With update, it need not exist"),
  threshold: z.number().min(0).max(100).optional().describe("The percentage of pixels that may differ; 0 by default"),
  colorTolerance: z
    .number()
    .min(0)
    .max(1)
    .optional()
    .describe("How far a pixel's color may be off, where 1 is from black to white; 0.02 by default"),
  masks: z.array(target).max(MAX_MASKS).optional().describe("Elements to ignore. Each stands for all of its matches"),
  includeStatusBar: z.boolean().optional().describe("Compare the status bar too"),
  update: z.boolean().optional().describe("Write the baseline from the screen, in place of comparing"),
  outputDir: outputPath.optional().describe("The folder for the pictures of a difference; the artifacts by default"),
};
export type Comparison = z.output<z.ZodObject<typeof comparisonShape>>;

/** A `picture_mismatch` failure has these fields too. */
export const comparisonResultShape = {
  differentPixels: z.number().optional(),
  differentPercent: z.number().optional().describe("Of the pixels that are not ignored"),
  area: bounds.optional().describe("Around the different pixels, in the units of bounds and gestures"),
  updated: resultPath.optional().describe("The baseline, when it was written"),
  expected: resultPath.optional().describe("In a failure: a copy of the baseline"),
  actual: resultPath.optional().describe("In a failure: what the screen showed"),
  difference: resultPath.optional().describe("In a failure: what differs in red, and what was ignored in blue"),
};
export type ComparisonResult = z.output<z.ZodObject<typeof comparisonResultShape>>;
