import { type Fields, isRecord } from "../envelope.js";
import { HandsetError } from "../errors.js";
import type { Schema } from "../json-schema.js";
import type { ListedTool } from "../methods/mcp.js";
import { plainName } from "../spelling.js";
import { dangerOf } from "./danger.js";
import { describeForm, type Form, formOf, selectorKeys } from "./form.js";
import { keyMeantBy } from "./names.js";

export type Path = readonly PropertyKey[];

export interface Scope {
  /** Names the operation, such as "tool tapOn". */
  what: string;
  /** Of a tool. A method has none. */
  group?: string;
  /** What was written at `from` is at `to`. */
  onMove?(from: Path, to: Path): void;
  /** A null was left out. */
  onNull?(path: Path): void;
}

/** An argument that can be neither honoured nor dropped. */
export class ArgumentError extends HandsetError {
  constructor(
    what: string,
    readonly path: Path,
    readonly reason: string,
  ) {
    super("invalid_params", `Invalid parameters for ${what}: ${path.join(".").slice(0, 200)}: ${reason}`);
  }
}

/** AutoMobile's clients send this with any call, so it is spared the search for a meaning. */
const IDLE_KEY = "keepScreenAwake";
/** Where a tool that acts on one element, but is no selector itself, takes that element. */
const SUBJECT_KEYS = ["field", "selector"];
/** What callers wrap the element in, for a tool that does not take it so. */
const WRAPPERS = ["selector", "element", "target", "locator"];
const REF = /^e[1-9]\d*$/;
/** Each key that is not declared is searched for a meaning. */
export const MAX_UNKNOWN_KEYS = 256;
/** A longer list of words or requests is no slip of the hand, and is left to validation. */
const MAX_MENDED_ITEMS = 256;

/** One key's value as it was written. */
interface Written {
  key: string;
  value: unknown;
  from: Path;
}

/** A list of places or of texts has nothing to put right, and may be very long. */
function mayNeedMending({ fields, spellings, required }: Form): boolean {
  return fields ? fields.size > required.length : spellings.size > 0;
}

/** Puts one object's keys where they belong. */
class Sorter {
  /** Without a prototype, since a key may be `__proto__`. */
  readonly #sorted: Fields = Object.create(null);
  readonly #subjectKey: string | undefined;
  /** What names the element, but was written outside its selector. */
  readonly #strays: Written[] = [];
  #unknownKeys = 0;

  constructor(
    private readonly scope: Scope,
    private readonly form: Form,
    private readonly given: Fields,
    private readonly from: Path,
    private readonly to: Path,
  ) {
    this.#subjectKey = SUBJECT_KEYS.find((key) => form.fields?.get(key)?.isSelector);
  }

  sort(outsiders: readonly Written[]): Fields {
    const { form, from, given } = this;
    for (const key of Object.keys(given)) this.#take({ key, value: given[key], from: [...from, key] });
    for (const outsider of outsiders) this.#take(outsider);
    this.#settleSubject();
    const sorted = { ...this.#sorted };
    if (sorted.exact === undefined || form.fields?.has("exact") || selectorKeys(form).length === 0) return sorted;
    const { exact, ...rest } = sorted;
    return withExact(form, rest, exact);
  }

  #take(written: Written): void {
    const { key, value, from } = written;
    if (value === undefined) return;
    const step = this.form.fields?.has(key) ? () => this.#put(key, written) : this.#meaningOf(written);
    if (!step) this.#sorted[key] = value;
    else if (value !== null || this.form.fields?.get(key)?.takesNull) step();
    else this.scope.onNull?.(from);
  }

  /** What to do with a key that is not declared. Nothing, for one that is harmless. */
  #meaningOf(written: Written): (() => void) | undefined {
    const { key, value, from } = written;
    if (key === IDLE_KEY) return undefined;
    if (++this.#unknownKeys > MAX_UNKNOWN_KEYS) this.#refuse(from, `over ${MAX_UNKNOWN_KEYS} keys here are unknown.`);
    const { form } = this;
    const name = plainName(key);
    const meant = keyMeantBy(name, form);
    if (meant) return () => this.#put(meant, written);
    if (name === "exact") return () => this.#put("exact", written);
    const subject = form.fields?.get(this.#subjectKey ?? "");
    if (WRAPPERS.includes(name) && isRecord(value) && (subject || form.isSelector)) return () => this.#unwrap(written);
    if (subject && keyMeantBy(name, subject)) return () => this.#strays.push(written);
    const reason = dangerOf(name, value, form, this.given, this.scope.group);
    return reason === undefined ? undefined : () => this.#refuse(from, reason);
  }

  #put(key: string, written: Written): void {
    const to = [...this.to, key];
    if (key !== written.key || written.from.length !== to.length) this.scope.onMove?.(written.from, to);
    // Its strays may be yet to come.
    if (key === this.#subjectKey) this.#strays.unshift({ ...written, key });
    else this.#set(key, mend(this.scope, this.form.fields?.get(key), written.value, written.from, to), written.from);
  }

  #set(key: string, value: unknown, from: Path): void {
    const earlier = this.#sorted[key];
    if (earlier !== undefined && JSON.stringify(earlier) !== JSON.stringify(value)) {
      this.#refuse(from, `${key} is given twice, with different values. Give it once.`);
    }
    this.#sorted[key] = value;
  }

  #unwrap(wrapper: Written): void {
    if (this.#subjectKey) {
      this.#put(this.#subjectKey, wrapper);
      return;
    }
    for (const [key, value] of Object.entries(Object(wrapper.value))) {
      this.#take({ key, value, from: [...wrapper.from, key] });
    }
  }

  #settleSubject(): void {
    const key = this.#subjectKey;
    const form = this.form.fields?.get(key ?? "");
    if (!key || !form || this.#strays.length === 0) return;
    const to = [...this.to, key];
    const outsiders = this.#strays.filter((stray) => stray.key !== key);
    const own = this.#strays.filter((stray) => stray.key === key);
    for (const { value, from } of own.length > 0 ? own : [{ value: {}, from: this.from }]) {
      const subject = mend(this.scope, form, value, from, to, outsiders);
      if (!isRecord(subject) || form.fields?.has("exact") || subject.exact === undefined) {
        this.#set(key, subject, from);
        continue;
      }
      const { exact, ...rest } = subject;
      this.#set("exact", exact, [...from, "exact"]);
      this.#set(key, rest, from);
    }
  }

  #refuse(path: Path, reason: string): never {
    const holder = this.to.length > 0 ? this.to.join(".") : "It";
    throw new ArgumentError(this.scope.what, path, `${reason} ${holder} takes ${describeForm(this.form)}.`);
  }
}

function mend(
  scope: Scope,
  form: Form | undefined,
  value: unknown,
  from: Path,
  to: Path,
  outsiders: Written[] = [],
): unknown {
  if (!form) return value;
  if (form.isSelector && (typeof value === "string" || typeof value === "number")) {
    const key = form.fields?.has("ref") && REF.test(String(value)) ? "ref" : "text";
    return new Sorter(scope, form, {}, from, to).sort([{ key, value, from }, ...outsiders]);
  }
  if (form.fields) return isRecord(value) ? new Sorter(scope, form, value, from, to).sort(outsiders) : value;
  if (typeof value === "string")
    return form.spellings.size > 0 ? (form.spellings.get(plainName(value)) ?? value) : value;
  const { items } = form;
  if (!items || !Array.isArray(value) || value.length > MAX_MENDED_ITEMS || !mayNeedMending(items)) return value;
  // A plan's steps have their tools' arguments for keys, and are put right one by one when they are read.
  if (items.fields?.has("tool")) return value;
  return value.map((item, at) => mend(scope, items, item, [...from, at], [...to, at]));
}

/** Whether there is plainly nothing to put right, as in most calls. It is far quicker than sorting. */
function isCanonical({ fields, words, isSelector, items }: Form, value: unknown): boolean {
  if (value === null) return false;
  if (!fields) return words.size > 0 ? words.has(value) : items === undefined;
  if (!isRecord(value)) return !isSelector;
  for (const key in value) {
    const field = fields.get(key);
    if (field ? !isCanonical(field, value[key]) : key !== IDLE_KEY) return false;
  }
  return true;
}

/** The arguments with `exact` set in each of their selectors that does not set it. */
export function withExact(form: Form, args: Fields, exact: unknown): Fields {
  const inner = selectorKeys(form).flatMap((key) => {
    const [field, value] = [form.fields?.get(key), args[key]];
    return field && isRecord(value) ? [[key, withExact(field, value, args.exact ?? exact)]] : [];
  });
  return { ...args, ...Object.fromEntries(inner), ...(form.fields?.has("exact") && { exact: args.exact ?? exact }) };
}

/**
 * Arguments in the one form that their schema declares. Whatever would change where the call acts is moved to its
 * place or refused with an ArgumentError. Any other unknown key is left for validation to drop.
 */
export function canonicalArguments(schema: Schema, args: Fields, scope: Scope): Fields {
  const form = formOf(schema);
  return isCanonical(form, args) ? { ...args } : new Sorter(scope, form, args, [], []).sort([]);
}

/** As `canonicalArguments`, for a tool as `tools/list` gives it. */
export function canonicalFor({ name, inputSchema, _meta }: ListedTool, args: Fields): Fields {
  return canonicalArguments(inputSchema, args, { what: `tool ${name}`, group: String(_meta?.group) });
}
