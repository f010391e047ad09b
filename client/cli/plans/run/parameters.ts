import { suggest } from "../../../../host/user-files/mistakes.js";
import { usageError } from "../../frame/exit.js";

type Parameter = [name: string, value: string];

export function parseParamFlags(words: readonly string[]): Parameter[] {
  return words.map((word) => {
    const at = word.indexOf("=");
    const [name, value] = at < 0 ? [word, process.env[word]] : [word.slice(0, at), word.slice(at + 1)];
    if (name && typeof value === "string") return [name, value];
    // The word is not quoted back, since it may be a password whose name was forgotten.
    throw usageError("Each --param is name=value, or the name of an environment variable that is set. So is each -e.");
  });
}

/** A sentence for each that no plan has a place for. Only a likely slip is named: a password may hold a `=` too. */
export function describeUnused(given: readonly Parameter[], placeholders: readonly string[]): string[] {
  const used = [...new Set(placeholders)];
  return given.flatMap(([name], at) => {
    if (used.includes(name)) return [];
    const slip = suggest(name, used);
    if (slip) return `no plan uses --param ${name}.${slip}`;
    return `no plan uses --param number ${at + 1}. They take ${used.slice(0, 20).join(", ") || "none"}.`;
  });
}
