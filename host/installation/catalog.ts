import { readFileSync } from "node:fs";
import type { ListedTool } from "../../protocol/methods/mcp.js";
import { packagePath } from "./package.js";

let catalog: readonly ListedTool[] | undefined;

/** handset's own tools, as the build wrote them down. Reading them costs neither zod nor a request. */
export function builtInTools(): readonly ListedTool[] {
  catalog ??= JSON.parse(readFileSync(packagePath("dist/catalog.json"), "utf8")) as ListedTool[];
  return catalog;
}
