/** A value with the place where it was written. JSON and YAML are both read into this. */
export interface Located {
  value: unknown;
  offset: number;
  /** Where a YAML scalar ends. */
  end?: number;
  /** A scalar as it was spelled, without its quotes. */
  literal?: string;
  /** YAML took for a comment what looks like more of this scalar, as in `Order #17`. */
  isCut?: boolean;
  /** By key, or by index as text. */
  entries?: Map<string, Entry>;
}

export interface Entry {
  /** Where the key, or the list item, starts. */
  offset: number;
  node: Located;
}

export const MAX_DEPTH = 64;
export const TOO_DEEP = `values are nested more than ${MAX_DEPTH} levels deep. Flatten them.`;

export const CUT_AT_HASH =
  'YAML takes all from " #" on for a comment. If it is part of the text, put the text in quotes.';

export function listOf(offset: number, items: readonly Entry[]): Located {
  const entries = new Map(items.map((item, index) => [String(index), item]));
  return { offset, entries, value: items.map(({ node }) => node.value) };
}

export function mapOf(offset: number, entries: Map<string, Entry>): Located {
  return { offset, entries, value: Object.fromEntries(Array.from(entries, ([key, { node }]) => [key, node.value])) };
}

export function repeatedKey(key: string, firstLine: number): string {
  return `the key ${JSON.stringify(key)} is already set on line ${firstLine}. Keep one of the two.`;
}
