import { chmodSync, existsSync, renameSync } from "node:fs";
import Database from "better-sqlite3";
import { errnoOf, HandsetError, messageOf } from "../../protocol/errors.js";
import type { Log } from "../runtime/log.js";
import { migrations } from "./migrations/index.js";

export type Store = Database.Database;

/** Checkpoints reuse the write-ahead log without shrinking it, unless it has a limit. */
const WAL_LIMIT_BYTES = 8 * 1024 * 1024;

/** Opens the database at the current schema. A corrupt one is set aside, and one from a newer handset is refused. */
export function openStore(path: string, log: Log): Store {
  try {
    if (existsSync(path)) {
      const damage = inspect(path);
      if (damage) log.error({ damage, keptAs: setAside(path) }, "the database is corrupt; starting with an empty one");
    }
    return openAndMigrate(path);
  } catch (error) {
    if (error instanceof HandsetError) throw error;
    const message = `Could not open ${path}: ${messageOf(error)}. Check its permissions, and that the disk has room.`;
    throw new HandsetError("storage_failed", message, { cause: error });
  }
}

function schemaVersion(store: Store): number {
  return Number(store.pragma("user_version", { simple: true }));
}

/** Says what is wrong with a database, if anything. Read-only, since closing a writer would checkpoint into it. */
function inspect(path: string): string | undefined {
  const store = new Database(path, { readonly: true });
  try {
    const version = schemaVersion(store);
    if (version > migrations.length) {
      throw new HandsetError(
        "storage_failed",
        `${path} was written by a newer handset (schema ${version}; this one knows ${migrations.length}), and was ` +
          "left untouched. Upgrade handset, or set HANDSET_HOME to another folder.",
      );
    }
    const verdict = String(store.pragma("quick_check(1)", { simple: true }));
    return verdict === "ok" ? undefined : verdict;
  } catch (error) {
    if (/^SQLITE_(CORRUPT|NOTADB)/.test(errnoOf(error) ?? "")) return messageOf(error);
    throw error;
  } finally {
    store.close();
  }
}

/** The log goes with it: it holds the latest commits, and must not be replayed into the new database. */
function setAside(path: string): string {
  const stem = `${path}.corrupt-${new Date().toISOString().replaceAll(":", "-")}`;
  let kept = stem;
  for (let copy = 2; existsSync(kept); copy++) kept = `${stem}-${copy}`;
  for (const suffix of ["-wal", "-shm", ""]) {
    if (existsSync(path + suffix)) renameSync(path + suffix, kept + suffix);
  }
  return kept;
}

function openAndMigrate(path: string): Store {
  const store = new Database(path);
  try {
    // SQLite gives its log the database's mode.
    if (!store.memory) chmodSync(path, 0o600);
    store.pragma("journal_mode = WAL");
    // A commit survives the daemon's death without an fsync. Only a power cut can undo it, which ends simulators too.
    store.pragma("synchronous = NORMAL");
    store.pragma(`journal_size_limit = ${WAL_LIMIT_BYTES}`);
    const due = migrations.slice(schemaVersion(store));
    if (due.length > 0) {
      store.transaction(() => {
        for (const migration of due) store.exec(migration);
        store.pragma(`user_version = ${migrations.length}`);
      })();
    }
    return store;
  } catch (error) {
    store.close();
    throw error;
  }
}
