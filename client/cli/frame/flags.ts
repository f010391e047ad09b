import { Option } from "commander";
import { withExact } from "../../../protocol/arguments/canonical.js";
import { formOf } from "../../../protocol/arguments/form.js";
import type { Fields } from "../../../protocol/envelope.js";
import { alternatives, type Schema } from "../../../protocol/json-schema.js";
import type { ListedTool } from "../../../protocol/methods/mcp.js";
import { propertiesOf } from "../../library/catalog.js";
import type { LazyCommand } from "./command.js";
import { choicesOf, isSelector, itemsOf, parseValue, typesOf } from "./values.js";

/** Arguments that the global flags supply. */
const TARGET_FIELDS = ["sessionUuid", "deviceId", "platform"];

/** A tool's argument with one of these names gets the flag `--with-<name>`. */
const TAKEN_FLAGS = ["json", "device", "session", "timeout", "idempotency-key", "help"];

export const ELEMENT_SYNTAX = "its text, a ref such as e12, or id=<id>";

/** Declarations leave these undescribed, to keep the listing for agents small. */
const USUAL_MEANINGS = new Map([
  ["elementId", "the element with this id"],
  ["ref", "the element with this ref, from a snapshot"],
  ["container", "look only inside this element"],
  ["lookFor", "swipe until this element shows"],
  ["exact", "only the whole text matches, never a part of a longer one"],
  ["imeAction", "then press this action key"],
]);

function kebabCase(name: string): string {
  return name
    .replace(/([a-z\d])([A-Z])/g, "$1-$2")
    .replace(/[^A-Za-z\d]+/g, "-")
    .replace(/^-/, "")
    .toLowerCase();
}

export function defaultFlag(field: string): string {
  const name = kebabCase(field);
  // commander reads a leading `no-` as a negation.
  return TAKEN_FLAGS.includes(name) || name.startsWith("no-") ? `--with-${name}` : `--${name}`;
}

/** The name of a flag's value in help. Completion offers files for `path`. */
export function placeholderOf(schema: Schema): string {
  const types = typesOf(schema);
  if (alternatives(schema).some(({ format }) => format === "path")) return "path";
  if (choicesOf(schema)) return "choice";
  if (types.length !== 1) return "value";
  if (types[0] === "array") return placeholderOf(itemsOf(schema));
  if (types[0] === "object") return isSelector(schema) ? "element" : "name=value";
  return types[0] === "string" ? "text" : "number";
}

export function describeField(schema: Schema): string {
  if (isSelector(schema)) return [schema.description, `(${ELEMENT_SYNTAX})`].filter(Boolean).join(" ");
  const types = typesOf(schema);
  const names = alternatives(schema).flatMap(({ properties = {} }) => Object.keys(properties));
  const remarks = [
    names.length > 0 && `fields: ${[...new Set(names)].join(", ")}`,
    (types.includes("array") || types.includes("object")) && !types.includes("string") && "repeatable",
    schema.default !== undefined && !choicesOf(schema) && `default: ${JSON.stringify(schema.default)}`,
  ].filter(Boolean);
  const description = schema.description ?? alternatives(schema).find((part) => part.description)?.description;
  return [description, remarks.length > 0 && `(${remarks.join("; ")})`].filter(Boolean).join(" ");
}

/**
 * Gives a command a flag for each of a tool's arguments: `maxWidth` becomes `--max-width <number>`. `renamed` maps an
 * argument to other flags, or to false for none. Returns a function that reads the arguments that were given.
 */
export function addToolFlags(
  command: LazyCommand,
  tool: ListedTool,
  renamed: Partial<Record<string, string | false>> = {},
): () => Record<string, unknown> {
  const attributes = new Map<string, string>();
  for (const [field, schema] of Object.entries(propertiesOf(tool))) {
    const flag = renamed[field] ?? (!TARGET_FIELDS.includes(field) && defaultFlag(field));
    if (flag === false) continue;
    const isSwitch = typesOf(schema).join() === "boolean";
    const flags = isSwitch || flag.includes("<") ? flag : `${flag} <${placeholderOf(schema)}>`;
    const usual =
      field === "text" && isSelector(tool.inputSchema) ? "the element with this text" : USUAL_MEANINGS.get(field);
    const option = new Option(flags, describeField({ description: usual, ...schema }));
    const choices = choicesOf(schema) ?? choicesOf(itemsOf(schema));
    if (choices && !isSwitch) option.choices(choices);
    if (choicesOf(schema) && schema.default !== undefined) option.default(schema.default);
    if (!isSwitch) option.argParser((text, previous) => parseValue(schema, text, previous));
    command.addOption(option);
    if (isSwitch && !option.negate) {
      const negation = new Option(`--no-${option.name()}`, `the opposite of --${option.name()}`);
      command.addOption(negation.hideHelp(schema.default !== true));
    }
    attributes.set(field, option.attributeName());
    if (option.long) command.spells({ [field]: option.long });
  }
  return () =>
    Object.fromEntries(
      [...attributes]
        .filter(([, attribute]) => command.getOptionValueSource(attribute) === "cli")
        .map(([field, attribute]) => [field, command.getOptionValue(attribute)]),
    );
}

/**
 * Gives `--exact` to a command whose tool's arguments name elements. Returns a function that makes each of those exact,
 * when the flag was given.
 */
export function addExactFlag(command: LazyCommand, tool: ListedTool): (args: Fields) => Fields {
  const namesElements = Object.values(propertiesOf(tool)).some(isSelector);
  if (!namesElements || command.spellingOf("exact")) return (args) => args;
  command.option("--exact", USUAL_MEANINGS.get("exact"));
  return (args) => (command.getOptionValue("exact") ? withExact(formOf(tool.inputSchema), args, true) : args);
}
