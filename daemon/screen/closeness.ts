import { normalize } from "./text.js";

/** How near a text is to the one that is wanted. Lower is nearer. */
export const CLOSENESS = { same: 0, anyCase: 1, wholeWords: 2, cutWord: 3, none: Number.POSITIVE_INFINITY } as const;

/** "OK" is inside "BOOK" by chance. A longer piece, such as "Setting", is likely to be meant. */
const MIN_CUT_LETTERS = 4;

/** Scripts that put no space between words, so that no place in a text can be called the middle of one. */
const UNSPACED = String.raw`\p{scx=Han}\p{scx=Hiragana}\p{scx=Katakana}\p{sc=Thai}\p{sc=Lao}\p{sc=Khmer}\p{sc=Myanmar}\p{sc=Tibetan}`;
const LETTER = String.raw`(?![${UNSPACED}])[\p{L}\p{N}]`;
const INSIDE_A_WORD = new RegExp(
  String.raw`(?<=${LETTER}\p{M}*)(?=${LETTER}|'t(?!\p{L}))|(?<=\p{L}')(?=t(?!\p{L}))|(?=\p{M})`,
  "uy",
);

const NEGATING_PREFIX = "(?:un|dis|de|in|im|non-?)";
const NEGATING_WORD = String.raw`(?:not|no|never|cannot|without|\p{L}+n't|nicht|keine?[mnrs]?|pas|non|não|niet|не)`;
const FILLER = "(?:yet|longer|been|be|currently|an?) ";
const AFTER_NEGATION = new RegExp(
  String.raw`(?<=(?<!\p{L})(?:${NEGATING_PREFIX}|${NEGATING_WORD}[ -](?:${FILLER}){0,2})|[不未无無非])(?=\p{L})`,
  "iuy",
);
const BEFORE_NEGATION = /しない|しません|できません|されていません/y;

/** "Item 1" is not part of "Item 12": a number matches whole or not at all. */
const INSIDE_A_NUMBER = /(?<=\p{Nd})(?=\p{Nd})/uy;

function holdsAt(pattern: RegExp, text: string, at: number): boolean {
  pattern.lastIndex = at;
  return pattern.test(text);
}

/** The nearest that any occurrence of `part` comes. One that is negated would be a hit on its opposite. */
function closenessOfPart(whole: string, part: string): number {
  let best: number = CLOSENESS.none;
  for (let at = whole.indexOf(part); at >= 0; at = whole.indexOf(part, at + 1)) {
    const end = at + part.length;
    if (holdsAt(INSIDE_A_NUMBER, whole, at) || holdsAt(INSIDE_A_NUMBER, whole, end)) continue;
    if (holdsAt(AFTER_NEGATION, whole, at) || holdsAt(BEFORE_NEGATION, whole, end)) continue;
    if (!holdsAt(INSIDE_A_WORD, whole, at) && !holdsAt(INSIDE_A_WORD, whole, end)) return CLOSENESS.wholeWords;
    best = CLOSENESS.cutWord;
  }
  return best;
}

/** Compares the texts of a screen with one that a caller gave. */
export function closenessTo(given: string): (text: string) => number {
  const wanted = normalize(given);
  const lower = wanted.toLowerCase();
  const mayCut = (wanted.match(/\p{L}/gu)?.length ?? 0) >= MIN_CUT_LETTERS;
  return (text) => {
    const seen = normalize(text);
    if (seen === wanted) return CLOSENESS.same;
    const seenLower = seen.toLowerCase();
    if (seenLower === lower) return CLOSENESS.anyCase;
    const inAnyCase = lower === "" ? CLOSENESS.none : closenessOfPart(seenLower, lower);
    if (inAnyCase !== CLOSENESS.cutWord) return inAnyCase;
    return mayCut ? closenessOfPart(seen, wanted) : CLOSENESS.none;
  };
}
