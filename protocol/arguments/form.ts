import { alternatives, type Schema } from "../json-schema.js";
import { plainName } from "../spelling.js";

/** What a value may be, worked out once from its schema. */
export interface Form {
  /** Of an object with declared keys. */
  fields?: ReadonlyMap<string, Form>;
  /** The declared keys, or the values of an enum, by their plain names. */
  spellings: ReadonlyMap<string, string>;
  /** The values of an enum. */
  words: ReadonlySet<unknown>;
  required: readonly string[];
  items?: Form;
  maxItems?: number;
  takesNull: boolean;
  /** An object that names an element. */
  isSelector: boolean;
  isPath: boolean;
}

const forms = new WeakMap<Schema, Form>();

function build(schema: Schema): Form {
  const choices = alternatives(schema);
  // Which keys a choice of several objects takes depends on its values, so it is left to validation.
  const [object, another] = choices.filter((choice) => choice.properties);
  const { properties, required = [] }: Schema = another ? {} : (object ?? {});
  const { items, maxItems } = choices.find((choice) => choice.items) ?? {};
  const fields = properties && new Map(Object.entries(properties).map(([key, field]) => [key, build(field)]));
  const words = choices.flatMap((choice) => choice.enum ?? []).filter((word) => typeof word === "string");
  return {
    fields,
    spellings: new Map([...(fields?.keys() ?? words)].map((name) => [plainName(name), name])),
    words: new Set(words),
    required,
    items: items && build(items),
    maxItems,
    takesNull: choices.some(({ type }) => type === undefined || [type].flat().includes("null")),
    isSelector: ["text", "elementId"].every((key) => fields?.has(key)),
    isPath: choices.some(({ format }) => format === "path"),
  };
}

export function formOf(schema: Schema): Form {
  const form = forms.get(schema) ?? build(schema);
  forms.set(schema, form);
  return form;
}

/** The keys of an object that name an element each. */
export function selectorKeys({ fields }: Form): string[] {
  return [...(fields ?? [])].flatMap(([key, { isSelector }]) => (isSelector ? key : []));
}

/** Such as `{text, field?: {text?, ref?}}`, for a message. Nothing is spelled out below `depth`. */
export function describeForm(form: Form, depth = 2): string | undefined {
  if (form.items) return form.items.fields && `[${describeForm(form.items, depth) ?? "{…}"}]`;
  if (!form.fields || depth === 0) return undefined;
  const fields = Array.from(form.fields, ([key, field]) => {
    const inner = describeForm(field, depth - 1);
    return `${key}${form.required.includes(key) ? "" : "?"}${inner ? `: ${inner}` : ""}`;
  });
  return `{${fields.join(", ")}}`;
}
