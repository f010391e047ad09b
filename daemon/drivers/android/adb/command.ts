import { quoteWord } from "../../../../host/processes/quote.js";
import { HandsetError } from "../../../../protocol/errors.js";

/** Text for the device's `sh`. Only `sh` makes one, so no value reaches a device unquoted. */
class Command {
  readonly #text: string;

  constructor(text: string) {
    this.#text = text;
  }

  toString(): string {
    return this.#text;
  }
}

export type { Command };

type Value = string | number | Command | readonly Value[];

function quote(value: Value): string {
  if (value instanceof Command) return value.toString();
  if (typeof value === "object") return value.map(quote).join(" ");
  const word = String(value);
  if (word.includes("\0")) {
    throw new HandsetError("invalid_params", "A command for an Android device cannot hold a NUL character. Remove it.");
  }
  return quoteWord(word);
}

/** A command in which each value is one word, each array is several, and each Command is spliced in as it is. */
export function sh(script: TemplateStringsArray, ...values: Value[]): Command {
  return new Command(String.raw({ raw: script }, ...values.map(quote)));
}

/** Runs each command only if the one before it succeeded. */
export function inTurn(commands: readonly Command[]): Command {
  return new Command(commands.join(" && "));
}
