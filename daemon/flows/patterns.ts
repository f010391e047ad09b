import { createContext, Script } from "node:vm";
import { HandsetError } from "../../protocol/errors.js";

/** A regular expression that backtracks holds up every client of the daemon, so it gets no longer than this. */
const MATCH_MS = 80;
/** In two parts, since a part also runs out on a process that the machine did not let run. Such a part is given again. */
const PART_MS = MATCH_MS / 2;
const MAX_PARTS = 8;

const POSIX_CLASSES: Record<string, string> = {
  Lower: "a-z",
  Upper: "A-Z",
  Alpha: "a-zA-Z",
  Digit: "0-9",
  Alnum: "a-zA-Z0-9",
  XDigit: "0-9a-fA-F",
  Punct: String.raw`!-\/:-@\[-\x60\{-~`,
  Graph: "!-~",
  Print: " -~",
  Blank: String.raw` \t`,
  Space: String.raw`\s`,
  ASCII: String.raw`\0-\x7f`,
};
const ESCAPES: Record<string, string> = {
  A: String.raw`(?<![\s\S])`,
  z: String.raw`(?![\s\S])`,
  Z: String.raw`(?=\n?(?![\s\S]))`,
  R: String.raw`(?:\r\n|[\n-\r\x85\u2028\u2029])`,
  a: String.raw`\x07`,
  e: String.raw`\x1b`,
};
/** Java's `\s` is ASCII, so it does not match the no-break space of a price or a time. */
const CLASS_ESCAPES: Record<string, string> = {
  s: String.raw` \t-\r`,
  S: String.raw`\0-\x08\x0e-\x1f!-\u{10ffff}`,
  h: String.raw`\t\p{Zs}`,
};

const TOKEN =
  /\\Q[\s\S]*?(?:\\E|$)|\\[pPx]\{[^}]*\}|\\[pP][A-Z]|\\[\s\S]|\(\?[idmsuxU-]+[:)]|\(\?>|(?:[*+?]|\{\d+(?:,\d*)?\})\+?|\[\^?\]?|[\s\S]/gu;

const literally = (text: string) => text.replace(/[^\w]/gu, (each) => `\\u{${each.codePointAt(0)?.toString(16)}}`);

function translateEscape(token: string, isInClass: boolean): string {
  const [, letter = ""] = token;
  const name = token.slice(2).replace(/^\{|\}$/g, "");
  const asClass = (members: string, not = "") => (isInClass && !not ? members : `[${not}${members}]`);
  if (letter === "Q") return literally(token.slice(2).replace(/\\E$/, ""));
  if (letter === "x" && name) return `\\u{${name}}`;
  if (letter === "p" || letter === "P") {
    const posix = POSIX_CLASSES[name];
    if (posix) return asClass(posix, letter === "P" ? "^" : "");
    const isScript = /^Is(?!Alphabetic|Letter|Emoji|Lowercase|Uppercase|Punctuation)[A-Z][a-z]{2}/.test(name);
    return `\\${letter}{${name.replace(/^Is/, isScript ? "Script=" : "")}}`;
  }
  const members = CLASS_ESCAPES[letter];
  if (members) return asClass(members);
  return ESCAPES[letter] ?? (/[a-z\d]/i.test(letter) ? token : literally(token.slice(1)));
}

/** Java's syntax in JavaScript's, which with the `u` flag refuses much that Java takes literally. */
function translate(pattern: string): string {
  const tokens = pattern.match(TOKEN) ?? [];
  const isSet = (token = "") => /^\\[dDwWsShpP]/.test(token);
  let isInClass = false;
  const translated = tokens.map((token, at) => {
    if (token.startsWith("\\")) return translateEscape(token, isInClass);
    if (isInClass) {
      isInClass = !token.endsWith("]");
      if (!isInClass) return `${literally(token.slice(0, -1))}]`;
      const isRange = token === "-" && !isSet(tokens[at - 1]) && !isSet(tokens[at + 1]);
      return isRange ? token : literally(token);
    }
    if (token.startsWith("[")) {
      isInClass = true;
      return token.replace("]", "\\]");
    }
    if (token.startsWith("(?")) return token.endsWith(")") ? "" : "(?:";
    const isPossessive = token.length > 1 && token.endsWith("+");
    if (isPossessive) return token.slice(0, -1);
    return token === "]" || token === "}" ? literally(token) : token;
  });
  return translated.join("");
}

/** Whether a whole value matches, as Maestro decides it. A pattern that is not valid is taken literally. */
export function matcherOf(pattern: string): (value: string) => boolean {
  const flags = /^\(\?[a-zA-Z]*-[a-z]*i/.test(pattern) ? "msuy" : "imsuy";
  const whole = (source: string) => new RegExp(`(?:${new RegExp(source, "u").source})(?![\\s\\S])`, flags);
  let regex: RegExp;
  try {
    regex = whole(translate(pattern));
  } catch {
    regex = whole(literally(pattern));
  }
  // So that work that was stopped goes on where it was.
  const known = new Map<string, boolean>();
  return (value) => {
    regex.lastIndex = 0;
    const matches = known.get(value) ?? regex.test(value);
    known.set(value, matches);
    return matches;
  };
}

let guard: { script: Script; context: { work?: () => unknown } } | undefined;

/** Undefined when its time ran out. */
function runPart<T>(work: () => T): { result: T } | undefined {
  guard ??= { script: new Script("work()"), context: createContext({}) };
  guard.context.work = work;
  try {
    return { result: guard.script.runInContext(guard.context, { timeout: PART_MS }) };
  } catch (error) {
    // The error is made in the other context, so it is no Error of this one.
    if (Object(error).code !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
    return undefined;
  } finally {
    guard.context.work = undefined;
  }
}

/** Runs work that matches `pattern`, and stops it if that backtracks for too long. */
export function withinMatchTime<T>(pattern: string, work: () => T): T {
  const mayBacktrack = /[*+?{|]/.test(pattern);
  if (!mayBacktrack) return work();
  for (let parts = 0, leftMs = MATCH_MS; leftMs > 0 && parts < MAX_PARTS; parts++) {
    const usage = process.cpuUsage();
    const done = runPart(work);
    if (done) return done.result;
    const hasRun = process.cpuUsage(usage).user / 1000 > PART_MS / 4;
    if (hasRun) leftMs -= PART_MS;
  }
  const message = `Matching ${JSON.stringify(pattern)} took over ${MATCH_MS} ms. Remove its nested repeats, such as (a+)+.`;
  throw new HandsetError("invalid_params", message);
}
