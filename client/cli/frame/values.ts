import { InvalidArgumentError } from "commander";
import { isRecord } from "../../../protocol/envelope.js";
import { messageOf } from "../../../protocol/errors.js";
import { alternatives, type Schema } from "../../../protocol/json-schema.js";
import type { Selector } from "../../../protocol/models/selector.js";

// Parsers for commander's options and arguments. It names the flag or argument in front of their errors.

const UNIT_MS = { ms: 1, s: 1000, m: 60_000, h: 3_600_000, d: 86_400_000 };

/** `500ms`, `30s`, `5m`, `2h` or `1d`, in milliseconds. A bare number is seconds. */
export function parseDuration(text: string): number {
  const [, amount, unit = "s"] = /^(\d+(?:\.\d+)?|\.\d+)(ms|s|m|h|d)?$/.exec(text) ?? [];
  const ms = Math.round(Number(amount) * UNIT_MS[unit as keyof typeof UNIT_MS]);
  if (!(ms > 0)) throw new InvalidArgumentError("Expected a duration such as 500ms, 30s or 5m.");
  return ms;
}

/** As `parseDuration`, where not waiting at all is a choice. */
export function parseWait(text: string): number {
  return /^0+(\.0+)?(ms|s|m|h|d)?$/.test(text) ? 0 : parseDuration(text);
}

export function isNumeric(text: string): boolean {
  return /^[-+]?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?$/i.test(text) && Number.isFinite(Number(text));
}

export function parseNumber(text: string): number {
  if (!isNumeric(text)) throw new InvalidArgumentError("Expected a number.");
  return Number(text);
}

/** A whole number from 1 up. */
export function parseCount(text: string): number {
  if (!/^[1-9]\d*$/.test(text)) throw new InvalidArgumentError("Expected a whole number, 1 or more.");
  return Number(text);
}

function parseJson(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new InvalidArgumentError(`Expected JSON: ${messageOf(error)}.`);
  }
}

export function parseJsonObject(text: string): Record<string, unknown> {
  const value = parseJson(text);
  if (!isRecord(value)) throw new InvalidArgumentError('Expected a JSON object, such as {"name":"value"}.');
  return value;
}

/** The JSON types that a value may have, but for null. Empty when it may be anything. */
export function typesOf(schema: Schema): string[] {
  const types = alternatives(schema).flatMap(({ type }) => type ?? []);
  return [...new Set(types)].filter((type) => type !== "null");
}

/** The words that a value must be one of, if it is such a value. */
export function choicesOf(schema: Schema): string[] | undefined {
  const lists = alternatives(schema)
    .filter(({ type }) => type !== "null")
    .map((option) => option.enum ?? (option.const === undefined ? undefined : [option.const]));
  return lists.every((list) => list !== undefined) ? lists.flat().map(String) : undefined;
}

/** The choice that a word spells in other letter case, or with other dashes: `string-set` for `STRING_SET`. */
export function choiceMeantBy(word: string, choices: readonly string[]): string {
  const plain = (text: string) => text.toLowerCase().replace(/(?<=\w)[-_]/g, "");
  const meant = choices.find((choice) => choice === word) ?? choices.find((choice) => plain(choice) === plain(word));
  if (meant === undefined) throw new InvalidArgumentError(`Allowed choices are ${choices.join(", ")}.`);
  return meant;
}

function partOf(schema: Schema, type: string): Schema {
  return alternatives(schema).find((option) => option.type === type) ?? {};
}

export function itemsOf(schema: Schema): Schema {
  return partOf(schema, "array").items ?? {};
}

/**
 * A word of the command line as the value that a schema asks for. Given again, a list gains an item and an object
 * gains a `name=value` field. Whatever may be text stays text, even when it looks like a number or JSON.
 */
export function parseValue(schema: Schema, text: string, previous?: unknown): unknown {
  const types = typesOf(schema);
  const choices = choicesOf(schema);
  if (choices && !choices.includes(text)) return parseValue(schema, choiceMeantBy(text, choices), previous);
  const numeric = types.includes("number") || types.includes("integer");
  if (numeric && (types.length === 1 || isNumeric(text))) return parseNumber(text);
  if (types.includes("boolean") && (text === "true" || text === "false")) return text === "true";
  if (types.includes("string") || types.length === 0) return text;
  if (types.includes("array")) {
    const items = itemsOf(schema);
    const whole = text.startsWith("[") && !typesOf(items).some((type) => type === "string" || type === "array");
    const added = whole ? parseJson(text) : [parseValue(items, text)];
    return (Array.isArray(previous) ? previous : []).concat(added);
  }
  if (types.includes("object")) return { ...(isRecord(previous) && previous), ...parseField(schema, text) };
  throw new InvalidArgumentError(numeric ? "Expected a number, true or false." : "Expected true or false.");
}

/** Whether a value names an element of the screen. */
export function isSelector(schema: Schema): boolean {
  const { properties = {} } = partOf(schema, "object");
  return "text" in properties && "elementId" in properties;
}

/** An element as it is typed: a ref such as `e12`, `id=<id>`, or its text. `text=` makes the rest text, whatever it is. */
export function parseSelector(word: string): Selector {
  if (/^e[1-9]\d*$/.test(word)) return { ref: word };
  if (word.startsWith("id=")) return { elementId: word.slice("id=".length) };
  return { text: word.startsWith("text=") ? word.slice("text=".length) : word };
}

function parseField(schema: Schema, text: string): object {
  if (text.trimStart().startsWith("{")) return parseJsonObject(text);
  const setsField = Object.keys(partOf(schema, "object").properties ?? {}).some((name) => text.startsWith(`${name}=`));
  if (isSelector(schema) && !setsField) return parseSelector(text);
  const equals = text.indexOf("=");
  if (equals < 1) throw new InvalidArgumentError("Expected name=value, or a JSON object.");
  const name = text.slice(0, equals);
  const shapes = alternatives(schema).filter(({ type }) => type === "object");
  const field =
    shapes.find(({ properties = {} }) => Object.hasOwn(properties, name))?.properties?.[name] ??
    shapes.find((shape) => shape.additionalProperties || !shape.properties)?.additionalProperties;
  if (!field && shapes.every((shape) => shape.properties)) {
    const names = new Set(shapes.flatMap(({ properties = {} }) => Object.keys(properties)));
    throw new InvalidArgumentError(`Its fields are ${[...names].join(", ")}.`);
  }
  return { [name]: parseValue(isRecord(field) ? field : {}, text.slice(equals + 1)) };
}

export function parsePort(text: string): number {
  if (/^\d+$/.test(text) && Number(text) <= 65_535) return Number(text);
  throw new InvalidArgumentError("Expected a port, up to 65535.");
}
