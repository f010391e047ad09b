/** Anything shorter is all over any screen, so it is sought only where it stands by itself. */
const MIN_WORD = 4;
/** Anything shorter may be part of an ordinary word or id, so it is sought only as a word of its own. */
const MIN_DISTINCTIVE = 8;
/** Messages quote no more of a text than this. */
const MAX_SOUGHT = 200;

const literally = (text: string) => text.replace(/[\\^$.*+?()[\]{}|/]/g, "\\$&");
const startOf = (text: string, length: number) => text.slice(0, length).replace(/\p{Surrogate}$/u, "");

/** As a whole text, between quotes, or as one of an element's words in a line of an outline. */
function byItself(any: string): RegExp {
  // A line begins with its ref or, in a step's failure, with its role.
  const inOutline = String.raw`(?<=(?:\be\d|(?:^|[;:] |\n)[a-z])[^:;\n]{0,200}: | \| | = )(?:${any})(?=[;.] |\.?$|\n| [|=] )`;
  return new RegExp(`^(?:${any})$|(?<=["'])(?:${any})(?=["'])|${inOutline}`, "gu");
}

/** A secret of one character is a key of any keyboard. Masking only that key would give it away, so this finds all. */
export const ANY_CHARACTER = byItself(String.raw`\\["\\]|\S`);

export function isOneCharacter(secret: string): boolean {
  return /^\S$/u.test(secret.trim());
}

/** Finds a secret in the ways that screens, logs and messages spell it. */
export function patternOf(secret: string): RegExp | undefined {
  if (secret.trim() === "") return undefined;
  if (isOneCharacter(secret)) return ANY_CHARACTER;
  const start = startOf(secret, MAX_SOUGHT);
  const spellings = [startOf(secret, 10 * MAX_SOUGHT), start, JSON.stringify(start).slice(1, -1)];
  if (!/\p{Surrogate}/u.test(start)) spellings.push(encodeURIComponent(start));
  const any = [...new Set(spellings)].map(literally).join("|");
  if (secret.trim().length < MIN_WORD) return byItself(any);
  if (secret.length < MIN_DISTINCTIVE) {
    return new RegExp(String.raw`(?<![\p{L}\p{N}][.-]?)(?:${any})(?![.-]?[\p{L}\p{N}])`, "gu");
  }
  const cutShort = `${literally(startOf(secret, MIN_DISTINCTIVE))}[^…\\n]{0,${start.length}}…`;
  return new RegExp(`${any}|${cutShort}`, "gu");
}
