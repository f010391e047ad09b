import type { Argument, Command, Option } from "commander";
import { LazyCommand } from "../frame/command.js";
import { safeLine } from "../frame/format.js";
import { firstSentence } from "../frame/tool-command.js";

/** Lists that only the running daemon has. */
export type LiveList = "devices" | "sessions";

export interface Word {
  word: string;
  description?: string;
}

/** What may be typed at one place. `free` is a value that cannot be guessed. */
export type Offer = Word[] | LiveList | "files" | "free";

/**
 * What to offer where, for all shells. A key is a command's words, each after a slash, then a bar and one of:
 * `commands`, `flags`, a flag that takes a value, an argument's position from 0, or `rest` for any further argument.
 * So `/files/push|0` is the first argument of `handset files push`, and `|--device` is a global flag's value.
 */
export function completionTable(command: Command, path = ""): Map<string, Offer> {
  if (command instanceof LazyCommand) command.complete();
  const help = command.createHelp();
  const children = help.visibleCommands(command);
  const options = help.visibleOptions(command).filter((option) => path === "" || option.long !== "--help");
  const table = new Map<string, Offer>();

  const commands = children.map((child) => described(child.name(), help.subcommandDescription(child)));
  if (commands.length > 0) table.set(`${path}|commands`, commands).set(`${path}/help|0`, commands);
  const flags = options.flatMap((option) => (option.long ? described(option.long, option.description) : []));
  if (flags.length > 0) table.set(`${path}|flags`, flags);
  for (const option of options.filter(({ required }) => required)) {
    for (const flag of [option.long, option.short]) if (flag) table.set(`${path}|${flag}`, offerForFlag(option));
  }
  command.registeredArguments.forEach((argument, index) => {
    const offer = offerForArgument(command, argument);
    if (offer !== "free") table.set(`${path}|${argument.variadic ? "rest" : index}`, offer);
  });
  for (const child of children.filter((visible) => command.commands.includes(visible))) {
    for (const [key, offer] of completionTable(child, `${path}/${child.name()}`)) table.set(key, offer);
  }
  return table;
}

function described(word: string, description: string): Word {
  return { word, description: safeLine(firstSentence(description)) };
}

function offerByName(name: string): Offer {
  if (/^(device(Id)?|id-or-name)$/.test(name)) return "devices";
  if (/^session(Id)?$/.test(name)) return "sessions";
  return /path|file|folder|dir|destination|plan/i.test(name) ? "files" : "free";
}

function offerForFlag(option: Option): Offer {
  if (option.argChoices) return option.argChoices.map((word) => ({ word }));
  const byFlag = offerByName(option.attributeName());
  return typeof byFlag === "string" && byFlag !== "free" && byFlag !== "files"
    ? byFlag
    : offerByName(option.flags.slice(option.flags.indexOf("<") + 1, -1));
}

function offerForArgument(command: Command, argument: Argument): Offer {
  const suggested = command instanceof LazyCommand ? command.suggestions.get(argument) : undefined;
  if (suggested === "files") return suggested;
  return (suggested ?? argument.argChoices)?.map((word) => ({ word })) ?? offerByName(argument.name());
}
