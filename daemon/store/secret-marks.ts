import type { Store } from "./store.js";

const KEPT_MARKS = 10_000;

export interface SecretMark {
  deviceId: string;
  /** Empty when the app is not known. */
  appId: string;
  length: number;
  typedAt: number;
}

export function secretMarks(store: Store) {
  const since = store.prepare<[number], SecretMark>(`
    SELECT device_id AS deviceId, app_id AS appId, length, typed_at AS typedAt FROM secret_marks WHERE typed_at > ?
    ORDER BY typed_at DESC LIMIT ${KEPT_MARKS}`);
  const put = store.prepare<SecretMark>(
    "INSERT OR REPLACE INTO secret_marks VALUES (@deviceId, @appId, @length, @typedAt)",
  );
  const dropOld = store.prepare<[number]>("DELETE FROM secret_marks WHERE typed_at <= ?");
  const dropOfApp = store.prepare<[string, string]>("DELETE FROM secret_marks WHERE device_id = ? AND app_id = ?");
  return {
    since: (time: number) => since.all(time),
    /** Also drops those from before `oldest`. */
    add(mark: SecretMark, oldest: number): void {
      store.transaction(() => {
        dropOld.run(oldest);
        put.run(mark);
      })();
    },
    drop: (deviceId: string, appId: string) => void dropOfApp.run(deviceId, appId),
  };
}
