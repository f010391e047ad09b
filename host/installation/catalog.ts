import { readFileSync } from "node:fs";
import type { ListedTool } from "../../protocol/methods/mcp.js";
import { packagePath } from "./package.js";

let file: Buffer | undefined;
let catalog: readonly ListedTool[] | undefined;
const found = new Map<string, ListedTool>();

function catalogFile(): Buffer {
  file ??= readFileSync(packagePath("dist/catalog.json"));
  return file;
}

/** handset's own tools, as the build wrote them down. Reading them costs neither zod nor a request. */
export function builtInTools(): readonly ListedTool[] {
  catalog ??= JSON.parse(catalogFile().toString()) as ListedTool[];
  return catalog;
}

/** The build puts each tool on a line of its own, so that a command parses only the one that it runs. */
export function findBuiltInTool(name: string): ListedTool | undefined {
  const known = found.get(name);
  if (known) return known;
  const bytes = catalogFile();
  const start = bytes.indexOf(`\n{"name":${JSON.stringify(name)},`);
  if (start < 0) return undefined;
  const tool = JSON.parse(bytes.toString("utf8", start, bytes.indexOf("\n", start + 1))) as ListedTool;
  found.set(name, tool);
  return tool;
}
