import type { ElementFacts } from "../../protocol/models/screen.js";

/** Text as a person reads it, whatever spaces, quotes, hyphens and direction marks the app set it with. */
export function normalize(text: string): string {
  const plain = /^[ -~]*$/.test(text)
    ? text
    : text
        .normalize("NFKC")
        .replace(/\p{Default_Ignorable_Code_Point}/gu, "")
        .replace(/[\u2018\u2019]/g, "'")
        .replace(/[\u201c\u201d]/g, '"')
        .replace(/[\u2010-\u2015\u2212]/g, "-");
  return plain.replace(/\s+/g, " ").trim();
}

const isDigit = (character = "") => character >= "0" && character <= "9";

/** The same for "3 new" and "1,204 new". */
export function withoutNumbers(text: string): string {
  return text.replace(/\d+(?:[.,:]\d+)*/g, "#");
}

/** Also true of equal texts. Most others are told apart by their last letters, which is far quicker. */
export function differsInNumbersAlone(a = "", b = ""): boolean {
  if (a === b) return true;
  const mayEndAlike = a.at(-1) === b.at(-1) || (isDigit(a.at(-1)) && isDigit(b.at(-1)));
  return mayEndAlike && withoutNumbers(a) === withoutNumbers(b);
}

/** "Inbox" for "Inbox (3)". */
export function withoutCount(text: string): string {
  return text.replace(/ ?\(\d+\)$/, "");
}

/** What an element is called. A field's content is not part of that, so nothing typed is. */
export function namesOf(element: ElementFacts): string[] {
  const { role, password, text, label, hint } = element;
  const isField = role === "field" || password;
  const first = (isField ? (label === text ? undefined : label) : text)?.trim();
  const second = (isField ? hint : label)?.trim();
  if (!first) return second ? [second] : [];
  return second && second !== first ? [first, second] : [first];
}

/** What a field or a slider holds. A password holds nothing that may be told. */
export function contentOf(element: ElementFacts): string | undefined {
  if (element.password) return undefined;
  return (element.role === "field" ? element.text || element.value : element.value) || undefined;
}

/** `title` for Android's `com.example:id/title`. */
export function shortId(id: string): string {
  return id.replace(/^[\w.]+:id\//, "");
}

const BREAKS_A_LINE = /[\u007f-\u009f\u2028\u2029\u202a-\u202e\u2066-\u2069]/g;

/** A JSON string that no terminal or model takes for more than one line, or shows in another order. */
export function quote(text: string, maxLength = 120): string {
  const cut = text.length > maxLength ? `${text.slice(0, maxLength).replace(/\p{Surrogate}$/u, "")}…` : text;
  return JSON.stringify(cut).replace(BREAKS_A_LINE, (mark) => `\\u${mark.charCodeAt(0).toString(16).padStart(4, "0")}`);
}

/** From 0 to 1: the share of letter pairs that two texts have in common. */
export function likeness(a: string, b: string): number {
  const pairs = (text: string) => {
    const padded = ` ${normalize(text.slice(0, 200)).toLowerCase()} `;
    return new Set(Array.from({ length: padded.length - 1 }, (_, at) => padded.slice(at, at + 2)));
  };
  const [ours, theirs] = [pairs(a), pairs(b)];
  return (2 * [...ours].filter((pair) => theirs.has(pair)).length) / (ours.size + theirs.size);
}

/** How often each key occurs. */
export function tally<T>(things: readonly T[], keyOf: (thing: T) => string): Map<string, number> {
  const counts = new Map<string, number>();
  for (const thing of things) {
    const key = keyOf(thing);
    counts.set(key, (counts.get(key) ?? 0) + 1);
  }
  return counts;
}
