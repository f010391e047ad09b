import { z } from "zod";
import { jsonSchemaOf } from "../../protocol/index.js";
import { code, prose, table } from "./markdown.js";

type Schema = z.core.JSONSchema.JSONSchema;

const MAX_DEPTH = 3;
export const OPTIONAL = "A name that ends in `?` is optional.";

const asSchema = (value: unknown): Schema => (typeof value === "object" && value !== null ? (value as Schema) : {});

function typeOf(schema: Schema): string {
  if (schema.title) return `[${schema.title}](#${schema.title.toLowerCase()})`;
  const choices = schema.enum ?? (schema.const === undefined ? undefined : [schema.const]);
  if (choices) return choices.map((choice) => code(String(choice))).join(", ");
  const branches = schema.anyOf ?? schema.oneOf;
  if (branches) return [...new Set(branches.map(typeOf))].join(" or ");
  if (schema.type === "array") return `list of ${typeOf(asSchema(schema.items))}`;
  if (schema.format === "path") return "absolute path";
  const named = asSchema(schema.additionalProperties);
  if (named.title) return `names, each with ${typeOf(named)}`;
  return schema.$ref ? "object" : [schema.type ?? "any"].flat().join(" or ");
}

function notesOn(schema: Schema): string {
  const { minimum, maximum } = schema;
  const isBounded = minimum !== undefined && maximum !== undefined && maximum !== Number.MAX_SAFE_INTEGER;
  const range = isBounded && `${minimum} to ${maximum}`;
  const hasDefault = schema.default !== undefined && typeof schema.default !== "object";
  const notes = [
    schema.description?.replace(/\.$/, ""),
    range,
    hasDefault && `Default ${code(String(schema.default))}`,
  ];
  return notes.filter(Boolean).join(". ");
}

function rowsOf(schema: Schema, prefix: string, depth: number): string[][] {
  if (depth > MAX_DEPTH || schema.title) return [];
  if (schema.type === "array") return rowsOf(asSchema(schema.items), prefix.replace(/\.$/, "[]."), depth);
  if (schema.anyOf) return schema.anyOf.flatMap((branch) => rowsOf(branch, prefix, depth));
  if (!schema.properties) {
    const values = asSchema(schema.additionalProperties);
    return values.properties ? rowsOf(values, `${prefix}<name>.`, depth) : [];
  }
  return Object.entries(schema.properties).flatMap(([name, value]) => {
    const field = asSchema(value);
    const mark = schema.required?.includes(name) ? "" : "?";
    return [
      [code(`${prefix}${name}${mark}`), typeOf(field), notesOn(field)],
      ...rowsOf(field, `${prefix}${name}.`, depth + 1),
    ];
  });
}

function tableOf(heading: string, schema: Schema, omit: readonly string[]): string {
  const rows = rowsOf(schema, "", 1).filter(([name]) => !omit.includes(name?.replace(/[`?]/g, "") ?? ""));
  return rows.length > 0
    ? table([heading, "Type", "Notes"], [...new Map(rows.map((row) => [row[0], row])).values()])
    : "";
}

/** A schema's fields, nested ones by their path, as a table headed `heading`. Nothing when it has none. */
export function fieldTable(
  heading: string,
  schema: z.ZodType,
  io: "input" | "output",
  omit: readonly string[] = [],
): string {
  return tableOf(heading, jsonSchemaOf(schema, io), omit);
}

/** A section for each part of a file, by its title. Where one part holds another, it links to that one's section. */
export function partSections(parts: Record<string, z.ZodType>): string[] {
  const titles = new Map<unknown, string>(Object.entries(parts).map(([title, part]) => [part, title]));
  return Object.entries(parts).flatMap(([heading, part]) => {
    const whole = z.toJSONSchema(part, {
      io: "input",
      unrepresentable: "any",
      override({ zodSchema, jsonSchema }) {
        if (titles.has(zodSchema)) jsonSchema.title = titles.get(zodSchema);
      },
    });
    const about = part.description;
    return [
      `## ${heading}`,
      about ? prose(about) : "",
      tableOf("Key", { ...withTitles(whole), title: undefined }, ["$schema"]),
    ];
  });
}

/** Parts that hold each other come as a `$ref`, which is replaced by the part's title. */
function withTitles(whole: Schema): Schema {
  const entitle = (_key: string, value: unknown): unknown => {
    const { $ref, ...own } = asSchema(value);
    if (!$ref) return value;
    const { title } = $ref === "#" ? whole : asSchema(whole.$defs?.[$ref.replace("#/$defs/", "")]);
    return title ? { title, ...own } : value;
  };
  return JSON.parse(JSON.stringify(whole, entitle));
}
