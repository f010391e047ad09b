import { z } from "zod";
import { type Element, elementFacts, role } from "../../../../protocol/models/screen.js";

/** A page's own scripts can change what ours gives, so it may claim nothing that is the system's to say. */
const pageElement: z.ZodType<Element> = elementFacts
  .omit({ appId: true, layer: true, notice: true })
  .extend({ role: role.exclude(["key", "keyboard", "bar"]), children: z.lazy(() => z.array(pageElement).max(5000)) });

/** What the script in `../page/` finds. Boxes are in CSS pixels, from the corner of the visual viewport. */
export const pageContent = z.object({
  width: z.number().positive(),
  height: z.number().positive(),
  /** The visual viewport's, which on iOS is the points to a CSS pixel. */
  scale: z.number().positive(),
  scrollable: z.boolean(),
  elements: z.array(pageElement).max(5000),
  /** What it shows and the script could not read. */
  lacks: z.enum(["frame", "elements"]).optional(),
});
export type PageContent = z.infer<typeof pageContent>;
