import { isRecord } from "../../../protocol/envelope.js";
import { alternatives, type Schema } from "../../../protocol/json-schema.js";
import { findBuiltInTool } from "../../library/catalog.js";
import { isNumeric } from "../frame/values.js";
import { REFERENCE, type Scope } from "./variables.js";

export function hasReference(value: unknown): boolean {
  return typeof value === "string" && new RegExp(REFERENCE).test(value);
}

/** Variables are text. One that stands for a number or a boolean becomes that, where the tool takes no text. */
function convert(text: string, schemas: readonly Schema[]): unknown {
  const types = schemas.flatMap(({ type }) => type ?? []);
  if (types.includes("string")) return text;
  if ((types.includes("number") || types.includes("integer")) && isNumeric(text)) return Number(text);
  return types.includes("boolean") && /^(true|false)$/.test(text) ? text === "true" : text;
}

function fill(value: unknown, candidates: readonly Schema[], scope: Scope): unknown {
  const schemas = candidates.flatMap(alternatives);
  if (typeof value === "string") {
    const text = scope.fill(value, "refuse");
    return hasReference(value) ? convert(text, schemas) : text;
  }
  if (Array.isArray(value)) {
    const itemSchemas = schemas.flatMap(({ items }) => items ?? []);
    return value.map((item) => fill(item, itemSchemas, scope));
  }
  if (!isRecord(value)) return value;
  const schemasOf = (key: string) => schemas.flatMap(({ properties }) => properties?.[key] ?? []);
  return Object.fromEntries(Object.entries(value).map(([key, field]) => [key, fill(field, schemasOf(key), scope)]));
}

/** A step's `args` with the variables put in as values: no quote or brace in one can change the others. */
export function fillArguments(tool: string, args: Record<string, unknown>, scope: Scope): Record<string, unknown> {
  const schema = findBuiltInTool(tool)?.inputSchema;
  return fill(args, schema ? [schema] : [], scope) as Record<string, unknown>;
}
