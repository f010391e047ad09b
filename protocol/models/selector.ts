import { z } from "zod";

const MAX_QUERY = 2000;
const query = z
  .string()
  .max(MAX_QUERY)
  .refine((text) => text.trim() !== "", "must not be blank");

/** The ways to name an element. A tool takes one of them. */
export const selectorShape = {
  text: query.optional(),
  elementId: query.optional(),
  ref: z
    .string()
    .refine((ref) => /^e[1-9]\d{0,14}$/.test(ref), "must be a ref from a snapshot, such as e12")
    .optional(),
  exact: z.boolean().optional().describe("Match only a whole text"),
};

export interface Selector {
  text?: string;
  elementId?: string;
  ref?: string;
  /** Only the whole text matches, in the same letter case. */
  exact?: boolean;
}

/** A selector, with what chooses among equal matches. */
export interface Target extends Selector {
  container?: Selector;
  index?: number;
}

export function namesOneElement({ text, elementId, ref }: Selector): boolean {
  return [text, elementId, ref].filter((given) => given !== undefined).length === 1;
}
export const NAME_ONE_ELEMENT = "give exactly one of text, elementId and ref";

export const selector = z.object(selectorShape).refine(namesOneElement, NAME_ONE_ELEMENT);

export const matchIndex = z.number().int().min(0).optional().describe("Which of equal matches, from 0");

export const targetShape = { ...selectorShape, container: selector.optional(), index: matchIndex };
export const target = z.object(targetShape).refine(namesOneElement, NAME_ONE_ELEMENT);

/** The field of an answer that says where finding or touching its element was less than certain. */
export const warningsShape = {
  warnings: z
    .array(z.string())
    .optional()
    .describe("A partial match that was taken, a tie that was broken, or a hit that is unconfirmed"),
};
