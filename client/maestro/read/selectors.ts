import { z } from "zod";
import { flowTrait, type Relation } from "../../../protocol/models/flow-selector.js";
import { flag, nameMeantBy, oneOf, shortFor, text, textLike, whole } from "./values.js";

export const POINT = /^\s*(-?\d+)\s*%?\s*,\s*(-?\d+)\s*%?\s*$/;
export const point = textLike(POINT, 'two whole numbers or percentages, such as "50%,90%"');

const traits = text.transform((words, ctx) =>
  words.split(" ").flatMap((word) => {
    const trait = nameMeantBy(word.replace("_", "-"), flowTrait.options);
    if (!trait) ctx.addIssue(`expected some of ${flowTrait.options.join(", ")}, with spaces between them.`);
    return trait ?? [];
  }),
);

/** What names the element itself. */
export const elementKeys = z
  .object({
    text,
    id: text,
    width: whole,
    height: whole,
    tolerance: whole,
    traits,
    index: textLike(/^\s*-?\d+(\.\d*)?\s*$/, "a whole number"),
    enabled: flag,
    selected: flag,
    checked: flag,
    focused: flag,
    css: text,
  })
  .partial();

/** Maestro takes these in every selector, though most commands have no use for them. */
const commandKeys = z
  .object({
    label: text,
    optional: flag,
    point,
    start: text,
    end: text,
    repeat: whole,
    delay: whole,
    retryTapIfNoChange: flag,
    waitUntilVisible: flag,
    waitToSettleTimeoutMs: whole,
  })
  .partial();

/** A selector as a flow spells it. */
export interface Selector
  extends z.output<typeof elementKeys>,
    z.output<typeof commandKeys>,
    Partial<Record<Relation, Selector>> {
  containsDescendants?: Selector[];
}

const other = z.lazy(() => selector).optional();

export const selector: z.ZodType<Selector> = shortFor(
  "text",
  z.strictObject({
    ...elementKeys.shape,
    ...commandKeys.shape,
    below: other,
    above: other,
    leftOf: other,
    rightOf: other,
    containsChild: other,
    childOf: other,
    containsDescendants: z.array(z.lazy(() => selector)).optional(),
  }),
);

export const condition = z
  .strictObject({
    platform: oneOf(["Android", "iOS", "Web"]),
    visible: selector,
    notVisible: selector,
    true: text,
    label: text,
    optional: flag,
  })
  .partial();
export type Condition = z.output<typeof condition>;
