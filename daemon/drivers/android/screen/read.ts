import type { Context } from "../../../runtime/context.js";
import type { Target } from "../target.js";
import { dumpScreen, type Reading } from "./dump.js";
import { type Hierarchy, parseHierarchy } from "./hierarchy.js";

/** One read, by whichever path the device is on. */
export async function readHierarchy({ link, server }: Target, ctx: Context): Promise<Hierarchy & Omit<Reading, "xml">> {
  const { xml, ...facts } = await server.read(() => dumpScreen(link, server.settings, ctx), ctx);
  return { ...parseHierarchy(xml), ...facts };
}
