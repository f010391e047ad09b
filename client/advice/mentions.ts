// The daemon's advice names tools, arguments and methods. Each front end says those in its own way, and this finds
// them for it, apart from whatever an app, a program or the user wrote.

/** Text that may be in a message and is not handset's own. */
export interface ForeignText {
  /** The error's own list of the app's texts that would pass for sentences of its own. */
  appText?: unknown;
  /** What the user gave. */
  given?: readonly string[];
}

export interface Mention {
  name: string;
  start: number;
  end: number;
}

const QUOTED = /"(?:[^"\\]|\\.)*"|`[^`]*`|(?<=^|[\s(])'.*?'(?=$|[\s.,;:)])/g;
/** A line of an outline, in which all after the colon is the app's. */
const OUTLINE_LINE = /\be\d+\b(?: [a-z]+| [#@]\S+?)*: .*?(?=[.;] |$)/g;
/** Later lines hold a program's output or a crash's frames. */
const LATER_LINES = /\n[\s\S]*/g;
/** A word or a method, and not a part of a path, an id or a flag. */
const NAME = /(?<=^|[\s(])[a-z][A-Za-z\d]*(?:\/[a-z][A-Za-z-]*)?(?=$|[\s,;:)]|\.(?:\s|$)|'s\b)/g;

const HIDDEN = "\0";

/** The message with `HIDDEN` in place of each character that is not handset's own. */
export function ownText(message: string, { appText, given = [] }: ForeignText = {}): string {
  const hide = (text: string) => HIDDEN.repeat(text.length);
  const shown = Array.isArray(appText) ? appText.map(String) : [];
  const phrases = [...shown, ...given.map((text) => `'${text}'`)];
  const known = phrases.reduce((text, phrase) => text.replaceAll(phrase, hide), message);
  const own = [LATER_LINES, QUOTED, OUTLINE_LINE].reduce((text, pattern) => text.replace(pattern, hide), known);
  // What the user gave is repeated bare at most once, before any advice. Only a capital makes it look like a name.
  const isQuoted = (text: string) => message.includes(`'${text}'`) || message.includes(JSON.stringify(text));
  const bare = given.filter((text) => /[a-z][A-Z]/.test(text) && !isQuoted(text));
  return bare.reduce((text, word) => text.replace(word, hide), own);
}

/** Each word of an `ownText` that could be a name. */
export function mentionsIn(own: string): Mention[] {
  return [...own.matchAll(NAME)].map(({ 0: name, index }) => ({ name, start: index, end: index + name.length }));
}

/** Whether a word can only be a name, as `lookFor` and `tools/list` can, and `clear` cannot. */
export function isPlainlyAName(word: string): boolean {
  return /[A-Z/]/.test(word);
}

export function isMethodName(word: string): boolean {
  return /^(daemon|ide|tools|resources|virtual)\//.test(word);
}
