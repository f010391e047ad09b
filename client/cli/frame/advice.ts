import {
  type ForeignText,
  isMethodName,
  isPlainlyAName,
  type Mention,
  mentionsIn,
  ownText,
} from "../../advice/mentions.js";
import { findBuiltInTool, propertiesOf } from "../../library/catalog.js";
import type { LazyCommand } from "./command.js";
import { defaultFlag } from "./flags.js";

export interface MessageContext extends ForeignText {
  /** The command that was run. */
  command?: LazyCommand;
  /** For a step of a file, whose tools and arguments keep their names. */
  onlyGlobalFlags?: boolean;
}

/** A plain word is an argument where it is what to pass, alone or in a list: "Use clear to", "with ref or index." */
const ASKS_FOR =
  /\b(?:[Uu]se|[Pp]ass|[Gg]ive|[Ss]et|with|than|takes no|one or more of|[Ll]eave out)(?: either| one of| exactly one of)? (?:\w+(?:,| or| and|, or) )*$/;
const ENDS_THE_ASKING = /^(?:(?:,| or| and|, or) \w+)*(?:[.,;]| to |$)/;
/** As in "tapOn: index: Too small". */
const OPENS_A_MISTAKE = /^Invalid parameters for .*[:;] $/;
/** The shape of a tool's arguments, with which a refusal ends. A command's help has its flags. */
const SHAPE = /(?<=\. )[\w.]+ takes \{.*\}\.$/;
/** A sentence begins with a small letter only where it begins with a name. */
const OPENS_A_SENTENCE = /^$|^Invalid parameters for (?:tool )?\S+: $/;
const SET_TO_TRUE = /^: true\b/;
/** As in "keyboard, action close". */
const WITH_ACTION = /^, action (\w+)/;

/** `handset tool` takes tools by their own names, and their arguments as flags or as JSON. */
const takesToolNames = (command?: LazyCommand) => command?.path === "handset tool";

/** Under `handset tool`, the tool that was run keeps its name. So does any in the words of one that is not handset's. */
function keepsItsName(tool: string, inUse?: LazyCommand): boolean {
  if (!takesToolNames(inUse)) return false;
  const [ran = ""] = inUse?.args ?? [];
  return tool === ran || !findBuiltInTool(ran);
}

function everyCommand(parent: LazyCommand): LazyCommand[] {
  return (parent.commands as LazyCommand[]).flatMap((child) => [child, ...everyCommand(child)]);
}

/** How the command line says the names of the protocol, going by what its commands declare. */
export class Vocabulary {
  readonly #program: LazyCommand;
  readonly #commands: LazyCommand[];

  constructor(wholeTree: LazyCommand) {
    this.#program = wholeTree;
    this.#commands = everyCommand(wholeTree);
  }

  /** The command that runs a tool or a method, preferably the one in use. */
  commandFor(name: string, inUse?: LazyCommand): LazyCommand | undefined {
    return inUse?.operations.has(name) ? inUse : this.#commands.find(({ operations }) => operations.has(name));
  }

  /** The commands that a word which is no command may mean: those within a group, or the one that runs that tool. */
  commandsMeantBy(word: string): string[] {
    const runner = this.commandFor(word);
    return runner ? [runner.path] : this.#commands.filter((each) => each.name() === word).map(({ path }) => path);
  }

  /** The flag or argument of whichever command has one. */
  anySpelling(argument: string): string | undefined {
    const spellings = [this.#program, ...this.#commands].flatMap((each) => each.spellingOf(argument) ?? []);
    return spellings.find((spelling) => spelling.startsWith("--")) ?? spellings[0];
  }

  /** The daemon's message, with commands and flags in place of tools and arguments. */
  reword(said: string, context: MessageContext = {}): string {
    const { command, onlyGlobalFlags } = context;
    const message =
      onlyGlobalFlags || takesToolNames(command) ? said : said.replace(SHAPE, "Add --help for the usage and examples.");
    const own = ownText(message, context);
    let reworded = "";
    let done = 0;
    let lastTool: { name: string; end: number } | undefined;
    for (const mention of mentionsIn(own)) {
      if (mention.start < done) continue;
      const isSameSentence = lastTool && !own.slice(lastTool.end, mention.start).includes(". ");
      const argument = this.#argument(mention, own, context, isSameSentence ? lastTool?.name : undefined);
      const operation = argument || onlyGlobalFlags ? undefined : this.#operation(mention, own, context);
      if (operation) lastTool = mention;
      const replacement = argument ?? operation;
      if (!replacement) continue;
      const before = message.slice(done, mention.start);
      reworded += operation ? before.replace(/\btool $/, "").replace(/\bcall $/, "run ") : before;
      reworded += replacement.name;
      done = replacement.end;
    }
    return (reworded + message.slice(done)).replace(/\bSend(?= a longer --)/, "Give");
  }

  #operation({ name, start, end }: Mention, own: string, { command: inUse }: MessageContext): Mention | undefined {
    if (!isMethodName(name) && (keepsItsName(name, inUse) || !findBuiltInTool(name))) return undefined;
    const [phrase = "", action] = WITH_ACTION.exec(own.slice(end)) ?? [];
    if (!isPlainlyAName(name) && !action && !own.endsWith("for tool ", start)) return undefined;
    const command = this.commandFor(name, inUse);
    const general = `handset ${isMethodName(name) ? "call" : "tool"} ${name}`;
    const words = command ? [command.path, command.operations.get(name), action] : [general, action];
    return { name: `\`${words.filter(Boolean).join(" ")}\``, start, end: end + phrase.length };
  }

  /** `tool` was named earlier in the sentence, and so has the first claim to an argument. */
  #argument({ name, start, end }: Mention, own: string, context: MessageContext, tool?: string): Mention | undefined {
    const { command: inUse, onlyGlobalFlags, given } = context;
    const [before, after] = [own.slice(0, start), own.slice(end)];
    const isPlain = isPlainlyAName(name);
    const isAskedFor = ASKS_FOR.test(before) && ENDS_THE_ASKING.test(after);
    const isMistaken = OPENS_A_MISTAKE.test(before) && after.startsWith(": ");
    const isSubject = OPENS_A_SENTENCE.test(before) && /^ (is|and|needs?|\w+s) /.test(after) && !given?.includes(name);
    const isArgument = isPlain || isAskedFor || isMistaken || isSubject || SET_TO_TRUE.test(after);
    if (!isArgument || before.endsWith("for tool ")) return undefined;

    const global = isPlain ? this.#program.spellingOf(name) : undefined;
    const ofEarlierTool = tool && this.#spellingFor(tool, name, inUse);
    if (takesToolNames(inUse) && !ofEarlierTool) return global ? { name: global, start, end } : undefined;
    if (onlyGlobalFlags) return name === "timeoutMs" && global ? { name: global, start, end } : undefined;
    const spelling =
      ofEarlierTool ??
      inUse?.spellingOf(name) ??
      global ??
      (isPlain && !findBuiltInTool(name) ? this.anySpelling(name) : undefined);
    return spelling ? { name: spelling, start, end: end + (SET_TO_TRUE.exec(after)?.[0].length ?? 0) } : undefined;
  }

  #spellingFor(toolName: string, argument: string, inUse?: LazyCommand): string | undefined {
    const command = this.commandFor(toolName, inUse);
    if (command) return command.spellingOf(argument);
    const tool = findBuiltInTool(toolName);
    const hasIt = tool && Object.hasOwn(propertiesOf(tool), argument);
    return hasIt ? (this.#program.spellingOf(argument) ?? defaultFlag(argument)) : undefined;
  }
}

/** A message of the daemon's in the words of the command that was run. `handset call` speaks the protocol's own. */
export function rewordFor(command: LazyCommand, message: string, foreign?: ForeignText): string {
  if (command.path === "handset call") return message;
  const values = Object.values(command.optsWithGlobals()).filter((value) => typeof value === "string");
  const words = takesToolNames(command) ? command.args.slice(1) : [command.args.join(" "), ...command.args];
  return new Vocabulary(command.wholeTree()).reword(message, {
    command,
    given: [...new Set([...words, ...values])],
    onlyGlobalFlags: command.isAboutFiles,
    ...foreign,
  });
}
