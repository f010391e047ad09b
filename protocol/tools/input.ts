import { z } from "zod";
import { actionInput, actionOutput, defineTools } from "../define.js";
import { button, dpadDirection, imeAction, keyboardKey, remoteButton } from "../models/input.js";
import { observedElement } from "../models/observation.js";
import { bounds } from "../models/screen.js";
import {
  NAME_ONE_ELEMENT,
  namesOneElement,
  selector,
  selectorShape,
  target,
  targetShape,
  warningsShape,
} from "../models/selector.js";

const coordinate = z.number().min(0);
const gestureMs = z.number().min(1).max(20_000);
const typedText = z
  .string()
  .max(100_000)
  .refine((text) => !/\p{Surrogate}/u.test(text), "holds half of a surrogate pair, which is not text");
const field = z
  .object({ ...selectorShape, index: targetShape.index })
  .refine(namesOneElement, NAME_ONE_ELEMENT)
  .optional()
  .describe("The field; the focused one by default");
const orientation = z.enum(["portrait", "landscape", "reverse_portrait", "reverse_landscape"]);
const targetType = z.enum(["screen", "element"]);
const swipeLine = { x1: z.number(), y1: z.number(), x2: z.number(), y2: z.number(), duration: z.number() };
const gestureArea = {
  autoTarget: z.boolean().default(true).describe("Without a container, aim at the largest fitting element"),
  includeSystemInsets: z.boolean().optional().describe("Use the screen's edges too"),
};
const verified = z.boolean().describe("The field was read back and holds what it should");

export const inputTools = defineTools({
  tapOn: {
    group: "input",
    description: "Tap an element, named by one of text, elementId, ref. Waits until it is ready.",
    effect: "changes",
    needs: ["readScreen", "tap"],
    input: actionInput({
      ...targetShape,
      action: z.enum(["tap", "doubleTap", "longPress", "focus"]).default("tap"),
      duration: gestureMs.optional().describe("ms of a long press"),
      searchUntil: z.object({ duration: z.number().min(0).max(120_000).optional() }).optional(),
      selectionStrategy: z.enum(["first", "random"]).optional(),
    }).refine(namesOneElement, NAME_ONE_ELEMENT),
    output: actionOutput({
      action: z.string(),
      x: z.number(),
      y: z.number(),
      element: observedElement.optional().describe("With the debug flag"),
      candidates: z.array(observedElement).optional().describe("With the debug flag: every equal match"),
      selectedElement: z.object({
        text: z.string(),
        resourceId: z.string(),
        bounds: bounds.extend({ centerX: z.number(), centerY: z.number() }),
        indexInMatches: z.number(),
        totalMatches: z.number(),
        selectionStrategy: z.string(),
      }),
      checked: z.boolean().optional().describe("Of a switch or a checkbox, read back after the tap"),
      ...warningsShape,
    }),
  },
  tapAt: {
    group: "input",
    description: "Tap a point: pixels on Android, points on iOS.",
    effect: "changes",
    needs: ["tap"],
    input: actionInput({
      x: coordinate,
      y: coordinate,
      action: z.enum(["tap", "doubleTap", "longPress"]).default("tap"),
      duration: gestureMs.optional().describe("ms of a long press"),
    }),
    output: actionOutput({ x: z.number(), y: z.number() }),
  },
  swipeOn: {
    group: "input",
    description: "Swipe the finger in a direction (up shows what is below). With lookFor, repeat until it shows.",
    effect: "changes",
    needs: ["readScreen", "swipe"],
    timeoutMs: 120_000,
    input: actionInput({
      direction: z.enum(["up", "down", "left", "right"]),
      container: selector.optional(),
      lookFor: selector.optional(),
      speed: z.enum(["slow", "normal", "fast"]).optional(),
      gestureType: z.enum(["swipeFingerTowardsDirection", "scrollTowardsDirection"]).optional(),
      ...gestureArea,
      boomerang: z.boolean().optional().describe("Swipe back again"),
      apexPause: z.number().min(0).max(20_000).optional().describe("ms before the swipe back; 100 by default"),
      returnSpeed: z.number().min(0.1).max(100).optional().describe("Of the swipe back, as a multiple; 1 by default"),
    })
      .refine(
        ({ boomerang, lookFor }) => !(boomerang && lookFor),
        "boomerang undoes each swipe, so leave out it or lookFor",
      )
      .refine(
        ({ boomerang, apexPause, returnSpeed }) => boomerang || (apexPause ?? returnSpeed) === undefined,
        "apexPause and returnSpeed need boomerang: true",
      ),
    output: actionOutput({
      targetType,
      ...swipeLine,
      found: z.boolean().optional(),
      scrollIterations: z.number().optional(),
      ref: z.string().optional().describe("Of the element that was looked for"),
      ...warningsShape,
    }),
  },
  swipeAt: {
    group: "input",
    description: "Swipe from one point to another.",
    effect: "changes",
    needs: ["swipe"],
    input: actionInput({
      x1: coordinate,
      y1: coordinate,
      x2: coordinate,
      y2: coordinate,
      duration: gestureMs.default(300).describe("ms"),
    }),
    output: actionOutput(swipeLine),
  },
  dragAndDrop: {
    group: "input",
    description: "Press one element, drag it onto another and let go.",
    effect: "changes",
    needs: ["readScreen", "drag"],
    input: actionInput({
      source: target,
      target,
      pressDurationMs: gestureMs.default(600),
      dragDurationMs: gestureMs.default(300),
      holdDurationMs: gestureMs.default(100),
    }),
    output: actionOutput({ duration: z.number(), distance: z.number(), ...warningsShape }),
  },
  pinchOn: {
    group: "input",
    description: "Pinch with two fingers: out spreads them (zoom in), in closes them (zoom out).",
    effect: "changes",
    needs: ["readScreen", "pinch"],
    input: actionInput({
      direction: z.enum(["in", "out"]),
      container: selector.optional(),
      centerX: coordinate.optional().describe("Between the fingers; the middle of the target by default"),
      centerY: coordinate.optional(),
      distanceStart: z.number().positive().optional().describe("Between the fingers"),
      distanceEnd: z.number().positive().optional(),
      scale: z.number().positive().optional().describe("distanceEnd over distanceStart"),
      duration: gestureMs.default(300).describe("ms"),
      rotationDegrees: z.number().min(-360).max(360).optional(),
      ...gestureArea,
    }),
    output: actionOutput({
      direction: z.string(),
      distanceStart: z.number(),
      distanceEnd: z.number(),
      duration: z.number(),
      centerX: z.number(),
      centerY: z.number(),
      targetType,
      ...warningsShape,
    }),
  },
  inputText: {
    group: "input",
    description: "Type text into a field and check that it arrived. Appends, unless clear.",
    effect: "changes",
    needs: ["readScreen", "typeText"],
    input: actionInput({
      text: typedText,
      field,
      clear: z.boolean().optional().describe("Empty it first"),
      imeAction: imeAction.optional(),
    }),
    output: actionOutput({
      text: z.string().optional().describe("Absent unless the field is known not to be a password"),
      value: z.string().optional().describe("All that the field then held; absent like text"),
      imeAction: imeAction.optional(),
      verified,
      ...warningsShape,
    }),
  },
  clearText: {
    group: "input",
    description: "Empty a field.",
    effect: "changes",
    needs: ["readScreen", "clearText"],
    input: actionInput({ field }),
    output: actionOutput({ verified, ...warningsShape }),
  },
  selectAllText: {
    group: "input",
    description: "Select all the text of a field.",
    effect: "changes",
    needs: ["readScreen", "selectAll"],
    input: actionInput({ field }),
    output: actionOutput(warningsShape),
  },
  imeAction: {
    group: "input",
    description: "Press the keyboard's action key.",
    effect: "changes",
    needs: ["imeAction"],
    input: actionInput({ action: imeAction }),
    output: actionOutput({ action: imeAction }),
  },
  pressButton: {
    group: "input",
    description: "Press a button of the device.",
    effect: "changes",
    needs: ["pressButton"],
    input: actionInput({ button }),
    output: actionOutput({ button, keyCode: z.number().optional() }),
  },
  pressKey: {
    group: "input",
    description: "Press a key of the keyboard or of a remote control, or a button of the device.",
    effect: "changes",
    needs: [],
    input: actionInput({
      key: z.enum([...keyboardKey.options, ...button.options, ...dpadDirection.options, ...remoteButton.options]),
      times: z.number().int().min(1).max(1000).optional(),
    }),
    output: actionOutput({ key: z.string(), keyCode: z.number().optional() }),
  },
  homeScreen: {
    group: "input",
    description: "Go to the home screen.",
    effect: "changes",
    needs: ["pressButton"],
    input: actionInput({}),
    output: actionOutput({ navigationMethod: z.string() }),
  },
  recentApps: {
    group: "input",
    description: "Open the list of recent apps.",
    effect: "changes",
    needs: ["pressButton"],
    input: actionInput({}),
    output: actionOutput({}),
  },
  rotate: {
    group: "input",
    description: "Turn the device, and check that the screen followed.",
    effect: "changes",
    needs: ["readScreen", "rotate"],
    input: actionInput({ orientation }),
    output: actionOutput({
      orientation,
      value: z.number().describe("Quarter turns from portrait"),
      previousOrientation: orientation,
      currentOrientation: orientation,
      rotationPerformed: z.boolean(),
    }),
  },
  shake: {
    group: "input",
    description: "Shake the device.",
    effect: "changes",
    needs: ["shake"],
    input: actionInput({
      duration: gestureMs.default(1000).describe("ms"),
      intensity: z.number().positive().max(1000).default(100),
    }),
    output: actionOutput({ duration: z.number(), intensity: z.number() }),
  },
  clipboard: {
    group: "input",
    description: "Copy text to the device's clipboard, get it, clear it, or paste it into the focused field.",
    effect: "changes",
    needs: [],
    input: actionInput({
      action: z.enum(["copy", "paste", "clear", "get"]),
      text: typedText.optional().describe("For copy"),
    }).refine(({ action, text }) => action !== "copy" || text !== undefined, "copy needs text"),
    output: actionOutput({ action: z.string(), text: z.string().optional().describe("For get") }),
  },
  keyboard: {
    group: "input",
    description: "Open or close the soft keyboard, or tell whether it is up.",
    effect: "changes",
    needs: ["readScreen"],
    input: actionInput({ action: z.enum(["open", "close", "detect"]) }),
    output: actionOutput({ open: z.boolean(), bounds: bounds.optional(), ...warningsShape }),
  },
});
