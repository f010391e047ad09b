import { chmodSync, mkdirSync, statSync } from "node:fs";
import { join } from "node:path";
import Database from "better-sqlite3";
import { currentUid } from "../../host/places.js";
import { errnoOf, HandsetError, messageOf } from "../../protocol/errors.js";

const STICKY = 0o1000;

function makePrivate(home: string): void {
  try {
    mkdirSync(home, { recursive: true, mode: 0o700 });
  } catch (error) {
    const message = `Cannot make the home folder ${home}: ${messageOf(error)}. Set HANDSET_HOME to a folder of your own.`;
    throw new HandsetError("invalid_file", message);
  }
  const { uid, mode } = statSync(home);
  if (uid !== currentUid() || mode & STICKY) {
    const message = `The home folder ${home} is shared or another user's. Set HANDSET_HOME to a folder of your own.`;
    throw new HandsetError("invalid_file", message);
  }
  if (mode & 0o077) chmodSync(home, 0o700);
}

/**
 * Makes the home folder and holds it against a second daemon. Node has no file locks, so SQLite takes one; the
 * kernel drops it however this process ends. Returns the means to let go.
 */
export function claimHome(home: string): () => void {
  makePrivate(home);
  // The short wait settles which of two daemons that start together gets it.
  const lock = new Database(join(home, "daemon.lock"), { timeout: 200 });
  try {
    lock.exec("PRAGMA journal_mode = MEMORY; BEGIN EXCLUSIVE");
  } catch (error) {
    lock.close();
    if (errnoOf(error) !== "SQLITE_BUSY") throw error;
    throw new HandsetError(
      "already_running",
      `Another daemon is already running with the home folder ${home}. ` +
        "Stop it with `handset daemon stop`, or set HANDSET_HOME to another folder.",
    );
  }
  return () => lock.close();
}
