import { appendFileSync, existsSync, mkdirSync, renameSync, statSync } from "node:fs";
import { join } from "node:path";
import { pino } from "pino";
import type { Config } from "../../protocol/config/index.js";
import type { Log } from "./log.js";

const MAX_FILE_BYTES = 5 * 1024 * 1024;
const KEPT_FILES = 3;

/** Writes at once, so that the lines before a crash are there. A full disk loses the line and nothing else. */
function appendRotating(folder: string, line: string): void {
  const numbered = (age: number) => join(folder, age === 0 ? "daemon.log" : `daemon.log.${age}`);
  try {
    const size = statSync(numbered(0), { throwIfNoEntry: false })?.size;
    if (size === undefined) mkdirSync(folder, { recursive: true, mode: 0o700 });
    else if (size > MAX_FILE_BYTES) {
      for (let age = KEPT_FILES - 1; age >= 0; age--) {
        if (existsSync(numbered(age))) renameSync(numbered(age), numbered(age + 1));
      }
    }
    appendFileSync(numbered(0), line, { mode: 0o600 });
  } catch {
    // There is nowhere left to report it.
  }
}

/** JSON lines in `daemon.log`. */
export function openLog(folder: string, level: Config["logLevel"]): Log {
  return pino({ level, base: { pid: process.pid } }, { write: (line) => appendRotating(folder, line) });
}
