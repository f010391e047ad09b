import type { z } from "zod";
import { HandsetError } from "../../protocol/errors.js";
import type { Capture } from "../../protocol/plan-history.js";
import type { ToolOutput } from "../../protocol/tools/index.js";
import type { planTools } from "../../protocol/tools/plans.js";
import type { Core } from "../calls/core.js";
import { DEFAULT_PAGE_SIZE, decodeCursor, encodeCursor, HISTORIES_PER_PAGE } from "../calls/paging.js";
import type { Histories } from "./histories.js";
import { readCapture } from "./traces/capture-files.js";

/** A page ends with the call whose captures take it past this. */
const PAGE_BYTES = 2 * 1024 * 1024;

function positionOf(list: string, cursor: string | null | undefined): number[] {
  const numbers = decodeCursor(list, cursor)?.split(":").map(Number) ?? [];
  if (numbers.every(Number.isSafeInteger)) return numbers;
  throw new HandsetError("invalid_params", "That cursor has been altered. Pass nextCursor unchanged, or none.");
}

export function listHistories(
  histories: Histories,
  { sessionUuid, cursor, limit = HISTORIES_PER_PAGE }: z.output<typeof planTools.listHistories.input>,
): ToolOutput<"listHistories"> {
  const [before] = positionOf("listHistories", cursor);
  histories.flush();
  const found = histories.queries.list({ sessionId: sessionUuid, before, limit: limit + 1 });
  const last = found.length > limit ? found[limit - 1] : undefined;
  return { histories: found.slice(0, limit), nextCursor: last && encodeCursor("listHistories", `${last.historyId}`) };
}

export async function getHistory(
  core: Core,
  histories: Histories,
  args: z.output<typeof planTools.getHistory.input>,
): Promise<ToolOutput<"getHistory">> {
  const { sessionUuid, limit = DEFAULT_PAGE_SIZE } = args;
  // The cursor names its history, since the session's id may lease again between pages.
  const [historyId = args.historyId, after] = positionOf("getHistory", args.cursor);
  const history = await histories.find(sessionUuid, historyId);
  const { calls: found, hasMore } = histories.queries.calls(history.historyId, after, limit);
  const calls = [...found];
  const captures: Record<string, Capture> = {};
  let bytes = 0;
  for (const [at, call] of args.captures ? calls.entries() : []) {
    for (const id of [call.before, call.action, call.after, call.evidence]) {
      const stored = id === undefined || id in captures ? undefined : await readCapture(core, id);
      if (id === undefined || !stored) continue;
      captures[id] = stored.capture;
      bytes += stored.bytes;
    }
    if (bytes > PAGE_BYTES) calls.length = at + 1;
  }
  for (const { capture: id } of args.captures && after === undefined ? (history.sources ?? []) : []) {
    const stored = bytes > 2 * PAGE_BYTES ? undefined : await readCapture(core, id);
    if (stored) captures[id] = stored.capture;
    bytes += stored?.bytes ?? 0;
  }
  const last = hasMore || found.length > calls.length ? calls.at(-1) : undefined;
  const nextCursor = last && encodeCursor("getHistory", `${history.historyId}:${last.number}`);
  return { history, calls, captures: args.captures ? captures : undefined, nextCursor };
}
