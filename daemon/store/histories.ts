import type { History, RecordedCall } from "../../protocol/plan-history.js";
import type { Store } from "./store.js";

/** The latest of each. */
const KEPT_CALLS = 1000;
const KEPT_HISTORIES = 1000;
const KEPT_BYTES = 8 * 1024 * 1024;
/** In characters. More would hold up other clients while it is read and written. */
const PAGE_LENGTH = 1024 * 1024;

export interface HistoryChange {
  summary: History;
  /** Each with its JSON. */
  calls: readonly { number: number; json: string }[];
}

/** The tables call a history a journal. */
export function historyQueries(store: Store) {
  const insertCall = store.prepare("INSERT OR REPLACE INTO journal_calls (journal_id, number, call) VALUES (?, ?, ?)");
  const dropCalls = store.prepare("DELETE FROM journal_calls WHERE journal_id = ? AND number <= ?");
  const put = store.prepare(`
    INSERT OR REPLACE INTO journals (id, session_id, updated_at, summary, bytes)
    SELECT @id, @sessionId, @updatedAt, @summary, total(octet_length(call)) FROM journal_calls WHERE journal_id = @id`);
  const excess = store.prepare<[], number>(`
    SELECT id FROM (
      SELECT id, row_number() OVER newest AS place, sum(bytes) OVER newest AS running FROM journals
      WINDOW newest AS (ORDER BY updated_at DESC, id DESC))
    WHERE place > ${KEPT_HISTORIES} OR (place > 1 AND running > ${KEPT_BYTES})`);
  const drop = store.prepare("DELETE FROM journals WHERE id = ?");
  const lastId = store.prepare<[], number>("SELECT coalesce(max(id), 0) FROM journals");
  const newest = store.prepare<[number, number], string>(
    "SELECT summary FROM journals WHERE id < ? ORDER BY id DESC LIMIT ?",
  );
  const ofSession = store.prepare<[string, number, number], string>(
    "SELECT summary FROM journals WHERE session_id = ? AND id < ? ORDER BY id DESC LIMIT ?",
  );
  const calls = store.prepare<[number, number, number], string>(
    "SELECT call FROM journal_calls WHERE journal_id = ? AND number > ? ORDER BY number LIMIT ?",
  );
  return {
    lastId: () => lastId.pluck().get() ?? 0,
    save(changes: readonly HistoryChange[]): void {
      store.transaction(() => {
        for (const { summary, calls } of changes) {
          const { historyId: id, sessionId, updatedAt } = summary;
          for (const { number, json } of calls) insertCall.run(id, number, json);
          dropCalls.run(id, summary.callCount - KEPT_CALLS);
          put.run({ id, sessionId, updatedAt, summary: JSON.stringify(summary) });
        }
        for (const id of excess.pluck().all()) {
          dropCalls.run(id, Number.MAX_SAFE_INTEGER);
          drop.run(id);
        }
      })();
    },
    /** Newest first. */
    list(query: { sessionId?: string; before?: number; limit: number }): History[] {
      const { sessionId, before = Number.MAX_SAFE_INTEGER, limit } = query;
      const rows =
        sessionId === undefined ? newest.pluck().all(before, limit) : ofSession.pluck().all(sessionId, before, limit);
      return rows.map((row) => JSON.parse(row));
    },
    /** Oldest first: up to `limit`, and no more than fit a page. `hasMore` says whether others follow. */
    calls(historyId: number, after = 0, limit = KEPT_CALLS): { calls: RecordedCall[]; hasMore: boolean } {
      const page: RecordedCall[] = [];
      let length = 0;
      for (const row of calls.pluck().iterate(historyId, after, limit + 1)) {
        if (page.length === limit || length > PAGE_LENGTH) return { calls: page, hasMore: true };
        page.push(JSON.parse(row));
        length += row.length;
      }
      return { calls: page, hasMore: false };
    },
  };
}
