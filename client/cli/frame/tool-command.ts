import type { Command } from "commander";
import type { ListedTool } from "../../../protocol/methods/mcp.js";
import type { ToolArguments, ToolName, ToolOutput } from "../../../protocol/tools/index.js";
import { findBuiltInTool, propertiesOf } from "../../library/catalog.js";
import type { Page } from "../../library/pages.js";
import { type ToolAnswer, unwrapResult } from "../../library/results.js";
import { action } from "./action.js";
import type { Cli } from "./cli.js";
import { command, type LazyCommand } from "./command.js";
import { addExactFlag, addToolFlags, describeField, placeholderOf } from "./flags.js";
import { type Columns, describeResult, table } from "./format.js";
import { addPagingFlags, printList } from "./lists.js";
import { choicesOf, parseValue } from "./values.js";

/** What was typed, for a command that does more than pass its flags on. */
export interface ToolInput<Name extends ToolName> {
  /** The tool's arguments that flags, and arguments of the same name, gave. */
  args: Partial<ToolArguments<Name>>;
  /** The command's arguments, as typed. */
  words: string[];
  /** Every flag's value, also of those added by `options`. */
  options: Record<string, unknown>;
}

type ListOf<Output> = {
  [Field in keyof Output & string]: Output[Field] extends readonly (infer Item)[]
    ? { field: Field; empty?: string } & ({ columns: Columns<Item> } | { format(items: Item[]): string })
    : never;
}[keyof Output & string];

export interface ToolCommandSpec<Name extends ToolName> {
  tool: Name;
  examples: readonly string[];
  /** For the list of commands. The default is the first sentence of the tool's description. */
  summary?: string;
  /** Other flags for an argument, such as `{ path: "-o, --output" }`, or false for none. */
  flags?: { [Field in keyof ToolArguments<Name>]?: string | false };
  /** Adds flags of the command's own. */
  options?(command: LazyCommand): void;
  /** Works out the tool's arguments. The default is `input.args`. */
  prepare?(input: ToolInput<Name>, cli: Cli): Partial<ToolArguments<Name>> | Promise<Partial<ToolArguments<Name>>>;
  /** The result for people. The default is its message and screen, or else its fields. */
  format?(result: ToolAnswer<Name>): string;
  /** Prints one field of the result as a list. If the tool pages: `--limit`, `--next`, `--paginate`, `--stream`. */
  list?: ListOf<ToolOutput<Name>>;
  /** Calls the tool and prints, in place of all the above. */
  run?(cli: Cli, input: ToolInput<Name>): Promise<void>;
}

/** Adds to a tool command that another file declares. */
export interface Extension<Name extends ToolName> {
  examples?: readonly string[];
  options?(command: LazyCommand): void;
  /** Runs in place of the command. `proceed` runs the command as it would have, with these arguments. */
  run(cli: Cli, input: ToolInput<Name>, proceed: (args?: ToolInput<Name>["args"]) => Promise<void>): Promise<void>;
}

type Run<Name extends ToolName> = (cli: Cli, input: ToolInput<Name>) => Promise<void>;

const extensions = new WeakMap<Command, Extension<ToolName>[]>();

/**
 * Adds a command that runs one tool. An argument in `usage` that is named after one of the tool's, as in
 * `launch <appId>`, supplies it; the tool's other arguments become flags, and the global flags choose the device.
 */
export function toolCommand<Name extends ToolName>(parent: Command, usage: string, spec: ToolCommandSpec<Name>) {
  const added = command(parent, usage, "", spec.examples).runs(spec.tool);
  return added.defer(() => {
    const tool = findBuiltInTool(spec.tool);
    if (!tool) throw new Error(`dist/catalog.json lacks the tool ${spec.tool}. Run \`npm run build\`.`);
    added.description(tool.description ?? "").summary(spec.summary ?? firstSentence(tool.description ?? ""));

    const positional = bindArguments(added, tool);
    const paged = spec.list !== undefined && "cursor" in propertiesOf(tool);
    const withoutFlag = [...positional.keys(), ...(paged ? ["limit", "cursor"] : [])];
    const readFlags = addToolFlags(added, tool, {
      ...Object.fromEntries(withoutFlag.map((field) => [field, false])),
      ...spec.flags,
    });
    if (paged) addPagingFlags(added);
    spec.options?.(added);
    const withExact = addExactFlag(added, tool);

    let run: Run<Name> = spec.run ?? ((cli, input) => runTool(cli, input, spec));
    for (const extension of (extensions.get(added) ?? []) as unknown as Extension<Name>[]) {
      const inner = run;
      extension.options?.(added);
      run = (cli, input) => extension.run(cli, input, (args = input.args) => inner(cli, { ...input, args }));
    }
    added.action(
      action((cli) => {
        const typed = [...positional].map(([field, index]) => [field, added.processedArgs[index]]);
        const given = typed.filter(([, value]) => value !== undefined && !(Array.isArray(value) && !value.length));
        const args = withExact({ ...readFlags(), ...Object.fromEntries(given) }) as ToolInput<Name>["args"];
        return run(cli, { args, words: added.args, options: added.opts() });
      }),
    );
  });
}

/** Adds flags and behaviour to a tool command declared earlier, as `launch --build` does. */
export function extendCommand<Name extends ToolName>(parent: Command, name: string, extension: Extension<Name>): void {
  const extended = parent.commands.find((child) => child.name() === name) as LazyCommand | undefined;
  if (!extended) throw new Error(`There is no command ${name} to extend.`);
  extended.examples = [...extended.examples, ...(extension.examples ?? [])];
  extensions.set(extended, [...(extensions.get(extended) ?? []), extension as unknown as Extension<ToolName>]);
}

export function firstSentence(text: string): string {
  return text.split(/\.(?:\s|$)|\n/, 1)[0] ?? "";
}

/** Makes the command's arguments that are named after the tool's parse as those do. Gives each one's position. */
function bindArguments(target: LazyCommand, tool: ListedTool): Map<string, number> {
  const positions = new Map<string, number>();
  target.registeredArguments.forEach((argument, index) => {
    const schema = propertiesOf(tool)[argument.name()];
    if (!schema) return;
    const choices = choicesOf(schema);
    if (choices) argument.choices(choices);
    if (placeholderOf(schema) === "path") target.suggestions.set(argument, "files");
    argument.description ||= describeField(schema);
    argument.argParser((text, previous) => parseValue(schema, text, previous));
    positions.set(argument.name(), index);
  });
  return positions;
}

async function runTool<Name extends ToolName>(cli: Cli, input: ToolInput<Name>, spec: ToolCommandSpec<Name>) {
  const args = spec.prepare ? await spec.prepare(input, cli) : input.args;
  const call = async (more: object) => unwrapResult(spec.tool, await cli.callTool(spec.tool, { ...args, ...more }));

  const list = spec.list as ListOf<Record<string, unknown[]>> | undefined;
  if (list) {
    const format = "format" in list ? list.format : (items: unknown[]) => table(items, list.columns);
    return printList(cli, input.options, { ...list, format, fetch: (page): Promise<Page> => call(page) });
  }
  const result = await call({});
  await cli.print(result, () => (spec.format ?? describeResult)(result as ToolAnswer<Name>));
}
