import { z } from "zod";
import { bounds, type Element, elementFacts, role } from "../../../../protocol/models/screen.js";
import { MAX_FOREIGN_FRAMES } from "./frame-place.js";

/** A page's own scripts can change what ours gives, so it may claim nothing that is the system's to say. */
const pageElement: z.ZodType<Element> = elementFacts
  .omit({ appId: true, layer: true, notice: true })
  .extend({ role: role.exclude(["key", "keyboard", "bar"]), children: z.lazy(() => z.array(pageElement).max(5000)) });

const documentContent = z.object({
  elements: z.array(pageElement).max(5000),
  /** What it shows and the script could not read. */
  lacks: z.enum(["frame", "elements"]).optional(),
});

/** A frame from another site, as the page around it sees it. */
const foreignFrame = z.object({
  address: z.string().regex(/^(\/\d{1,4}){1,50}$/),
  /** Its part that is in sight. */
  box: bounds,
  space: z.object({ x: z.number(), y: z.number(), scale: z.number().positive() }),
  /** Where the page lies over it. */
  covers: z.array(bounds).max(2000),
});
export type ForeignFrame = z.infer<typeof foreignFrame>;

/** Its boxes are in the terms of the page around it. */
export const frameContent = documentContent.extend({ address: z.string() });
export type FrameContent = z.infer<typeof frameContent>;

/** What the script in `../page/` finds. Boxes are in CSS pixels, from the corner of the visual viewport. */
export const pageContent = documentContent.extend({
  width: z.number().positive(),
  height: z.number().positive(),
  /** The visual viewport's, which on iOS is the points to a CSS pixel. */
  scale: z.number().positive(),
  scrollable: z.boolean(),
  frames: z.array(foreignFrame).max(MAX_FOREIGN_FRAMES),
});
export type PageContent = z.infer<typeof pageContent>;
