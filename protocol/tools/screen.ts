import { z } from "zod";
import { actionInput, actionOutput, defineTools, onDevice, outputPath, resultPath } from "../define.js";
import { comparisonResultShape, comparisonShape } from "../models/comparison.js";
import { auditViolation, observation, observedElement } from "../models/observation.js";
import { appTrouble } from "../models/screen.js";
import {
  NAME_ONE_ELEMENT,
  namesOneElement,
  selectorShape,
  type Target,
  targetShape,
  warningsShape,
} from "../models/selector.js";

const MAX_WAIT_MS = 120_000;
const waitMs = z.number().min(0).max(MAX_WAIT_MS);
const timeout = waitMs.default(5000).describe("ms");

function namesOneElementOrNone(given: Target): boolean {
  const { text, elementId, ref, container, index } = given;
  return namesOneElement(given) || (text ?? elementId ?? ref ?? container ?? index) === undefined;
}

export const screenTools = defineTools({
  snapshot: {
    group: "screen",
    description: "Read the screen as an outline: a line for each element, with a ref such as e12 to act on.",
    effect: "reads",
    needs: ["readScreen"],
    input: onDevice({}),
    output: z.object({ outline: z.string(), trouble: appTrouble.optional() }),
  },
  observe: {
    group: "screen",
    description: "Read the screen's whole element tree, in AutoMobile's shape. Far larger than a snapshot.",
    effect: "reads",
    needs: ["readScreen"],
    timeoutMs: MAX_WAIT_MS + 30_000,
    input: onDevice({
      waitFor: z
        .object({ ...targetShape, timeout })
        .refine(namesOneElement, NAME_ONE_ELEMENT)
        .optional()
        .describe("Read until this element appears"),
      raw: z.boolean().default(false).describe("Keep the elements that are off the screen or have no size"),
    }),
    output: observation.extend({
      awaitedElement: observedElement.optional(),
      awaitDuration: z.number().optional(),
      awaitTimeout: z.boolean().optional(),
      accessibilityAudit: z.object({ violations: z.array(auditViolation) }).optional(),
      ...warningsShape,
    }),
  },
  screenshot: {
    group: "screen",
    description: "Take a picture of the screen. Divide its pixels by the answer's scale to get tap points.",
    effect: "reads",
    needs: ["screenshot"],
    input: onDevice({
      format: z.enum(["png", "jpeg"]).optional(),
      maxWidth: z.number().int().min(16).optional(),
      marks: z.boolean().optional().describe("Draw each control's ref on it"),
      path: outputPath.optional().describe("Save it here instead"),
    }),
    output: z.object({
      format: z.enum(["png", "jpeg"]),
      width: z.number().describe("Of the picture, in pixels"),
      height: z.number(),
      scale: z.number().describe("Picture pixels for each unit of bounds and gestures"),
      screenSize: z.object({ width: z.number(), height: z.number() }).describe("In the units of bounds and gestures"),
      bytes: z.number(),
      path: resultPath.optional(),
      marks: z.array(z.string()).optional().describe("The refs that are drawn"),
      ...warningsShape,
    }),
  },
  compare: {
    group: "screen",
    description:
      "Compare the screen, or one element, with a baseline PNG once it is at rest. The status bar is ignored. " +
      "A difference fails, and leaves the expected, actual and difference pictures.",
    effect: "reads",
    needs: ["screenshot", "readScreen"],
    timeoutMs: MAX_WAIT_MS + 30_000,
    input: onDevice({
      ...comparisonShape,
      ...targetShape,
      timeout: waitMs.default(3000).describe("ms to wait for a match"),
    }).refine(
      namesOneElementOrNone,
      "give one of text, elementId and ref for an element, or nothing of an element for the screen",
    ),
    output: z.object({ message: z.string(), ...comparisonResultShape, ...warningsShape }),
  },
  waitFor: {
    group: "screen",
    description: "Wait until an element (one of text, elementId, ref) appears, disappears or has some text.",
    effect: "reads",
    needs: ["readScreen"],
    timeoutMs: MAX_WAIT_MS + 30_000,
    input: actionInput({
      ...selectorShape,
      container: targetShape.container,
      state: z.enum(["appears", "disappears"]).default("appears"),
      hasText: z.string().min(1).max(2000).optional(),
      timeout,
    }).refine(namesOneElement, NAME_ONE_ELEMENT),
    output: actionOutput({ waitedMs: z.number(), element: observedElement.optional(), ...warningsShape }),
  },
  elementAt: {
    group: "screen",
    description: "Describe the element at a point.",
    effect: "reads",
    needs: ["readScreen"],
    input: onDevice({ x: z.number().min(0), y: z.number().min(0) }),
    output: z.object({
      element: observedElement,
      ref: z.string().optional(),
      selector: z.record(z.string(), z.unknown()).optional().describe("Arguments for tapOn that find it again"),
    }),
  },
});
