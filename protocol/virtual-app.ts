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

const motionSettings = z.strictObject({
  readMs: milliseconds.optional().describe("How long a read takes; the tree is that of some moment within it"),
  touchMs: milliseconds.optional().describe("How long after it is sent a touch lands"),
  slideMs: milliseconds.optional().describe("How long a sheet, the keyboard or a late element slides"),
  transitionMs: milliseconds.optional().describe("How long a page slides, while touches are swallowed"),
  windowMs: milliseconds.optional().describe("How long there is no window, after a launch and around a newWindow"),
  jitter: z.number().min(0).max(1).optional().describe("Each time is longer or shorter by up to this share"),
  seed: z.number().int().optional().describe("The same seed gives the same jitter"),
});
export type MotionSettings = z.infer<typeof motionSettings>;
/** Whether a device takes time and its screens move. */
export const motion = z.union([z.boolean(), motionSettings], {
  error: "must be true, false, or settings such as { jitter: 0.3, seed: 7 }",
});
export type MotionOption = z.infer<typeof motion>;

const comparison = z.strictObject({ not: value.optional(), contains: words.optional(), empty: z.boolean().optional() });
/** Holds when every named value passes its test. */
const condition = z.record(z.string(), z.union([value, comparison]));
export type AppCondition = z.infer<typeof condition>;

/** A step's parts happen in the order in which they are declared here. */
const stepFields = z.strictObject({
  if: condition.optional(),
  waitMs: milliseconds.optional(),
  set: z.record(z.string(), value).optional(),
  log: words.optional(),
  logError: words.optional(),
  copy: words.optional().describe("Puts this text on the clipboard"),
  toast: words.optional().describe("Shows this text for two seconds, over whatever screen follows"),
  back: z.literal(true).optional(),
  go: z.string().optional().describe("Opens this screen over the current one"),
  reset: z.string().optional().describe("Opens this screen and forgets the way back"),
  request: permission.exclude(["all"]).optional().describe("The system asks for this permission, unless it is decided"),
  authenticate: words.optional().describe("The system asks for a face or finger, giving this reason"),
  launch: appId.optional(),
  freeze: z.literal(true).optional(),
  crash: words.optional(),
});
export interface AppStep extends z.output<typeof stepFields> {
  else?: AppStep[];
}
interface AppStepInput extends z.input<typeof stepFields> {
  else?: AppActionInput;
}
type AppActionInput = string | AppStepInput | (string | AppStepInput)[];

const step: z.ZodType<AppStep, AppStepInput> = stepFields
  .extend({ else: z.lazy(() => action).optional() })
  .refine((step) => !step.else || step.if, { path: ["else"], error: "needs an `if` beside it" });

const action: z.ZodType<AppStep[], AppActionInput> = z
  .union([z.string(), step, z.array(z.union([z.string(), step]))])
  .transform((given) => [given].flat().map((each) => (typeof each === "string" ? { go: each } : each)));

const labelledKinds = {
  heading: words.optional(),
  text: words.optional(),
  button: words.optional(),
  link: words.optional(),
  field: words.optional(),
  switch: words.optional(),
  checkbox: words.optional(),
  image: words.optional(),
  icon: words.optional(),
  cell: words.optional(),
  spinner: words.optional(),
};
export const LABELLED_KINDS = Object.keys(labelledKinds) as (keyof typeof labelledKinds)[];
const CONTAINER_KINDS = ["list", "row", "group", "carousel"] as const;
export const ELEMENT_KINDS = [...LABELLED_KINDS, ...CONTAINER_KINDS, "space"] as const;
export type AppElementKind = (typeof ELEMENT_KINDS)[number];

const elementFields = z.strictObject({
  ...labelledKinds,
  space: z.union([z.number().min(0), z.literal("fill")]).optional(),
  id: words.optional().describe("Its identifier, and the name of a field's, switch's or checkbox's value"),
  label: words.optional().describe("Its accessibility label"),
  detail: words.optional().describe("A cell's second line"),
  tone: z.enum(["quiet", "danger"]).optional(),
  password: z.boolean().optional(),
  multiline: z.boolean().optional(),
  maxLength: z.number().int().min(1).optional(),
  height: z.number().min(0).optional(),
  bounds: bounds.optional().describe("Its place on the screen in points, outside the automatic layout"),
  repeat: z.number().int().min(0).max(10_000).optional().describe("This many copies, with {{index}} from 1"),
  if: condition.optional(),
  enabled: z.union([z.boolean(), condition]).optional(),
  appearAfterMs: milliseconds.optional(),
  disappearAfterMs: milliseconds.optional(),
  enableAfterMs: milliseconds.optional(),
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
  .extend({ list: children, row: children, group: children, carousel: children })
  .superRefine((element, ctx) => {
    const kinds = ELEMENT_KINDS.filter((kind) => element[kind] !== undefined);
    if (kinds.length === 1) return;
    const seen = kinds.length === 0 ? "none" : kinds.join(" and ");
    ctx.addIssue(`an element needs exactly one of ${ELEMENT_KINDS.join(", ")}; this has ${seen}`);
  });

const side = z.number().min(1).max(4096);
const capture = screen.extend({ width: side, height: side, density: z.number().min(0.5).max(8).optional() });

const appScreen = z
  .strictObject({
    title: words.optional(),
    dialog: z.boolean().optional(),
    sheet: z.boolean().optional().describe("It rises from the bottom edge, over the screen before it"),
    stacked: z.boolean().optional().describe("The screen before it stays in the tree, behind it"),
    newWindow: z.boolean().optional().describe("With motion, there is no window for a moment as it opens and closes"),
    avoidsKeyboard: z.boolean().optional().describe("The keyboard pushes its elements up instead of covering them"),
    elements: z.array(element).default([]),
    capture: capture.optional().describe("A screen as a driver read it, shown as it is"),
    open: action.optional().describe("What happens when the screen opens"),
    shake: action.optional(),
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
    .default("#4f46e5"),
  start: z.string().optional().describe("The first screen; by default the first in the file"),
  launchDelayMs: milliseconds.optional(),
  portraitOnly: z.boolean().optional(),
  motion: motion.optional().describe("Reads and touches take time, lists coast, and screens slide"),
  values: z.record(z.string(), value).default({}).describe("What values are at each launch"),
  preferences: z.record(z.string(), value).default({}).describe("Values that outlive a launch, with their defaults"),
  links: z.record(z.string(), action).default({}).describe("By URL, in which {{name}} captures a value"),
  screens: z.record(z.string(), appScreen),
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
    .describe("The layout began to move by itself after the last read, so no read could have shown it"),
});
export type ReceivedInput = z.infer<typeof receivedInput>;
