import type { Store } from "./store.js";

export interface UndoRecord {
  position: number;
  deviceId: string;
  identity: string | null;
  sessionId: string;
  subject: string;
  /** JSON: an operation's name, then its arguments. */
  step: string;
  failures: number;
}

export function undoSteps(store: Store) {
  const all = store.prepare<[], UndoRecord>(`
    SELECT position, device_id AS deviceId, identity, session_id AS sessionId, subject, step, failures
    FROM undo_steps ORDER BY position`);
  const insert = store.prepare<Omit<UndoRecord, "position"> & { notedAt: number }>(`
    INSERT INTO undo_steps (device_id, identity, session_id, subject, step, failures, noted_at)
    VALUES (@deviceId, @identity, @sessionId, @subject, @step, @failures, @notedAt)`);
  const update = store.prepare<UndoRecord>(`
    UPDATE undo_steps SET device_id = @deviceId, session_id = @sessionId, failures = @failures
    WHERE position = @position`);
  const remove = store.prepare<[number]>("DELETE FROM undo_steps WHERE position = ?");
  const removeOld = store.prepare<[number]>(
    "DELETE FROM undo_steps WHERE noted_at < ? AND session_id NOT IN (SELECT session_id FROM leases)",
  );
  return {
    all: () => all.all(),
    add: (record: Omit<UndoRecord, "position">, notedAt: number): UndoRecord => ({
      ...record,
      position: Number(insert.run({ ...record, notedAt }).lastInsertRowid),
    }),
    update: (record: UndoRecord) => void update.run(record),
    remove: ({ position }: UndoRecord) => void remove.run(position),
    removeBefore: (time: number) => void removeOld.run(time),
  };
}
