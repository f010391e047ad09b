import { HandsetError } from "../../protocol/errors.js";

export interface PageRequest {
  limit?: number;
  cursor?: string | null;
}

export const DEFAULT_PAGE_SIZE = 500;
export const HISTORIES_PER_PAGE = 50;

/** A cursor names its list, so that one list's cursor is refused by another. */
export function encodeCursor(list: string, position: string): string {
  return Buffer.from(`${list}:${position}`).toString("base64url");
}

export function decodeCursor(list: string, cursor: PageRequest["cursor"]): string | undefined {
  if (!cursor) return undefined;
  const text = Buffer.from(cursor, "base64url").toString();
  if (text.startsWith(`${list}:`)) return text.slice(list.length + 1);
  throw new HandsetError(
    "invalid_params",
    `That cursor is not one of ${list}'s. Pass its nextCursor unchanged, or none.`,
  );
}

/**
 * One page of a list, in the order of a key that is unique within it. The cursor is the last key given, so an item
 * that comes or goes between pages makes no other repeat or vanish.
 */
export function pageOf<Item>(
  list: string,
  items: readonly Item[],
  keyOf: (item: Item) => string,
  { limit = DEFAULT_PAGE_SIZE, cursor }: PageRequest,
): { items: Item[]; nextCursor?: string } {
  const after = decodeCursor(list, cursor);
  const rest = items
    .map((item) => ({ item, key: keyOf(item) }))
    .filter(({ key }) => after === undefined || key > after)
    .sort((a, b) => (a.key < b.key ? -1 : 1));
  const page = rest.slice(0, limit);
  const last = rest.length > limit ? page.at(-1) : undefined;
  return { items: page.map(({ item }) => item), nextCursor: last && encodeCursor(list, last.key) };
}

/** A key for `pageOf` that puts the latest first. */
export function newestFirst(time: number, id: string): string {
  return `${String(Number.MAX_SAFE_INTEGER - Math.max(0, Math.round(time))).padStart(16, "0")} ${id}`;
}
