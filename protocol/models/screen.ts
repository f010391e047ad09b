import { z } from "zod";

export const point = z.object({ x: z.number(), y: z.number() });
export type Point = z.infer<typeof point>;

/** Pixels on Android, points on iOS, in the current orientation. Kept as reported: it may be empty or inverted. */
export const bounds = z.object({ left: z.number(), top: z.number(), right: z.number(), bottom: z.number() });
export type Bounds = z.infer<typeof bounds>;

export const role = z.enum([
  "button",
  "text",
  "heading",
  "field",
  "switch",
  "checkbox",
  "radio",
  "slider",
  "image",
  "link",
  "list",
  "cell",
  "tab",
  "bar",
  "key",
  "keyboard",
  "dialog",
  "web",
  "group",
]);
export type Role = z.infer<typeof role>;

/** What a web page says of one of its elements, by its own hit test. */
export const inPage = z.object({
  exposed: bounds.optional().describe("The part that takes a touch, when not all of it does"),
  coveredBy: z.string().optional().describe("The words or the tag of what takes every touch in its place"),
  unplaced: z.boolean().optional().describe("Its bounds are a guess, since the page's place on the screen is unknown"),
});
export type InPage = z.infer<typeof inPage>;

/** An element without its children. An absent string is empty and an absent flag is false. */
export const elementFacts = z.object({
  role,
  className: z.string().describe("The platform's own name for it"),
  bounds,
  text: z.string().optional().describe("What it shows; for a field, its content and never its placeholder"),
  label: z.string().optional().describe("Its accessibility label (content-desc)"),
  id: z.string().optional().describe("Its resource id or accessibility identifier"),
  hint: z.string().optional().describe("A field's placeholder"),
  value: z.string().optional().describe("The value of a slider, picker or the like"),
  appId: z.string().optional(),
  disabled: z.boolean().optional(),
  clickable: z.boolean().optional(),
  longClickable: z.boolean().optional(),
  focusable: z.boolean().optional(),
  focused: z.boolean().optional(),
  scrollable: z.boolean().optional(),
  checkable: z.boolean().optional(),
  checked: z.boolean().optional(),
  selected: z.boolean().optional(),
  password: z.boolean().optional(),
  hidden: z.boolean().optional().describe("The device says that it cannot be seen, whatever its bounds"),
  idMayBeLabel: z.boolean().optional().describe("The device does not say whether it has no id, or its label for one"),
  layer: z
    .number()
    .optional()
    .describe("Of two siblings that both have one, the higher is in front; absent when unknown"),
  notice: z
    .boolean()
    .optional()
    .describe("A toast: it is shown, has no known place, takes no touch and covers nothing"),
  inPage: inPage.optional().describe("Present when it was read from a web page, not from the native tree"),
});
export type ElementFacts = z.infer<typeof elementFacts>;

export interface Element extends ElementFacts {
  children: Element[];
}
export const element: z.ZodType<Element> = elementFacts.extend({ children: z.lazy(() => z.array(element)) });

export const appTrouble = z.object({
  kind: z.enum(["crashed", "not_responding"]),
  appId: z.string().optional(),
  message: z.string(),
  reason: z.string().optional().describe("From the crash report, once the device has written one"),
  frames: z.array(z.string()).optional().describe("The first frames of the crashed thread"),
  report: z.string().optional().describe("That report's name"),
});
export type AppTrouble = z.infer<typeof appTrouble>;

export const screen = z.object({
  width: z.number(),
  height: z.number(),
  rotation: z
    .number()
    .int()
    .min(0)
    .max(3)
    .describe("Quarter turns from the natural orientation, which is landscape on most Android tablets"),
  density: z.number().optional().describe("Screen units per density-independent point; absent means 1"),
  appId: z.string().optional(),
  activity: z.string().optional(),
  roots: z.array(element).describe("The windows, back to front"),
  keyboard: bounds.optional().describe("What the soft keyboard covers, when it is up"),
  systemBars: z.array(bounds).optional().describe("The system's strips that take touches meant for what is under them"),
  rightToLeft: z.boolean().optional().describe("The interface is mirrored, so a row's switch is at its left end"),
  switchesToggleAnywhere: z.boolean().optional().describe("A switch as wide as its row takes a tap on its label too"),
  trouble: appTrouble.optional(),
  incomplete: z
    .boolean()
    .optional()
    .describe("Elements may be missing, such as the items of a tab bar. A thorough read may find them"),
  webProblem: z.string().optional().describe("Why a web view's content is missing, in whole or in part"),
});
export type Screen = z.infer<typeof screen>;
