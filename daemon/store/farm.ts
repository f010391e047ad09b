import { randomUUID } from "node:crypto";
import type { Store } from "./store.js";

export const MAX_ROUTES = 10_000;

/** Which worker has a session. The lease itself is in that worker's database. */
export interface Route {
  sessionId: string;
  worker: string;
  /** The worker's database. Another machine may come to have the worker's name. */
  instance: string;
  /** What its calls are told, once its worker has stayed away. */
  lost: string | null;
}

export function farmQueries(store: Store) {
  const instance = store.prepare<[], string>("SELECT id FROM farm_instance").pluck();
  const put = store.prepare<Route>("INSERT OR REPLACE INTO farm_routes VALUES (@sessionId, @worker, @instance, @lost)");
  const remove = store.prepare<[string]>("DELETE FROM farm_routes WHERE session_id = ?");
  const all = store.prepare<[], Route>(
    "SELECT session_id AS sessionId, worker, instance, lost FROM farm_routes ORDER BY rowid",
  );
  return {
    /** Names this database among a farm's. */
    instance(): string {
      const id = instance.get() ?? randomUUID();
      store.prepare("INSERT OR IGNORE INTO farm_instance VALUES (?)").run(id);
      return id;
    },
    routes: () => all.all(),
    putRoute: (route: Route) => void put.run(route),
    removeRoute: (sessionId: string) => void remove.run(sessionId),
  };
}
