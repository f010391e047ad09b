import { stat } from "node:fs/promises";
import { dirname, parse, resolve } from "node:path";
import type { z } from "zod";
import {
  CUT_AT_HASH,
  InvalidFileError,
  type KeyPath,
  type Mistake,
  readUserText,
  suggest,
  type UserDocument,
  type UserText,
} from "../../../host/user-files/index.js";
import { isRecord } from "../../../protocol/envelope.js";
import { hasCode } from "../../../protocol/errors.js";
import type { GivenSource } from "../../../protocol/plan-history.js";
import type { Block, Command, Flow } from "../flow.js";
import { AI_COMMANDS, action, COMMANDS, type CommandName, header, isCommandName, standsAlone } from "./commands.js";
import type { Condition } from "./selectors.js";
import { asText, hasVariable } from "./values.js";
import { documentsOf } from "./yaml.js";

export const MAX_FILE_BYTES = 4 * 1024 * 1024;
const SHAPE = "A flow is a header with appId, a line of ---, and a list of commands.";
const NO_TIMEOUT = "unknown key. To wait longer for an element, use extendedWaitUntil with visible and timeout.";

/** Where in a document something is, and whether only a browser would get there. */
interface At {
  document: UserDocument;
  path: KeyPath;
  isForWeb?: boolean;
}

const inside = (at: At, ...keys: PropertyKey[]): At => ({ ...at, path: [...at.path, ...keys] });
const valueAt = ({ document, path }: At) => path.reduce<unknown>((part, key) => Object(part)[key], document.value);

/** Each scalar of a part, except those of the commands inside it. */
function scalarsOf(at: At): At[] {
  const value = valueAt(at);
  if (typeof value !== "object" || value === null) return [at];
  const keys = Array.isArray(value) ? [...value.keys()] : Object.keys(value).filter((key) => key !== "commands");
  return keys.flatMap((key) => scalarsOf(inside(at, key)));
}

/** The line says which command it is, so the way to that is left out of the key. */
const withShortKey = (mistake: Mistake): Mistake => ({
  ...mistake,
  key: mistake.key.replace(/^(.*\bcommands|onFlow\w+)?\[\d+\]\.?/, ""),
});
const mistakeAt = ({ document, path }: At, cause: string) => withShortKey(document.mistake(path, cause));

/** Reads one file of a flow, and gathers every mistake in it. */
export class FlowFile {
  readonly #mistakes = new Set<Mistake>();
  readonly #refusals = new Set<Mistake>();
  readonly #warnings = new Set<Mistake>();
  readonly #sources = new Map<string, GivenSource>();
  readonly #typed: NonNullable<GivenSource["typed"]> = [];
  #appId = "";

  constructor(
    private readonly source: UserText,
    private readonly readSubflow: (file: string) => Promise<Flow>,
  ) {}

  async read(): Promise<Flow> {
    const { source } = this;
    const { name: file } = source;
    const [first, second, ...more] = documentsOf(source).filter(({ value }) => value !== undefined && value !== null);
    if (!first) throw source.errorAt(0, `the file is empty. ${SHAPE}`);
    if (!isRecord(first.value)) throw new InvalidFileError([first.mistake([], `there is no header. ${SHAPE}`)]);
    if (!second || !Array.isArray(second.value)) {
      throw new InvalidFileError([(second ?? first).mistake([], `there is no list of commands. ${SHAPE}`)]);
    }
    for (const extra of more)
      this.#warnings.add(extra.mistake([], "as in Maestro, nothing after a second --- is run."));
    this.#sources.set(file, { file, text: first.text, typed: this.#typed });

    const top = { document: first, path: [] };
    const given = this.#check(header, top);
    this.#appId = given?.url ?? given?.appId ?? "";
    this.#markTyped(inside(top, "env"));
    if (given?.jsEngine === "rhino") {
      this.#warnings.add(
        first.mistake(["jsEngine"], "Maestro 2.8 has no Rhino. Scripts run as they would on GraalJS."),
      );
    }
    const hook = (key: string) => {
      const at = inside(top, key);
      return this.#commands(isRecord(valueAt(at)) ? inside(at, "commands") : at);
    };
    const onFlowStart = await hook("onFlowStart");
    const onFlowComplete = await hook("onFlowComplete");
    const commands = await this.#commands({ document: second, path: [] });
    if (!given || this.#mistakes.size > 0) throw new InvalidFileError([...this.#mistakes]);

    const { name = parse(file).name, tags, env, properties, url } = given;
    const forWeb = "this is a flow for a web browser, which handset does not drive. Run it with Maestro.";
    return {
      ...{ file, name, tags, env, properties, commands, onFlowStart, onFlowComplete },
      ...{ sources: this.#sources, refusals: [...this.#refusals], warnings: [...this.#warnings] },
      webOnly: url === undefined ? undefined : first.mistake(["url"], forWeb),
    };
  }

  #mistake(at: At, cause: string): undefined {
    this.#mistakes.add(mistakeAt(at, cause));
  }

  #refuse(at: At, cause: string): undefined {
    if (!at.isForWeb) this.#refusals.add(mistakeAt(at, cause));
  }

  #check<Schema extends z.ZodType>(schema: Schema, at: At): z.output<Schema> | undefined {
    const { document, path } = at;
    const checked = document.check(schema, { path, value: asText(document, path, valueAt(at)) ?? {} });
    if (checked.ok) return checked.value;
    for (const mistake of checked.mistakes) {
      const isStrayTimeout = mistake.key.endsWith(".timeout") && mistake.cause.startsWith("unknown key");
      this.#mistakes.add(withShortKey(isStrayTimeout ? { ...mistake, cause: NO_TIMEOUT } : mistake));
    }
    return undefined;
  }

  /** Text that may be a password, which a trace must not show. */
  #markTyped(at: At): void {
    const values = scalarsOf(at).filter(({ path }) => path.at(-1) !== "label" && path.at(-1) !== "optional");
    this.#typed.push(...values.flatMap(({ document, path }) => document.span(path) ?? []));
  }

  async #commands(at: At): Promise<Command[]> {
    const items = valueAt(at);
    const commands: Command[] = [];
    for (const index of Array.isArray(items) ? items.keys() : []) {
      const command = await this.#command(inside(at, index));
      if (command) commands.push(command);
    }
    return commands;
  }

  /** The command's name, and where its options are. */
  #nameOf(at: At): { name: CommandName; options: At } | undefined {
    const item = valueAt(at);
    const [spelled, stray] = isRecord(item) ? Object.keys(item) : typeof item === "string" ? [item] : [];
    if (spelled === undefined) return this.#mistake(at, 'expected a command, such as "- tapOn: Save".');
    if (stray !== undefined) {
      return this.#mistake(inside(at, stray), `it stands beside ${spelled}. Indent it further, or put "- " before it.`);
    }
    const options = inside(at, spelled);
    if (AI_COMMANDS.includes(spelled)) {
      return this.#refuse(options, "it needs Maestro's AI service. Remove it, or leave the flow out with a tag.");
    }
    if (spelled === "action") {
      const name = this.#check(action, options);
      return name && { name, options: inside(at, name) };
    }
    const name = spelled === "hide keyboard" ? "hideKeyboard" : spelled;
    if (!isCommandName(name)) {
      const cure = suggest(name, Object.keys(COMMANDS)) || " docs/maestro.md lists the commands.";
      return this.#mistake(options, `unknown command.${cure}`);
    }
    const hasOptions = isRecord(item) && item[spelled] !== null;
    if (hasOptions || (typeof item === "string" && standsAlone(name))) return { name, options };
    const cure = standsAlone(name) ? "Remove the colon, or give them." : "Give them after a colon, or indented below.";
    return this.#mistake(options, `it has no options. ${cure}`);
  }

  async #command(item: At): Promise<Command | undefined> {
    const named = this.#nameOf(item);
    if (!named) return undefined;
    const { name, options: at } = named;
    const options = this.#check(COMMANDS[name], at);
    if (!options) return void (await this.#commands(inside(at, "commands")));
    const place = { file: this.source.name, ...item.document.locate(item.path) };
    const command: Command = { name, options, place, appId: this.#appId };
    const parts: { file?: string; files?: string[]; when?: Condition; while?: Condition; label?: string } = options;
    at.isForWeb ||= (parts.when ?? parts.while)?.platform === "Web";

    this.#markTyped(name === "inputText" || name === "setClipboard" ? at : inside(at, "env"));
    for (const scalar of scalarsOf(at)) {
      const { document, path } = scalar;
      const isText = path.at(-1) === name || path.at(-1) === "text";
      if (isText && document.isCut(path)) this.#warnings.add(mistakeAt(scalar, CUT_AT_HASH));
      if (path.at(-1) === "css" && path.at(-2) !== "env") {
        this.#refuse(scalar, "it finds elements only in a web browser. Use text or id.");
      }
    }
    for (const [index, file] of parts.files?.entries() ?? []) await this.#resolve(inside(at, index), file);
    if (name === "runScript") command.script = await this.#script(at, parts.file);
    else if (parts.file !== undefined) command.body = await this.#subflow(at, parts.file);
    else if ("commands" in options) command.body = { commands: await this.#commands(inside(at, "commands")) };
    return command;
  }

  /** A file that a command names must be there, even in a branch that will be skipped. */
  async #resolve(at: At, given = ""): Promise<string | undefined> {
    const file = resolve(dirname(this.source.name), given);
    const stats = await stat(file).catch(() => undefined);
    if (stats?.isFile()) return file;
    const cure = hasVariable(given) ? "Variables are not replaced in it." : "Its path starts at this file's folder.";
    return this.#mistake(at, `${file} ${stats ? "is not a file" : "does not exist"}. ${cure}`);
  }

  async #whileReading<T>(at: At, given: string | undefined, read: (file: string) => Promise<T>) {
    const file = await this.#resolve(at, given);
    try {
      return file === undefined ? undefined : await read(file);
    } catch (error) {
      if (error instanceof InvalidFileError) for (const mistake of error.mistakes) this.#mistakes.add(mistake);
      else if (hasCode(error, "invalid_file", "file_not_found", "too_large")) this.#mistake(at, error.message);
      else throw error;
      return undefined;
    }
  }

  #script(at: At, given?: string): Promise<Command["script"]> {
    return this.#whileReading(at, given, async (file) => ({
      file,
      text: (await readUserText(file, { maxBytes: MAX_FILE_BYTES })).text,
    }));
  }

  async #subflow(at: At, given: string): Promise<Block | undefined> {
    const flow = await this.#whileReading(at, given, this.readSubflow);
    for (const [file, source] of flow?.sources ?? []) this.#sources.set(file, source);
    for (const warning of flow?.warnings ?? []) this.#warnings.add(warning);
    for (const refusal of at.isForWeb ? [] : (flow?.refusals ?? [])) this.#refusals.add(refusal);
    return flow;
  }
}
