/**
 * How to add a command. Each group of commands exports one function that adds its commands to the program. All of
 * them run at every start, so they only declare: anything heavy (zod, yaml) goes behind `await import`.
 *
 * A command that runs one tool takes its description and flags from the tool's declaration (see tool-command.ts):
 *
 *     toolCommand(program, "terminate <appId>", { tool: "terminateApp", examples: ["handset terminate com.example.shop"] });
 *
 * Any other is plain commander, with `action` (see action.ts) supplying a `Cli` (see cli.ts) before the usual arguments:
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
  #reportsOnFiles = false;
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
  reportsOnFiles(): this {
    this.#reportsOnFiles = true;
    return this;
  }

  get isAboutFiles(): boolean {
    return this.#reportsOnFiles;
  }

  /** What is typed to give an argument of a tool or a method, such as `--look-for` or `<appId>`. */
  spellingOf(argument: string): string | undefined {
    const isPositional = this.registeredArguments.some((each) => each.name() === argument);
    const flag = this.options.find((option) => option.attributeName() === argument)?.long;
    return this.#spellings.get(argument) ?? flag ?? (isPositional ? `<${argument}>` : undefined);
  }

  /** The program with every command set up, also those that were left out to start faster. */
  wholeTree(): LazyCommand {
    return this.parent instanceof LazyCommand ? this.parent.wholeTree() : this.complete();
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
