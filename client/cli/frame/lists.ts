import type { Command } from "commander";
import { type Page, PageError, pages } from "../../library/pages.js";
import type { Cli } from "./cli.js";
import { toJson } from "./format.js";
import { parseCount } from "./values.js";

export interface PagingOptions {
  limit?: number;
  next?: string;
  paginate?: boolean;
  stream?: boolean;
}

export interface Listing<P extends Page, Item> {
  fetch(page: { limit?: number; cursor?: string }): Promise<P>;
  /** The field of a page that holds its items. */
  field: string;
  /** The items for people, usually as a `table`. */
  format(items: Item[]): string;
  /** Said on stderr when there are none. */
  empty?: string;
}

export function addPagingFlags(command: Command): Command {
  return command
    .option("--limit <count>", "the most items in one page", parseCount)
    .option("--next <cursor>", "begin at this cursor, from the page before")
    .option("--paginate", "fetch every page, then print them as one list")
    .option("--stream", "fetch every page, printing each item as a line of JSON as it arrives");
}

/** Prints a list as the flags of `addPagingFlags` ask. When a page fails, those before it are still printed. */
export async function printList<P extends Page, Item>(
  cli: Cli,
  { limit, next, paginate, stream }: PagingOptions,
  { fetch, field, format, empty = "Nothing to list." }: Listing<P, Item>,
): Promise<void> {
  const items: Item[] = [];
  let last: P | undefined;
  let failure: PageError | undefined;
  try {
    for await (const page of pages((cursor) => fetch({ limit, cursor }), next)) {
      last = page;
      const found = (Reflect.get(page, field) ?? []) as Item[];
      if (stream) await cli.write(found.map((item) => `${toJson(item)}\n`).join(""));
      else for (const item of found) items.push(item);
      if (!paginate && !stream) break;
    }
  } catch (error) {
    if (!(error instanceof PageError)) throw error;
    if (!last) throw error.cause;
    failure = error;
  }

  const nextCursor = last?.nextCursor || undefined;
  if (!stream) {
    await cli.print({ ...last, [field]: items, nextCursor }, () => (items.length > 0 ? format(items) : ""));
    const problems: unknown = last && Reflect.get(last, "problems");
    if (!cli.json && Array.isArray(problems)) for (const problem of problems) cli.note(String(problem));
    if (!cli.json && items.length === 0 && !nextCursor) cli.note(empty);
  }
  if (nextCursor && !cli.json && !cli.signal.aborted) {
    cli.note(failure ? `To resume: --next ${nextCursor}` : `There is more: add --paginate, or --next ${nextCursor}`);
  }
  if (failure) throw failure;
}
