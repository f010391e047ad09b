import { HandsetError } from "../../../protocol/errors.js";
import type { LogEntry } from "../../../protocol/models/diagnostics.js";
import { decodeCursor, encodeCursor } from "../../calls/paging.js";

const LIST = "readLogs";
/** A page ends early once its messages hold this many characters. */
const MAX_PAGE_CHARACTERS = 4 * 1024 * 1024;
/** Processes stamp their own entries, so a log is only nearly in order. Reading goes this far past a full page. */
const DISORDER_MS = 5000;

/**
 * Just after the `count`th entry at `time`. Unlike an offset it stays put while the device drops old entries, and
 * the device can skip to it.
 */
export interface LogPosition {
  time: number;
  count: number;
}

export function readPosition(cursor: string | null | undefined): LogPosition | undefined {
  const text = decodeCursor(LIST, cursor);
  if (text === undefined) return undefined;
  const [time = Number.NaN, count = Number.NaN] = text.split("/").map(Number);
  if (Number.isFinite(time) && Number.isInteger(count)) return { time, count };
  throw new HandsetError("invalid_params", "That cursor is damaged. Pass nextCursor unchanged, or none.");
}

/** A bounded run of entries in order of time, and of arrival within one time. */
class Window {
  readonly entries: LogEntry[] = [];
  overflowed = false;
  #characters = 0;

  constructor(
    private readonly limit: number,
    private readonly keeps: "oldest" | "newest",
  ) {}

  add(entry: LogEntry): void {
    const { entries } = this;
    entries.splice(entries.findLastIndex(({ time }) => time <= entry.time) + 1, 0, entry);
    this.#characters += entry.message.length;
    while (entries.length > this.limit || (this.#characters > MAX_PAGE_CHARACTERS && entries.length > 1)) {
      this.#characters -= (this.keeps === "oldest" ? entries.pop() : entries.shift())?.message.length ?? 0;
      this.overflowed = true;
    }
  }
}

export async function logTail(log: AsyncIterable<LogEntry>, count: number): Promise<LogEntry[]> {
  const window = new Window(count, "newest");
  for await (const entry of log) window.add(entry);
  return window.entries;
}

export async function logPage(
  log: AsyncIterable<LogEntry>,
  limit: number,
  after: LogPosition = { time: Number.NEGATIVE_INFINITY, count: 0 },
): Promise<{ entries: LogEntry[]; nextCursor?: string }> {
  const window = new Window(limit, "oldest");
  const { entries } = window;
  let skipped = 0;
  for await (const entry of log) {
    if (entry.time < after.time || (entry.time === after.time && skipped++ < after.count)) continue;
    const end = window.overflowed ? entries.at(-1)?.time : undefined;
    if (end === undefined || entry.time < end) window.add(entry);
    else if (entry.time > end + DISORDER_MS) break;
  }
  const time = entries.at(-1)?.time;
  if (!window.overflowed || time === undefined) return { entries };
  const count = entries.filter((entry) => entry.time === time).length + (time === after.time ? after.count : 0);
  return { entries, nextCursor: encodeCursor(LIST, `${time}/${count}`) };
}
