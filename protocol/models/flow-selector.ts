import { z } from "zod";

const pattern = z.string().max(10_000);

export const flowTrait = z.enum(["text", "square", "long-text"]);

const ownFacts = z.object({
  text: pattern.optional().describe("A Java regular expression for the whole text, hint or label, in any letter case"),
  id: pattern.optional().describe("The same for the id, or for its part after the last /"),
  width: z.number().optional(),
  height: z.number().optional(),
  tolerance: z.number().optional().describe("Of width and height"),
  traits: z.array(flowTrait).optional(),
  enabled: z.boolean().optional(),
  checked: z.boolean().optional(),
  selected: z.boolean().optional(),
  focused: z.boolean().optional(),
  index: z.number().int().optional().describe("From the top left; negative from the end"),
});

/** The keys whose value is one further selector. */
export const RELATIONS = ["below", "above", "leftOf", "rightOf", "containsChild", "childOf"] as const;
export type Relation = (typeof RELATIONS)[number];

/** An element as a Maestro flow names it. */
export interface FlowSelector extends z.infer<typeof ownFacts>, Partial<Record<Relation, FlowSelector>> {
  containsDescendants?: FlowSelector[];
}

const other = z.lazy(() => flowSelector);

export const flowSelector: z.ZodType<FlowSelector, FlowSelector> = ownFacts.extend({
  below: other.optional(),
  above: other.optional(),
  leftOf: other.optional(),
  rightOf: other.optional(),
  containsChild: other.optional(),
  childOf: other.optional(),
  containsDescendants: z.array(other).max(100).optional(),
});
