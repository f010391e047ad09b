import { resolve } from "node:path";
import { isRecord } from "../../protocol/envelope.js";
import { alternatives, type Schema } from "../../protocol/json-schema.js";
import type { ListedTool } from "../../protocol/methods/mcp.js";

export { findBuiltInTool } from "../../host/installation/catalog.js";

export function propertiesOf(tool: ListedTool): Record<string, Schema> {
  return (tool.inputSchema as Schema).properties ?? {};
}

/** A copy of `value` in which each path, at any depth, is absolute. */
export function resolvePaths(schema: Schema, value: unknown, folder: () => string): unknown {
  return alternatives(schema).reduce((current, { format, items, properties }) => {
    if (typeof current === "string") {
      return format === "path" && current !== "" && !current.startsWith("/") ? resolve(folder(), current) : current;
    }
    if (Array.isArray(current)) return items ? current.map((item) => resolvePaths(items, item, folder)) : current;
    if (!isRecord(current) || !properties) return current;
    return Object.fromEntries(
      Object.entries(current).map(([name, field]) => [name, resolvePaths(properties[name] ?? {}, field, folder)]),
    );
  }, value);
}
