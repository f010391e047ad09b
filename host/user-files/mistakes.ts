import { HandsetError } from "../../protocol/errors.js";
import { editDistance, plainName } from "../../protocol/spelling.js";

/** Keys and list indexes, from the top of a document down. */
export type KeyPath = readonly PropertyKey[];

/** Both count from 1. */
export interface Position {
  line: number;
  column: number;
}

export interface Mistake extends Position {
  file: string;
  /** Such as `steps[2].tool`. Empty for a mistake of syntax, or of the whole document. */
  key: string;
  cause: string;
}

const MAX_LISTED = 10;

export function formatKey(path: KeyPath): string {
  return path
    .map((part, index) => {
      if (typeof part === "number") return `[${part}]`;
      const name = String(part);
      if (!/^[\p{L}\p{N}_$-]+$/u.test(name)) return `[${JSON.stringify(name)}]`;
      return index === 0 ? name : `.${name}`;
    })
    .join("");
}

/** In the form that editors and terminals turn into a link. */
export function describeMistake({ file, line, column, key, cause }: Mistake): string {
  return `${file}:${line}:${column}: ${key && `${key}: `}${cause}`;
}

/** An `invalid_file` error with one line for each mistake. Programs find them all in `details.mistakes`. */
export class InvalidFileError extends HandsetError {
  constructor(readonly mistakes: readonly Mistake[]) {
    const lines = mistakes.slice(0, MAX_LISTED).map(describeMistake);
    if (mistakes.length > MAX_LISTED) lines.push(`... and ${mistakes.length - MAX_LISTED} more.`);
    super("invalid_file", lines.join("\n"), { details: { mistakes: mistakes.slice(0, 100) } });
  }
}

/** A decoded file, with LF line ends. */
export class UserText {
  #lineStarts: number[] | undefined;

  constructor(
    readonly name: string,
    readonly text: string,
  ) {}

  positionOf(offset: number): Position {
    this.#lineStarts ??= [0, ...Array.from(this.text.matchAll(/\n/g), (match) => match.index + 1)];
    const starts = this.#lineStarts;
    let [low, high] = [0, starts.length - 1];
    while (low < high) {
      const middle = Math.ceil((low + high) / 2);
      if ((starts[middle] ?? 0) <= offset) low = middle;
      else high = middle - 1;
    }
    return { line: low + 1, column: offset - (starts[low] ?? 0) + 1 };
  }

  errorAt(offset: number, cause: string): InvalidFileError {
    return new InvalidFileError([{ file: this.name, ...this.positionOf(offset), key: "", cause }]);
  }
}

/** ` Did you mean "x"?` when `word` looks like a slip for one of `known`, else the empty string. */
export function suggest(word: string, known: readonly string[]): string {
  const [best] = known
    .map((name) => ({ name, distance: editDistance(plainName(word), plainName(name)) }))
    .filter(({ name, distance }) => distance <= (name.length < 4 ? 1 : Math.max(2, name.length / 4)))
    .sort((a, b) => a.distance - b.distance);
  return best ? ` Did you mean ${JSON.stringify(best.name)}?` : "";
}
