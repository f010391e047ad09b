import { CommanderError } from "commander";
import { LazyCommand } from "./frame/command.js";
import { EXIT, exitCodeOf, usageError } from "./frame/exit.js";
import { writeStderr } from "./frame/output.js";
import { commandTree, createProgram, type DaemonCode } from "./program.js";

/** Runs one command line and sets the exit code. The process ends by itself, once its output has been taken. */
export async function runCli(argv: readonly string[], daemon: DaemonCode): Promise<void> {
  const program = createProgram(daemon, argv[0]);
  // As a global flag, --version would be taken away from the commands that have one of their own.
  const typed = argv[0] === "--version" || argv[0] === "-V" ? ["version"] : argv;
  const { chosen, words } = attachValues(program, typed);
  try {
    await program.parseAsync(words, { from: "user" });
  } catch (error) {
    if (error instanceof CommanderError && error.code.startsWith("commander.help")) {
      process.exitCode = error.exitCode === 0 ? EXIT.ok : EXIT.usage;
      return;
    }
    const failure = error instanceof CommanderError ? usageError(await describeMistake(error)) : error;
    const { describeFailure } = await import("./frame/failure.js");
    writeStderr(`${describeFailure(failure, chosen)}\n`);
    process.exitCode = exitCodeOf(failure);
  }
}

/**
 * Sets up the command that was chosen, and joins each flag to its value.
 * commander looks for the global flags first, not knowing which of a command's flags take a value, so it would read
 * `--text --json` as two flags. Written as `--text=--json`, the value stays a value.
 */
function attachValues(program: LazyCommand, argv: readonly string[]): { chosen: LazyCommand; words: string[] } {
  const rest = [...argv];
  const words: string[] = [];
  let chosen = program;
  for (let word = rest.shift(); word !== undefined; word = rest.shift()) {
    if (word === "--") return { chosen: chosen.complete(), words: [...words, word, ...rest] };
    const option = [...program.options, ...chosen.options].find(({ long, short }) => word === long || word === short);
    const child = chosen.commands.find((command) => command.name() === word);
    if (child instanceof LazyCommand) chosen = child.complete();
    words.push(option?.required && option.long && rest.length > 0 ? `${option.long}=${rest.shift()}` : word);
  }
  return { chosen, words };
}

async function describeMistake({ code, message }: CommanderError): Promise<string> {
  const said = message.replace(/^error: /, "");
  const [opening, unknown] = /^unknown command '(.*)'/.exec(said) ?? [];
  const meant = unknown
    ? new (await import("./frame/advice.js")).Vocabulary(commandTree()).commandsMeantBy(unknown)
    : [];
  if (meant.length > 0) return `${opening}. Did you mean ${meant.map((path) => `\`${path}\``).join(" or ")}?`;
  const quoting = code === "commander.excessArguments" ? " A text with spaces goes in quotes." : "";
  return `${said}${quoting}\nAdd --help for the usage and examples.`;
}
