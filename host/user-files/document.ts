import type { z } from "zod";
import { counted } from "../words.js";
import {
  formatKey,
  InvalidFileError,
  type KeyPath,
  type Mistake,
  type Position,
  suggest,
  type UserText,
} from "./mistakes.js";
import type { Entry, Located } from "./tree.js";

type Issue = z.core.$ZodIssue;
export type Checked<Value> = { ok: true; value: Value } | { ok: false; mistakes: Mistake[] };

const KINDS: Record<string, string> = {
  string: "text",
  number: "a number",
  int: "a whole number",
  boolean: "true or false",
  array: "a list",
  tuple: "a list",
  object: "an object",
  record: "an object",
};

/** Text is never quoted back: it may be a password. */
function describeValue(value: unknown): string {
  if (value === null || typeof value === "number" || typeof value === "boolean") return String(value);
  return KINDS[Array.isArray(value) ? "array" : typeof value] ?? "something else";
}

const UNITS: Record<string, string> = { string: "character", array: "item" };

function explainBound(
  { origin, input }: { origin: string; input?: unknown },
  bound: number | bigint,
  relation: string,
): string {
  if (input === "") return "it is empty. Fill it in, or leave the key out.";
  const unit = UNITS[origin];
  if (!unit) return `expected ${relation} ${bound}, found ${describeValue(input)}.`;
  return `expected ${relation} ${counted(Number(bound), unit)}, found ${Object(input).length}.`;
}

function explainIssue(issue: z.core.$ZodRawIssue): string | undefined {
  if (issue.code === "invalid_type") {
    const expected = KINDS[issue.expected] ?? issue.expected;
    if (issue.input === undefined) return `missing. Set it to ${expected}.`;
    const isScalar = typeof issue.input === "number" || typeof issue.input === "boolean";
    const cure = issue.expected === "string" && isScalar ? " Put it in quotes." : "";
    return `expected ${expected}, found ${describeValue(issue.input)}.${cure}`;
  }
  if (issue.code === "invalid_value") {
    const allowed = issue.values.map((value) => JSON.stringify(value)).join(", ");
    if (issue.input === undefined) return `missing. Set it to one of ${allowed}.`;
    return `expected one of ${allowed}.${suggest(String(issue.input), issue.values.map(String))}`;
  }
  if (issue.code === "too_small") return explainBound(issue, issue.minimum, issue.inclusive ? "at least" : "more than");
  if (issue.code === "too_big") return explainBound(issue, issue.maximum, issue.inclusive ? "at most" : "less than");
  return undefined;
}

function keysOf(schema: unknown): string[] {
  return schema instanceof Object && "shape" in schema ? Object.keys(schema.shape ?? {}) : [];
}

/** zod compiles a checker for each object's schema, which costs more than checking a short file without one. */
const WORTH_COMPILING_LENGTH = 20_000;

/** A parsed file that remembers where each of its values was written. */
export class UserDocument {
  constructor(
    private readonly source: UserText,
    private readonly root: Located,
  ) {}

  get name(): string {
    return this.source.name;
  }

  get text(): string {
    return this.source.text;
  }

  /** Undefined when the file holds nothing but space and comments. Aliases share their objects: do not change it. */
  get value(): unknown {
    return this.root.value;
  }

  /** Where the key or list item at `path` starts; if it is absent, where its nearest parent does. */
  locate(path: KeyPath): Position {
    return this.source.positionOf(this.#walk(path).at(-1)?.offset ?? this.root.offset);
  }

  /** A scalar as it was spelled: "17.10" or "007", where the value is the number 17.1 or 7. */
  literal(path: KeyPath): string | undefined {
    return this.#walk(path)[path.length - 1]?.node.literal;
  }

  /** Where in `text` the YAML scalar at `path` is spelled. For an alias, that is at its anchor. */
  span(path: KeyPath): { start: number; end: number } | undefined {
    const node = this.#walk(path)[path.length - 1]?.node;
    return node?.end === undefined ? undefined : { start: node.offset, end: node.end };
  }

  /** Whether YAML took for a comment what looks like more of the scalar at `path`. */
  isCut(path: KeyPath): boolean {
    return this.#walk(path)[path.length - 1]?.node.isCut === true;
  }

  /** For a caller's own checks. Throw what they find as one `InvalidFileError`. */
  mistake(path: KeyPath, cause: string): Mistake {
    return { file: this.name, ...this.locate(path), key: formatKey(path), cause };
  }

  /** Validates the document, or else `value`, which is the part at `path` or something made from it. */
  check<Schema extends z.ZodType>(schema: Schema, part?: { path: KeyPath; value: unknown }): Checked<z.output<Schema>> {
    const { path, value } = part ?? { path: [], value: this.value };
    // Only the raw issue knows its schema, and so the keys that would have been right.
    const knownKeys = new Map<readonly string[], string[]>();
    const parsed = schema.safeParse(value, {
      jitless: this.text.length < WORTH_COMPILING_LENGTH,
      error: (issue) => {
        if (issue.code === "unrecognized_keys") knownKeys.set(issue.keys, keysOf(issue.inst));
        return explainIssue(issue);
      },
    });
    if (parsed.success) return { ok: true, value: parsed.data };
    if (!part && value === undefined) return { ok: false, mistakes: [this.mistake([], "the file is empty.")] };
    const mistakes = parsed.error.issues.flatMap((issue) => this.#mistakesOf(issue, path, knownKeys));
    return { ok: false, mistakes: mistakes.sort((a, b) => a.line - b.line || a.column - b.column) };
  }

  /** As `check`, throwing `InvalidFileError`. */
  parse<Schema extends z.ZodType>(schema: Schema, part?: { path: KeyPath; value: unknown }): z.output<Schema> {
    const checked = this.check(schema, part);
    if (!checked.ok) throw new InvalidFileError(checked.mistakes);
    return checked.value;
  }

  #mistakesOf(issue: Issue, parent: KeyPath, knownKeys: Map<readonly string[], string[]>): Mistake[] {
    const path = [...parent, ...issue.path];
    if (issue.code === "unrecognized_keys") {
      const known = (knownKeys.get(issue.keys) ?? []).filter((key) => key !== "$schema");
      const listed = known.length > 0 ? ` The keys here are ${known.join(", ")}.` : " Remove it.";
      return issue.keys.map((key) => this.mistake([...path, key], `unknown key.${suggest(key, known) || listed}`));
    }
    if (issue.code === "invalid_key") return issue.issues.map(({ message }) => this.mistake(path, message));
    if (issue.code !== "invalid_union" || issue.errors.length === 0) return [this.mistake(path, issue.message)];

    // Of a union's forms, the one that the writer meant is of the right type and has the fewest mistakes.
    const wrongType = (issues: Issue[]) => issues.find(({ code, path }) => code === "invalid_type" && !path.length);
    const [closest] = issue.errors
      .filter((issues) => !wrongType(issues))
      .map((issues) => issues.flatMap((inner) => this.#mistakesOf(inner, path, knownKeys)))
      .sort((a, b) => a.length - b.length);
    if (closest) return closest;
    const kinds = issue.errors.flat().flatMap((inner) => ("expected" in inner ? (KINDS[inner.expected] ?? []) : []));
    return [this.mistake(path, `expected ${[...new Set(kinds)].join(", or ")}.`)];
  }

  #walk(path: KeyPath): Entry[] {
    const found: Entry[] = [];
    for (const key of path) {
      const entry = (found.at(-1)?.node ?? this.root).entries?.get(String(key));
      if (!entry) break;
      found.push(entry);
    }
    return found;
  }
}
