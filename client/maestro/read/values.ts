import { z } from "zod";
import { type KeyPath, suggest, type UserDocument } from "../../../host/user-files/index.js";
import { isRecord } from "../../../protocol/envelope.js";

/** In these maps a key without a value is a mistake. Anywhere else it is as if the key were not there. */
const NAMED_VALUES: unknown[] = ["env", "permissions", "arguments"];
const NO_VALUE = 'it has no value. Write "" for an empty one.';

/** An argument of `launchApp` keeps its YAML type, which on Android chooses the kind of extra. */
function typedArgument(value: unknown, literal = JSON.stringify(value)): LaunchArgument {
  if (typeof value === "boolean") return { type: "boolean", value: String(value) };
  if (typeof value !== "number") return { type: "text", value: literal };
  if (!/^-?\d+$/.test(literal)) return { type: "double", value: literal };
  return { type: value === (value | 0) ? "int" : "long", value: literal };
}

/** The part at `path` with each scalar as it was spelled: to Maestro they are all text, until a key wants otherwise. */
export function asText(document: UserDocument, path: KeyPath, value: unknown): unknown {
  if (value === null || value === undefined) return value;
  if (path.at(-2) === "arguments" && path.at(-3) === "launchApp") return typedArgument(value, document.literal(path));
  if (Array.isArray(value)) return value.map((item, at) => asText(document, [...path, at], item));
  if (!isRecord(value)) return typeof value === "string" ? value : (document.literal(path) ?? String(value));
  const keepsNulls = NAMED_VALUES.includes(path.at(-1));
  const entries = Object.entries(value).filter(([, item]) => keepsNulls || item !== null);
  return Object.fromEntries(entries.map(([key, item]) => [key, asText(document, [...path, key], item)]));
}

export const text = z.string();

export const flag = text
  .regex(/^(true|false)$/i, "expected true or false.")
  .transform((word) => word.toLowerCase() === "true");

/** Variables are not replaced in one of these, in Maestro either. */
export const whole = text
  .regex(/^\s*[-+]?\d[\d_]*(\.\d*)?\s*$/, "expected a whole number. A variable cannot stand here.")
  .transform((digits) => Math.trunc(Number(digits.replaceAll("_", ""))));

export const hasVariable = (value: string) => value.includes("${");

/** Text that is checked now, unless a variable in it leaves that until the command runs. */
export const textLike = (pattern: RegExp, expected: string) =>
  text.refine((value) => hasVariable(value) || pattern.test(value), `expected ${expected}.`);

export const namedValues = z.record(text, z.string({ error: ({ input }) => (input === null ? NO_VALUE : undefined) }));

const launchArgument = z.object({ type: z.enum(["boolean", "int", "long", "double", "text"]), value: text }, NO_VALUE);
export type LaunchArgument = z.infer<typeof launchArgument>;
export const launchArguments = z.record(text, launchArgument);

/** The one of `names` that a word stands for, in any letter case and with or without underscores. */
export function nameMeantBy<Name extends string>(word: string, names: readonly Name[]): Name | undefined {
  const plain = (name: string) => name.toLowerCase().replaceAll("_", "");
  return names.find((name) => plain(name) === plain(word));
}

export function oneOf<const Name extends string>(names: readonly Name[]) {
  return text.transform((word, ctx) => {
    const name = nameMeantBy(word, names);
    if (name === undefined) ctx.addIssue(`expected one of ${names.join(", ")}.${suggest(word, names)}`);
    return name ?? z.NEVER;
  });
}

/** A map, or the value of its main key alone. */
export function shortFor<Schema extends z.ZodType>(key: string, schema: Schema) {
  return z.preprocess((value) => (isRecord(value) || value === undefined ? value : { [key]: value }), schema);
}
