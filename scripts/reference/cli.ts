import type { Command } from "commander";
import type { LazyCommand } from "../../client/cli/frame/command.js";
import { commandTree } from "../../client/cli/program.js";
import { code, page, prose, table } from "./markdown.js";

/** A command and all those under it, each with the words that call it. */
export function walk(command: Command, words = command.name()): [string, Command][] {
  return [[words, command], ...command.commands.flatMap((child) => walk(child, `${words} ${child.name()}`))];
}

function describe([words, command]: [string, Command]): string[] {
  const help = command.createHelp();
  const rows = [
    ...help.visibleArguments(command).map((argument) => [code(argument.name()), help.argumentDescription(argument)]),
    ...command.options
      .filter(({ hidden }) => !hidden)
      .map((option) => [code(option.flags), help.optionDescription(option)]),
  ];
  const { examples } = command as LazyCommand;
  return [
    `## ${words}`,
    `${code(`${words} ${command.usage()}`.trim())}: ${prose(command.description())}`,
    rows.length > 0 ? table(["Argument or flag", "Meaning"], rows) : "",
    examples.length > 0 ? `\`\`\`sh\n${examples.join("\n")}\n\`\`\`` : "",
  ];
}

export function cliPage(): string {
  const intro = "The flags of `handset` itself go with every command. [The CLI](../cli.md) has its conventions.";
  return page("Commands", intro, walk(commandTree()).flatMap(describe));
}
