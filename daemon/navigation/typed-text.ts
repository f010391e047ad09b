import { Latest } from "../runtime/latest.js";
import { normalize } from "../screen/text.js";

const MAX_TEXTS = 500;
const MAX_LINES = 8;
/** A long text is known by its beginning, which is all that a preview shows of it. */
const HEAD_LENGTH = 20;
/** Anything shorter turns up inside other words by chance, as "set" does in "Settings". */
const DISTINCT_LENGTH = 6;

const plain = (text: string) => normalize(text).toLowerCase();

function holdsWord(text: string, word: string): boolean {
  for (let at = text.indexOf(word); at >= 0; at = text.indexOf(word, at + 1)) {
    if (!/[a-z\d]/.test(text.charAt(at - 1) + text.charAt(at + word.length))) return true;
  }
  return false;
}

/** What has lately been typed on any device, held in memory so that it can be kept out of the graph. */
export class TypedText {
  readonly #heads = new Latest<string, true>(MAX_TEXTS);

  add(text: string): void {
    for (const line of text.split("\n", MAX_LINES)) {
      const head = plain(line.slice(0, 200)).slice(0, HEAD_LENGTH).trimEnd();
      if (head) this.#heads.set(head, true);
    }
  }

  /** Whether a text repeats something that was typed, or is a good part of it. */
  isIn(text: string | undefined): boolean {
    if (!text || this.#heads.size === 0) return false;
    const seen = plain(text);
    const isCut = /(…|\.\.\.)$/.test(seen);
    const stem = isCut ? seen.replace(/(…|\.\.\.)$/, "") : seen;
    for (const head of this.#heads.keys()) {
      if (head.length < DISTINCT_LENGTH ? holdsWord(seen, head) : seen.includes(head)) return true;
      if (stem.length >= (isCut ? DISTINCT_LENGTH : HEAD_LENGTH / 2) && head.startsWith(stem)) return true;
    }
    return false;
  }
}
