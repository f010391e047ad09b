import { z } from "zod";
import { jsonSchemaOf } from "../catalog.js";
import { type Fields, isRecord, LIMITS } from "../envelope.js";
import { HandsetError } from "../errors.js";
import type { Schema } from "../json-schema.js";
import { checkParams, invalidParams } from "../validate.js";
import { ArgumentError, canonicalArguments, type Scope } from "./canonical.js";
import { describeForm, formOf } from "./form.js";

/** A longer list is checked this many items at a time, and no further than its first mistakes. */
const SLICE = 500;

const schemas = new WeakMap<z.ZodType, Schema>();
/** Of each long list that has been judged: its items as they were parsed, or what is wrong with it. */
const verdicts = new WeakMap<unknown[], unknown[] | HandsetError>();

type LongList = [key: string, list: unknown[], schema: z.ZodType];

export function inputSchemaOf(input: z.ZodType): Schema {
  const schema = schemas.get(input) ?? jsonSchemaOf(input);
  schemas.set(input, schema);
  return schema;
}

/** The mistakes are followed by the shape of the first one's argument, or of all the arguments. */
function refusal(input: z.ZodType, issues: readonly z.core.$ZodIssue[], what: string) {
  const form = formOf(inputSchemaOf(input));
  const key = String(issues[0]?.path[0]);
  const field = form.fields?.get(key);
  const shape = field && describeForm(field);
  const isOfWhole = issues.some(({ path, message }) => path.length === 0 || message.endsWith("required"));
  if (shape) return invalidParams(what, issues, `${key} takes ${shape}.`);
  return invalidParams(what, issues, isOfWhole ? `It takes ${describeForm(form)}.` : undefined);
}

function longListsIn(input: z.ZodType, args: Fields): LongList[] {
  const shape: Record<string, z.ZodType> = input instanceof z.ZodObject ? input.shape : {};
  const found: LongList[] = [];
  for (const key in args) {
    const list = args[key];
    const schema = Array.isArray(list) && list.length > SLICE && Object.hasOwn(shape, key) && shape[key];
    if (schema) found.push([key, list, schema]);
  }
  return found;
}

function* checkList(
  input: z.ZodType,
  [key, list, schema]: LongList,
  what: string,
): Generator<void, unknown[] | HandsetError> {
  const { maxItems = LIMITS.listItems } = formOf(inputSchemaOf(input)).fields?.get(key) ?? {};
  if (list.length > maxItems)
    return new ArgumentError(what, [key], `${list.length} items are too many. Give at most ${maxItems}.`);
  const items: unknown[] = [];
  while (items.length < list.length) {
    // The last slice overlaps the one before, so that none is shorter than a list may be.
    const start = Math.min(items.length, list.length - SLICE);
    const { data, error } = checkParams(schema, list.slice(start, start + SLICE));
    if (error) {
      const placed = ([at, ...rest]: PropertyKey[]) => (at === undefined ? [key] : [key, start + Number(at), ...rest]);
      return refusal(
        input,
        error.issues.map((issue) => ({ ...issue, path: placed(issue.path) })),
        what,
      );
    }
    items.push(...(data as unknown[]).slice(items.length - start));
    yield;
  }
  return items;
}

/**
 * Judges the long lists among the arguments, and yields between slices. `readArguments` does what this has not, so
 * a caller that must not hold up its thread runs this first, at its own pace.
 */
export function* checkLongLists(input: z.ZodType, args: Fields, what: string): Generator<void, void> {
  for (const long of longListsIn(input, args)) {
    const [, list] = long;
    if (!verdicts.has(list)) verdicts.set(list, yield* checkList(input, long, what));
  }
}

/** The one way from what a caller sent to what a tool or a method runs with. */
export function readArguments<Input extends z.ZodType>(input: Input, sent: unknown, scope: Scope): z.output<Input> {
  const isPlain = !isRecord(sent) || Object.keys(sent).length === 0;
  const args = isPlain ? sent : canonicalArguments(inputSchemaOf(input), sent, scope);
  const parse = (value: unknown) => {
    const { data, error } = checkParams(input, value);
    if (error) throw refusal(input, error.issues, scope.what);
    return data;
  };
  const lists = isRecord(args) ? longListsIn(input, args) : [];
  if (!isRecord(args) || lists.length === 0) return parse(args);

  Array.from(checkLongLists(input, args, scope.what));
  const checked = lists.map(([key, list]) => [key, verdicts.get(list)]);
  for (const [, verdict] of checked) if (verdict instanceof HandsetError) throw verdict;
  const samples = lists.map(([key, list]) => [key, list.slice(0, SLICE)]);
  return Object.assign(Object(parse({ ...args, ...Object.fromEntries(samples) })), Object.fromEntries(checked));
}
