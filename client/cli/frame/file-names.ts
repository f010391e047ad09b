/** In characters, which take up to four of a file name's 255 bytes each. */
const MAX_LENGTH = 48;

/** The words of any text, in one letter case and one encoding of accents, since a disk may ignore both. */
export function asFileName(text: string, fallback: string): string {
  const words = text
    .normalize("NFKC")
    .toUpperCase()
    .toLowerCase()
    .normalize()
    .match(/[\p{L}\p{N}][\p{L}\p{M}\p{N}]*/gu) ?? [fallback];
  return [...words.join("-")].slice(0, MAX_LENGTH).join("").replace(/-$/, "");
}

/** Makes file names of which no two are alike. */
export function fileNamer(fallback: string): (text: string) => string {
  const taken = new Set<string>();
  return (text) => {
    const stem = asFileName(text, fallback);
    let name = stem;
    for (let count = 2; taken.has(name); count++) name = `${stem}-${count}`;
    taken.add(name);
    return name;
  };
}
