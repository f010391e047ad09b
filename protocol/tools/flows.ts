import { z } from "zod";
import { defineTools, onDevice } from "../define.js";
import { MAX_TIMEOUT_MS } from "../envelope.js";
import { flowSelector } from "../models/flow-selector.js";
import { bounds } from "../models/screen.js";
import { warningsShape } from "../models/selector.js";

const TIMEOUT_MS = 120_000;
const ms = z.number().min(0).max(MAX_TIMEOUT_MS);

const spot = z.object({
  x: z.number(),
  y: z.number(),
  percent: z.boolean().optional().describe("Of the width and the height"),
});
/** A point of the screen or of an element, from its top left corner. */
export type Spot = z.infer<typeof spot>;

const direction = z.enum(["up", "down", "left", "right"]).describe("Of the finger");
export type SwipeDirection = z.infer<typeof direction>;

const search = z.object({
  element: flowSelector,
  timeout: ms.default(17_000).describe("ms to wait for it, once the screen has settled"),
  clickableFirst: z.boolean().optional().describe("Of several matches, take the first that is clickable"),
});
/** What to look for, and for how long. */
export type Search = z.infer<typeof search>;

const settleTimeout = ms.optional().describe("The most ms that later calls wait for the screen to settle after this");
const done = z.object({ message: z.string(), ...warningsShape });

/** What the interpreter of Maestro flows asks of a device. They match and wait by Maestro's rules, not handset's. */
export const flowTools = defineTools({
  flowPrepare: {
    group: "flows",
    description: "For Maestro flows: begin what the first read of the screen would wait for, and answer at once.",
    effect: "reads",
    needs: [],
    unrecorded: true,
    input: onDevice({}),
    output: done,
  },
  flowFind: {
    group: "flows",
    description: "For Maestro flows: wait until an element is visible, or until it has not been for 500 ms.",
    effect: "reads",
    needs: ["readScreen"],
    timeoutMs: TIMEOUT_MS,
    input: onDevice({
      ...search.shape,
      state: z.enum(["visible", "atRest", "notVisible"]).default("visible"),
      onlyAsk: z.boolean().optional().describe("Answer with holds: false, in place of failing"),
    }),
    output: done.extend({
      holds: z.boolean(),
      settled: z.boolean().describe("The screen has been still since the last action"),
      text: z.string().optional().describe("Its text, else its hint, else its label"),
      bounds: bounds.optional(),
    }),
  },
  flowSettle: {
    group: "flows",
    description: "For Maestro flows: wait until the screen is still after the last action. It never fails for that.",
    effect: "reads",
    needs: [],
    timeoutMs: TIMEOUT_MS,
    input: onDevice({
      pictureTimeout: ms.optional().describe("Compare screenshots, not trees, for up to this many ms"),
    }),
    output: done.extend({
      keyboard: z.boolean().optional().describe("Whether it is up; absent when no tree was read"),
    }),
  },
  flowTap: {
    group: "flows",
    description: "For Maestro flows: tap an element once it is at rest, covered or not, or a point of the screen.",
    effect: "changes",
    needs: ["tap"],
    timeoutMs: TIMEOUT_MS,
    input: onDevice({
      ...search.shape,
      element: flowSelector.optional(),
      point: spot.optional().describe("Of the element, or else of the screen; the centre by default"),
      action: z.enum(["tap", "doubleTap", "longPress"]).default("tap"),
      repeat: z.number().int().min(1).max(10_000).default(1),
      delay: ms.default(100).describe("ms from one tap to the next"),
      retryIfSame: z.enum(["tree", "picture"]).optional().describe("Tap once more if this has not changed"),
      waitUntilUncovered: z.boolean().optional().describe("For up to 10 s"),
      settleTimeout,
    }),
    output: done,
  },
  flowSwipe: {
    group: "flows",
    description: "For Maestro flows: swipe from an element or a point, to a point or towards an edge.",
    effect: "changes",
    needs: ["swipe"],
    timeoutMs: TIMEOUT_MS,
    input: onDevice({
      ...search.shape,
      element: flowSelector.optional(),
      from: spot.optional().describe("Of the element, or else of the screen; the centre by default"),
      to: z.union([spot, direction]).describe("A point of the screen, or a direction: a tenth from that edge"),
      duration: ms.default(400),
      settleTimeout,
    }),
    output: done,
  },
  flowScroll: {
    group: "flows",
    description: "For Maestro flows: swipe from the centre until an element is visible.",
    effect: "changes",
    needs: ["readScreen", "swipe"],
    timeoutMs: TIMEOUT_MS,
    input: onDevice({
      ...search.shape,
      direction,
      duration: ms.default(601).describe("ms of each swipe"),
      whole: z.boolean().optional().describe("All of it must be on the screen"),
      center: z.boolean().optional().describe("Swipe up to five more times to bring it near the centre"),
      settleTimeout,
    }),
    output: done,
  },
  flowType: {
    group: "flows",
    description: "For Maestro flows: type into whatever has the focus, or erase there. Nothing is read back.",
    effect: "changes",
    needs: ["typeText"],
    timeoutMs: TIMEOUT_MS,
    input: onDevice({
      text: z.string().max(100_000).optional(),
      erase: z.number().int().min(0).max(1000).optional().describe("This many backspaces"),
    }).refine(({ text, erase }) => (text === undefined) !== (erase === undefined), "give either text or erase"),
    output: done,
  },
});
