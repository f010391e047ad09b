import { HandsetError, messageOf } from "../../protocol/errors.js";

export interface Page {
  /** Missing, null or empty on the last page. */
  nextCursor?: string | null;
}

export type FetchPage<P extends Page> = (cursor: string | undefined) => Promise<P>;

/** A page could not be had. The pages before it were delivered, and `cursor` resumes from it. */
export class PageError<Item = unknown> extends HandsetError {
  /** With `collect`: the items of the pages before this one. */
  items: Item[] = [];

  constructor(
    /** Counted from 1. */
    readonly page: number,
    readonly cursor: string | undefined,
    cause: unknown,
  ) {
    const known = cause instanceof HandsetError ? cause : undefined;
    super(known?.code ?? "internal", `Page ${page} failed: ${messageOf(cause)}`, {
      cause,
      details: { ...known?.details, page, cursor },
    });
  }
}

/** Each page of a list, fetched only when the one before has been taken. `start` is a cursor to begin at. */
export async function* pages<P extends Page>(fetchPage: FetchPage<P>, start?: string | null): AsyncGenerator<P, void> {
  let cursor = start || undefined;
  const repeats = repeatDetector();
  for (let number = 1; ; number++) {
    if (cursor !== undefined && repeats(cursor)) {
      const loop = new HandsetError("internal", "its cursor was given before, so the list would never end.");
      throw new PageError(number, cursor, loop);
    }
    let page: P;
    try {
      page = await fetchPage(cursor);
    } catch (error) {
      throw new PageError(number, cursor, error);
    }
    yield page;
    if (!page.nextCursor) return;
    cursor = page.nextCursor;
  }
}

/** Every item of a list. On failure, the PageError has the items gathered until then. */
export async function collect<P extends Page, Item>(
  source: AsyncIterable<P>,
  itemsOf: (page: P) => readonly Item[],
): Promise<Item[]> {
  const items: Item[] = [];
  try {
    for await (const page of source) for (const item of itemsOf(page)) items.push(item);
  } catch (error) {
    if (error instanceof PageError) error.items = items;
    throw error;
  }
  return items;
}

const REMEMBERED_CURSORS = 1024;

/**
 * Finds a loop in bounded memory: a short one at its first repeat, among the latest cursors, and a longer one by
 * Brent's method, which keeps a single landmark and moves it at each power of two.
 */
function repeatDetector(): (cursor: string) => boolean {
  const recent = new Set<string>();
  let landmark: string | undefined;
  let count = 0;
  return (cursor) => {
    if (cursor === landmark || recent.has(cursor)) return true;
    if (Number.isInteger(Math.log2(++count))) landmark = cursor;
    recent.add(cursor);
    const [oldest = cursor] = recent;
    if (recent.size > REMEMBERED_CURSORS) recent.delete(oldest);
    return false;
  };
}
