import type { Context } from "../../../runtime/context.js";
import type { Target } from "../target.js";
import { dumpScreen, type Reading } from "./dump.js";
import { type Hierarchy, parseHierarchy } from "./hierarchy.js";

type Read = Hierarchy & Omit<Reading, "xml">;

/** Each device's last document. A screen that is still gives the same again, which is not parsed twice. */
const lastParsed = new WeakMap<Target, { xml: string; hierarchy: Hierarchy; quietMs?: number }>();

export const lastReadOf = (target: Target) => lastParsed.get(target);

/** One read, by whichever path the device is on. Its elements may be those of the read before, so leave them as they are. */
export async function readHierarchy(target: Target, ctx: Context): Promise<Read> {
  const { link, server } = target;
  const { xml, keyboard, bars, quietMs } = await server.read(() => dumpScreen(link, server.settings, ctx), ctx);
  const last = lastParsed.get(target);
  const hierarchy = last?.xml === xml ? last.hierarchy : parseHierarchy(xml);
  lastParsed.set(target, { xml, hierarchy, quietMs });
  return { ...hierarchy, keyboard, bars };
}
