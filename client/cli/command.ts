/**
 * How to add a command. Each file of commands/ exports one function that adds its commands to the program. All of
 * them run at every start, so they only declare: anything heavy (zod, execa, yaml) goes behind `await import`.
 *
 * A command that runs one tool takes its description and flags from the tool's declaration (see tool-command.ts):
 *
 *     toolCommand(program, "terminate <appId>", { tool: "terminateApp", examples: ["handset terminate com.example.shop"] });
 *
 * Any other is plain commander, with `action` supplying a `Cli` (see cli.ts) before the usual arguments:
 *
 *     command(program, "release [session]", "Give a leased device back", ["handset release"])
 *       .option("--all", "release every lease")
 *       .action(action(async (cli, session: string | undefined, options: { all?: boolean }) => {
 *         const result = await cli.request("daemon/releaseSession", { sessionId: session ?? "" });
 *         await cli.print(result, () => result.message);
 *       }));
 *
 * Say which method or tool such a command runs with `.runs(...)`, so that advice which names one names the command.
 *
 * To fail, throw a HandsetError: it goes to stderr and its code decides the exit code (see exit.ts). For a group
 * such as `handset files ls`, pass what `command` returns as the parent. The names of the global flags (`--json`,
 * `--device`, `--platform`, `--session`, `--timeout`, `--idempotency-key`) are taken; read them from `cli.options`.
 */
import { type Argument, Command } from "commander";
import type { Situation } from "./advice.js";
import { Cli } from "./cli.js";

/** A command whose costly parts are only set up when it runs or is described. */
export class LazyCommand extends Command {
  /** Whole command lines, for `--help` and the reference. Each may end in a `# remark`. */
  examples: readonly string[] = [];
  /** What completion offers for an argument that has no fixed choices. */
  readonly suggestions = new Map<Argument, readonly string[] | "files">();
  /** The tools and methods that it runs, each with the words after its name that choose that one. */
  readonly operations = new Map<string, string>();
  /** The flags and arguments that are named otherwise than what they supply. */
  readonly #spellings = new Map<string, string>();
  #tellsOfFiles = false;
  readonly #deferred: (() => void)[] = [];

  override createCommand(name?: string): LazyCommand {
    return new LazyCommand(name);
  }

  /** Such as `handset files ls`. */
  get path(): string {
    return this.parent instanceof LazyCommand ? `${this.parent.path} ${this.name()}` : this.name();
  }

  runs(operation: string, words = ""): this {
    this.operations.set(operation, words);
    return this;
  }

  spells(spellings: Readonly<Record<string, string>>): this {
    for (const [argument, spelling] of Object.entries(spellings)) this.#spellings.set(argument, spelling);
    return this;
  }

  /** Its messages are about the steps of a file, whose tools and arguments keep their names. */
  tellsOfFiles(): this {
    this.#tellsOfFiles = true;
    return this;
  }

  /** What is typed to give an argument of a tool or a method, such as `--look-for` or `<appId>`. */
  spellingOf(argument: string): string | undefined {
    const isPositional = this.registeredArguments.some((each) => each.name() === argument);
    const flag = this.options.find((option) => option.attributeName() === argument)?.long;
    return this.#spellings.get(argument) ?? flag ?? (isPositional ? `<${argument}>` : undefined);
  }

  /** A message of the daemon's in the command line's words. `handset call` speaks the protocol's own. */
  async reword(message: string, situation?: Situation): Promise<string> {
    if (this.path === "handset call") return message;
    const onlyGlobalFlags = this.#tellsOfFiles;
    const { Vocabulary } = await import("./advice.js");
    const values = Object.values(this.optsWithGlobals()).filter((value) => typeof value === "string");
    const words = this.path === "handset tool" ? this.args.slice(1) : [this.args.join(" "), ...this.args];
    return new Vocabulary().reword(message, {
      command: this,
      given: [...new Set([...words, ...values])],
      onlyGlobalFlags,
      ...situation,
    });
  }

  defer(setUp: () => void): this {
    this.#deferred.push(setUp);
    return this;
  }

  /** Sets up this command and all those under it. */
  complete(): this {
    for (const setUp of this.#deferred.splice(0)) setUp();
    for (const child of this.commands) if (child instanceof LazyCommand) child.complete();
    return this;
  }

  override helpInformation(context?: { error: boolean }): string {
    this.complete();
    const examples = this.examples.map((example) => `  ${example}\n`).join("");
    return `${super.helpInformation(context)}${examples && `\nExamples:\n${examples}`}`;
  }
}

/** Adds a command. `usage` is its name and its arguments, such as `push <source> [destination]`. */
export function command(
  parent: Command,
  usage: string,
  summary: string,
  examples: readonly string[] = [],
): LazyCommand {
  // A LazyCommand makes its children LazyCommands, and the program is one.
  const added = parent.command(usage).description(summary) as LazyCommand;
  added.examples = examples;
  return added;
}

/** Wraps a handler for commander's `action`. After `cli` it gets the command's arguments, then its options. */
export function action<Given extends unknown[]>(handler: (cli: Cli, ...given: Given) => unknown) {
  return async function (this: Command, ...given: unknown[]): Promise<void> {
    const cli = new Cli(this as LazyCommand);
    await cli.run(() => handler(cli, ...(given as Given)));
  };
}
