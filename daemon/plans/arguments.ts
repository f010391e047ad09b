import { dirname, resolve } from "node:path";
import type { z } from "zod";
import { CUT_AT_HASH, type KeyPath } from "../../host/user-files/index.js";
import { ArgumentError, canonicalArguments, MAX_UNKNOWN_KEYS, withExact } from "../../protocol/arguments/canonical.js";
import { formOf } from "../../protocol/arguments/form.js";
import { inputSchemaOf } from "../../protocol/arguments/read.js";
import { type Fields, isRecord } from "../../protocol/envelope.js";
import { hasPlaceholder } from "../../protocol/placeholders.js";
import { fillInText, type Reading } from "./reading.js";

/** A value, with the place where it was written. */
export interface Written {
  value: unknown;
  path: KeyPath;
}

/** A tool's arguments by name. They come from the step, from its `params`, and from old names. */
export type Arguments = Map<string, Written>;

export function argumentsAt(path: KeyPath, fields: object): Arguments {
  return new Map(Object.entries(fields).map(([key, value]) => [key, { value, path: [...path, key] }]));
}

export function take(args: Arguments, key: string): Written | undefined {
  const written = args.get(key);
  args.delete(key);
  return written;
}

/** What the arguments are for. */
export interface Purpose<Schema> {
  schema: Schema;
  /** Of the step or the expectation. */
  path: KeyPath;
  group?: string;
  /** For each selector that does not set it. */
  exact?: boolean;
  /** Its `text` may be a password. */
  types?: boolean;
  /** Why a key that the schema lacks is a mistake, if it looks like a slip. */
  explainSlip?(key: string): string | undefined;
  /** Given each unknown key that is harmless. Without this, the schema judges them. */
  ignore?(path: KeyPath): void;
}

/** Where the value that is at a path of the arguments was written. */
type SourceOf = (path: KeyPath) => KeyPath;

/** A copy with the parameters put in. They go into values after parsing, so no parameter can change the plan's shape. */
function fillIn(reading: Reading, value: unknown, path: KeyPath, sourceOf: SourceOf): unknown {
  const inner = (item: unknown, key: string | number) => fillIn(reading, item, [...path, key], sourceOf);
  if (Array.isArray(value)) return value.map(inner);
  if (isRecord(value)) return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, inner(item, key)]));
  return typeof value === "string" ? fillInText(reading, value, sourceOf(path)) : value;
}

/** What the writer meant by a value that the schema refused, where that is plain. */
function meant(reading: Reading, issue: z.core.$ZodIssue, value: unknown, path: KeyPath): unknown {
  const { document, planPath } = reading;
  if (issue.code === "custom" && issue.message.includes("absolute path") && typeof value === "string") {
    return planPath && resolve(dirname(planPath), value);
  }
  const causes = issue.code === "invalid_union" ? issue.errors.flat() : [issue];
  const expected = causes.find((cause) => cause.code === "invalid_type")?.expected;
  if (expected === "string") {
    // YAML reads the code 007 as the number 7.
    const literal = value === null || typeof value === "string" ? undefined : document.literal(path);
    return literal && fillInText(reading, literal, path);
  }
  if (typeof value !== "string") return undefined;
  if (expected === "boolean") return value === "true" ? true : value === "false" ? false : undefined;
  return expected === "number" && value.trim() !== "" && Number.isFinite(Number(value)) ? Number(value) : undefined;
}

/** The arguments in their canonical form. Those that are refused are noted, and left out. */
function putRight(reading: Reading, given: Arguments, purpose: Purpose<z.ZodType>) {
  const { document } = reading;
  const { mistakes } = reading.gathered;
  const { schema, group, explainSlip } = purpose;
  const moves: { from: KeyPath; to: KeyPath }[] = [];
  const written: SourceOf = ([first, ...rest]) =>
    first === undefined ? purpose.path : [...(given.get(String(first))?.path ?? [...purpose.path, first]), ...rest];
  const sourceOf: SourceOf = (path) => {
    const [move] = moves
      .filter(({ to }) => to.every((key, at) => key === path[at]))
      .sort((a, b) => b.to.length - a.to.length);
    return written(move ? [...move.from, ...path.slice(move.to.length)] : path);
  };
  const values = Object.fromEntries(Array.from(given, ([key, { value }]) => [key, value]));
  const nulls: KeyPath[] = [];
  const scope = {
    what: "the step",
    group,
    onMove: (from: KeyPath, to: KeyPath) => moves.push({ from, to }),
    onNull: (path: KeyPath) => nulls.push(path),
  };
  for (;;) {
    try {
      const args = canonicalArguments(inputSchemaOf(schema), values, scope);
      // A null that is spelled out is meant. A key with nothing after it has lost its value, as in `field: #email`.
      for (const path of nulls.map(written).filter((each) => document.literal(each) === "")) {
        mistakes.push(
          document.mistake(
            path,
            `it has no value. ${document.isCut(path) ? CUT_AT_HASH : "Give it one, or remove it."}`,
          ),
        );
      }
      return { args, sourceOf };
    } catch (error) {
      if (!(error instanceof ArgumentError)) throw error;
      const key = String(error.path[0]);
      const slip = error.path.length === 1 ? explainSlip?.(key) : undefined;
      mistakes.push(document.mistake(written(error.path), slip ?? error.reason));
      if (!Object.hasOwn(values, key) || given.size > MAX_UNKNOWN_KEYS) return { args: {}, sourceOf };
      delete values[key];
      moves.length = nulls.length = 0;
    }
  }
}

function dropUnknown(
  { document, gathered: { mistakes } }: Reading,
  args: Fields,
  purpose: Purpose<z.ZodType>,
  sourceOf: SourceOf,
): void {
  const { fields } = formOf(inputSchemaOf(purpose.schema));
  for (const key of Object.keys(args).filter((each) => !fields?.has(each))) {
    delete args[key];
    const slip = purpose.explainSlip?.(key);
    if (slip) mistakes.push(document.mistake(sourceOf([key]), slip));
    else purpose.ignore?.(sourceOf([key]));
  }
}

/** The arguments as their tool will take them, or undefined once what is wrong with them has been noted. */
export function checkArguments<Schema extends z.ZodType>(
  reading: Reading,
  given: Arguments,
  purpose: Purpose<Schema>,
): z.output<Schema> | undefined {
  const { document, isAlone } = reading;
  const { mistakes, typed } = reading.gathered;
  const { schema, group, exact } = purpose;
  const known = mistakes.length;
  const { args, sourceOf } = putRight(reading, given, purpose);
  if (purpose.types) typed.addText(document, sourceOf(["text"]));
  const isRefused = mistakes.length > known;
  if (purpose.ignore) dropUnknown(reading, args, purpose, sourceOf);
  const slips = mistakes.length;
  const filled: Fields = Object(fillIn(reading, args, [], sourceOf));
  if (isRefused || mistakes.length > slips) return undefined;

  // Once more, since a parameter may hold "BACK".
  const mended = canonicalArguments(inputSchemaOf(schema), filled, { what: "the step", group });
  const values = exact ? withExact(formOf(inputSchemaOf(schema)), mended, true) : mended;
  for (const issue of schema.safeParse(values).error?.issues ?? []) {
    const key = issue.path.at(-1);
    const holder = issue.path.slice(0, -1).reduce<object>((part, name) => Object(Reflect.get(part, name)), values);
    if (key === undefined) continue;
    const better = meant(reading, issue, Reflect.get(holder, key), sourceOf(issue.path));
    if (better !== undefined) Reflect.set(holder, key, better);
  }
  const checked = document.check(schema, { path: [], value: values });
  if (checked.ok) return checked.value;
  for (const { key, cause } of checked.mistakes) {
    const path = (key.match(/[^.[\]"]+/g) ?? []).map((part) => (/^\d+$/.test(part) ? Number(part) : part));
    const isUnknownYet = isAlone && hasPlaceholder(document.literal(sourceOf(path)) ?? "");
    if (!isUnknownYet) mistakes.push(document.mistake(sourceOf(path), cause));
  }
  // Shared steps that are checked alone are never run, so what only lacks a parameter may stand as it is.
  return mistakes.length === known ? (values as z.output<Schema>) : undefined;
}
