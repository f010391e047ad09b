import { z } from "zod";
import { appId } from "./models/apps.js";
import { permission } from "./models/device-state.js";
import { bounds, screen } from "./models/screen.js";

const MAX_ELEMENTS = 20_000;

const value = z.union([z.string(), z.number(), z.boolean()], { error: "must be text, a number, true or false" });
export type AppValue = z.infer<typeof value>;

/** YAML reads `text: 404` as a number, which its author means as text. */
const words = z
  .union([z.string(), z.number()], { error: 'must be text; quote it if it starts with {{, as in "{{name}}"' })
  .transform(String);
const milliseconds = z.number().min(0).max(600_000);

export const MOTION_DEFAULTS = {
  readMs: 40,
  touchMs: 60,
  slideMs: 400,
  transitionMs: 350,
  windowMs: 300,
  jitter: 0,
  seed: 1,
};

const motionSettings = z.strictObject({
  readMs: milliseconds.optional().describe("How long a read takes; the tree is that of some moment within it"),
  touchMs: milliseconds
    .optional()
    .describe("How long after it is sent a touch lands. The gesture then takes its own duration"),
  slideMs: milliseconds.optional().describe("How long a sheet, the keyboard or a late element slides"),
  transitionMs: milliseconds
    .optional()
    .describe("How long a page slides. Both pages are in the tree, and touches are swallowed"),
  windowMs: milliseconds.optional().describe("How long there is no window, after a launch and around a newWindow"),
  jitter: z
    .number()
    .min(0)
    .max(1)
    .optional()
    .describe("These times, and the delays of the app's elements and steps, vary by up to this share"),
  seed: z
    .number()
    .int()
    .optional()
    .describe("The same seed gives the same times. It does not fix when your own calls arrive"),
});
export type MotionSettings = z.infer<typeof motionSettings>;
/** Whether a device takes time and its screens move. */
export const motion = z.union([z.boolean(), motionSettings], {
  error: "must be true, false, or settings such as { jitter: 0.3, seed: 7 }",
});
export type MotionOption = z.infer<typeof motion>;

const comparison = z.strictObject({
  not: value.optional().describe("The value is anything but this"),
  contains: words.optional().describe("The value has this text in it"),
  empty: z.boolean().optional().describe("The value is empty, or is not"),
});
const condition = z
  .record(z.string(), z.union([value, comparison]))
  .describe(
    'Holds when all its entries do, as in `{ code: "1234", email: { empty: false } }`. An entry names a value, and gives what it must equal, or a comparison. ' +
      "The device supplies the values `device.platform`, `device.clipboard`, `device.latitude`, `device.longitude`, `device.online` and `device.locale`, " +
      "and for each permission one such as `permission.camera`, which is `granted`, `denied` or empty.",
  );
export type AppCondition = z.infer<typeof condition>;

/** A step's parts happen in the order in which they are declared here. */
const stepFields = z.strictObject({
  if: condition.optional().describe("The step runs only when this holds"),
  waitMs: milliseconds.optional().describe("Delays this step and those after it"),
  set: z.record(z.string(), value).optional().describe("Sets values"),
  log: words.optional().describe("Writes to the device's log and the app's console"),
  logError: words.optional().describe("The same, as an error"),
  copy: words.optional().describe("Puts this text on the clipboard"),
  toast: words
    .optional()
    .describe("Shows this text for two seconds. It is in the tree as a notice, and takes no touch"),
  back: z.literal(true).optional().describe("Closes the screen"),
  go: z.string().optional().describe("Opens this screen over the current one"),
  reset: z.string().optional().describe("Opens this screen and forgets the way back"),
  request: permission
    .exclude(["all"])
    .optional()
    .describe("The system asks for this permission, unless it is decided. Later steps do not wait for the answer"),
  authenticate: words
    .optional()
    .describe(
      "The system asks for a face or finger, giving this reason. The value `biometric` becomes unavailable, asking, matched, failed or cancelled",
    ),
  launch: appId.optional().describe("Launches another app"),
  freeze: z.literal(true).optional().describe("Stops responding"),
  crash: words
    .optional()
    .describe(
      "Crashes, with this reason. The report's frames are the tap that ran the step, and the screens on the way back",
    ),
});
export interface AppStep extends z.output<typeof stepFields> {
  else?: AppStep[];
}
interface AppStepInput extends z.input<typeof stepFields> {
  else?: AppActionInput;
}
type AppActionInput = string | AppStepInput | (string | AppStepInput)[];

const step: z.ZodType<AppStep, AppStepInput> = stepFields
  .extend({
    else: z
      .lazy(() => action)
      .optional()
      .describe("Runs when `if` does not hold"),
  })
  .refine((step) => !step.else || step.if, { path: ["else"], error: "needs an `if` beside it" });

const action: z.ZodType<AppStep[], AppActionInput> = z
  .union([z.string(), step, z.array(z.union([z.string(), step]))])
  .transform((given) => [given].flat().map((each) => (typeof each === "string" ? { go: each } : each)))
  .describe("An action is a screen's name, a step, or a list of those. A step's keys take effect in this order.");

const labelledKinds = {
  heading: words.optional().describe("Kind: its words"),
  text: words.optional().describe("Kind: its words"),
  button: words.optional().describe("Kind: its words"),
  link: words.optional().describe("Kind: its words"),
  field: words.optional().describe("Kind: its placeholder"),
  switch: words.optional().describe("Kind: its label"),
  checkbox: words.optional().describe("Kind: its label"),
  image: words.optional().describe("Kind: its label"),
  icon: words.optional().describe("Kind: its label"),
  cell: words.optional().describe("Kind: a list's row, whose words are on its children"),
  spinner: words.optional().describe("Kind: its label"),
};
export const LABELLED_KINDS = Object.keys(labelledKinds) as (keyof typeof labelledKinds)[];
const CONTAINER_KINDS = ["list", "row", "group", "carousel"] as const;
export const ELEMENT_KINDS = [...LABELLED_KINDS, ...CONTAINER_KINDS, "space"] as const;
export type AppElementKind = (typeof ELEMENT_KINDS)[number];

const elementFields = z.strictObject({
  ...labelledKinds,
  space: z
    .union([z.number().min(0), z.literal("fill")])
    .optional()
    .describe("Kind: a gap of this height in points"),
  id: words
    .optional()
    .describe("Its identifier. A field, switch or checkbox keeps its value under this, or else under its words"),
  label: words.optional().describe("Its accessibility label"),
  detail: words.optional().describe("A cell's second line"),
  tone: z.enum(["quiet", "danger"]).optional().describe("The colour of its words"),
  password: z.boolean().optional().describe("A field hides its text"),
  multiline: z.boolean().optional().describe("A field takes line breaks"),
  maxLength: z.number().int().min(1).optional().describe("The most characters that a field takes"),
  height: z.number().min(0).optional().describe("In points"),
  bounds: bounds
    .optional()
    .describe("Its place in points, outside the layout. It may be empty, inverted or off the screen"),
  repeat: z.number().int().min(0).max(10_000).optional().describe("This many copies, with {{index}} from 1"),
  if: condition.optional().describe("It exists only while this holds"),
  enabled: z.union([z.boolean(), condition]).optional().describe("It is disabled unless this holds"),
  appearAfterMs: milliseconds.optional().describe("Counted from when the screen opened"),
  disappearAfterMs: milliseconds.optional().describe("Counted from when the screen opened"),
  enableAfterMs: milliseconds.optional().describe("Counted from when the screen opened"),
  ignoreTaps: z.number().int().min(0).optional().describe("This many taps on it do nothing"),
  tap: action.optional(),
  doubleTap: action.optional(),
  longPress: action.optional(),
  submit: action.optional().describe("What a field's Enter key does"),
});
type Containers<Child> = { [Kind in (typeof CONTAINER_KINDS)[number]]?: Child[] };
export interface AppElement extends z.output<typeof elementFields>, Containers<AppElement> {}
interface AppElementInput extends z.input<typeof elementFields>, Containers<AppElementInput> {}

const children = z.lazy(() => z.array(element)).optional();
const element: z.ZodType<AppElement, AppElementInput> = elementFields
  .extend({
    list: children.describe("Kind: elements that scroll. It takes the height that is left"),
    row: children.describe("Kind: elements side by side"),
    group: children.describe("Kind: elements one above another"),
    carousel: children.describe("Kind: cards side by side, which drift to the left with motion"),
  })
  .superRefine((element, ctx) => {
    const kinds = ELEMENT_KINDS.filter((kind) => element[kind] !== undefined);
    if (kinds.length === 1) return;
    const seen = kinds.length === 0 ? "none" : kinds.join(" and ");
    ctx.addIssue(`an element needs exactly one of ${ELEMENT_KINDS.join(", ")}; this has ${seen}`);
  })
  .describe("An element has exactly one of the keys that are marked Kind.");

const side = z.number().min(1).max(4096);
const capture = screen.extend({ width: side, height: side, density: z.number().min(0.5).max(8).optional() });

const appScreen = z
  .strictObject({
    title: words.optional().describe("Adds a title bar, with a Back button when there is a way back"),
    dialog: z.boolean().optional().describe("It shows over the screen before it. A tap outside closes it"),
    sheet: z
      .boolean()
      .optional()
      .describe("Like a dialog, but it rises from the bottom edge, and rides on the keyboard"),
    stacked: z.boolean().optional().describe("The screen before it stays in the tree, where no touch reaches it"),
    newWindow: z
      .boolean()
      .optional()
      .describe("With motion, it comes and goes like an Android activity: with no window for a moment, and no slide"),
    avoidsKeyboard: z.boolean().optional().describe("The keyboard pushes its elements up instead of covering them"),
    elements: z
      .array(element)
      .default([])
      .describe(`Laid out from the top, and scrolled when they do not fit. At most ${MAX_ELEMENTS}, counting repeats`),
    capture: capture
      .optional()
      .describe(
        "In place of elements: a tree in handset's `Screen` model, shown as it is. Taps on it are only recorded",
      ),
    open: action.optional().describe("What happens when the screen opens"),
    shake: action.optional().describe("What happens when the device is shaken"),
    readDelayMs: milliseconds.optional().describe("How long each read of this screen takes"),
  })
  .refine((each) => !each.capture || each.elements.length === 0, "a screen has `elements` or a `capture`, not both")
  .refine((each) => !(each.dialog && each.sheet), "a screen is a `dialog` or a `sheet`, not both");
export type AppScreen = z.output<typeof appScreen>;

const appFields = z.strictObject({
  $schema: z.string().optional(),
  appId,
  name: words.optional(),
  version: words.default("1.0"),
  accent: z
    .string()
    .regex(/^#[0-9a-f]{6}$/i, 'must be a quoted colour such as "#4f46e5"')
    .default("#4f46e5")
    .describe("The colour of its buttons"),
  start: z.string().optional().describe("The first screen; by default the first in the file"),
  launchDelayMs: milliseconds.optional().describe("How long it shows an empty window after a launch"),
  portraitOnly: z.boolean().optional().describe("It declines to rotate"),
  motion: motion.optional().describe("Reads and touches take time, lists coast, and screens slide"),
  values: z
    .record(z.string(), value)
    .default({})
    .describe(
      "The values that each launch starts with. The env of launchApp overrides them. One that was never set is empty",
    ),
  preferences: z
    .record(z.string(), value)
    .default({})
    .describe("Values that outlive a launch, with their defaults. They are in the preference file `settings`"),
  links: z
    .record(z.string(), action)
    .default({})
    .describe("An action for each URL, in which {{name}} captures a value"),
  screens: z.record(z.string(), appScreen).describe("By name"),
});
export type VirtualApp = z.output<typeof appFields>;
/** An app as it is written. */
export type VirtualAppInput = z.input<typeof appFields>;

export function childrenOf(element: AppElement): AppElement[] {
  return element.list ?? element.row ?? element.group ?? element.carousel ?? [];
}

function countElements(elements: AppElement[]): number {
  return elements.reduce((sum, each) => sum + (each.repeat ?? 1) * (1 + countElements(childrenOf(each))), 0);
}

function checkScreens(app: VirtualApp, ctx: z.RefinementCtx): void {
  type Path = (string | number)[];
  const names = Object.keys(app.screens);
  const complain = (path: Path, message: string) => ctx.addIssue({ code: "custom", path, message });
  const checkName = (name: string | undefined, path: Path) => {
    if (name === undefined || names.includes(name)) return;
    complain(path, `there is no screen "${name}"; the screens are ${names.join(", ")}`);
  };
  const checkAction = (steps: AppStep[] | undefined, path: Path) => {
    for (const [index, each] of (steps ?? []).entries()) {
      // A lone step is written without a list around it.
      const place = steps?.length === 1 ? path : [...path, index];
      checkName(each.go, [...place, "go"]);
      checkName(each.reset, [...place, "reset"]);
      checkAction(each.else, [...place, "else"]);
    }
  };
  const checkElements = (elements: AppElement[] | undefined, path: Path) => {
    for (const [index, each] of (elements ?? []).entries()) {
      for (const key of ["tap", "doubleTap", "longPress", "submit"] as const)
        checkAction(each[key], [...path, index, key]);
      for (const key of CONTAINER_KINDS) checkElements(each[key], [...path, index, key]);
    }
  };

  if (names.length === 0) complain(["screens"], "an app needs at least one screen");
  checkName(app.start, ["start"]);
  for (const [url, steps] of Object.entries(app.links)) checkAction(steps, ["links", url]);
  for (const [name, each] of Object.entries(app.screens)) {
    checkAction(each.open, ["screens", name, "open"]);
    checkAction(each.shake, ["screens", name, "shake"]);
    checkElements(each.elements, ["screens", name, "elements"]);
    if (countElements(each.elements) > MAX_ELEMENTS) {
      complain(["screens", name], `its repeats come to more than ${MAX_ELEMENTS} elements; lower a \`repeat\``);
    }
  }
}

/** The file that describes an app for virtual devices to play. */
export const virtualApp = appFields.superRefine(checkScreens, { when: ({ issues }) => issues.length === 0 });

/** The parts of the file that the reference describes one by one. */
export const virtualAppParts = { appScreen, element, action, condition, comparison, motionSettings };

/** One input that a virtual device received, whether or not anything came of it. */
export const receivedInput = z.object({
  time: z.number(),
  type: z.enum([
    "tap",
    "doubleTap",
    "longPress",
    "swipe",
    "drag",
    "pinch",
    "text",
    "clearText",
    "selectAll",
    "key",
    "button",
    "imeAction",
    "rotate",
    "shake",
    "launch",
    "terminate",
    "kill",
    "link",
  ]),
  appId: z.string().describe("The app that was in front"),
  screen: z.string().describe("The screen that it showed"),
  target: z.string().optional().describe("The label of the element that took it; absent when it hit nothing"),
  targetId: z.string().optional(),
  value: z.string().optional().describe("The text, key, button, action, rotation, scale, app id or URL"),
  x: z.number().optional(),
  y: z.number().optional(),
  toX: z.number().optional(),
  toY: z.number().optional(),
  outcome: z
    .enum(["swallowed", "stoppedList"])
    .optional()
    .describe("The touch reached no element: a transition or a missing window lost it, or it only stopped a list"),
  aimedAt: z.string().optional().describe("What the last read showed at that point, when the touch did not reach it"),
  droppedOn: z.string().optional().describe("With motion, what was under a drag's finger as it lifted"),
  moving: z.boolean().optional().describe("Something other than a spinner or a carousel was moving as it landed"),
  movedAfterRead: z
    .boolean()
    .optional()
    .describe("The layout began to move by itself after the last read. No tool can see that: wait for what comes late"),
});
export type ReceivedInput = z.infer<typeof receivedInput>;
