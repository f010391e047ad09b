import { appendFileSync } from "node:fs";
import { readFile } from "node:fs/promises";
import type { Clock } from "../runtime/clock.js";

const MAX_BYTES = 4 * 1024 * 1024;
const TAIL_LINES = 200;

/** A backup's log. Trouble with it never fails the backup. */
export class BackupLog {
  #bytes = 0;
  #last = "";

  constructor(
    private readonly path: string,
    private readonly clock: Clock,
  ) {}

  /** Leaves out repeats, and all beyond the limit. */
  add(line: string): void {
    if (line === this.#last || this.#bytes > MAX_BYTES) return;
    this.#last = line;
    this.always(line);
    if (this.#bytes > MAX_BYTES) this.always("The log is full. Only the outcome follows.");
  }

  always(line: string): void {
    const text = `${new Date(this.clock.now()).toISOString()} ${line}\n`;
    this.#bytes += Buffer.byteLength(text);
    try {
      appendFileSync(this.path, text, { mode: 0o600 });
    } catch {
      // The disk is full or gone, which the backup itself reports.
    }
  }
}

export async function endOfLog(path: string): Promise<string> {
  const text = await readFile(path, "utf8").catch(() => "");
  return text.trimEnd().split("\n").slice(-TAIL_LINES).join("\n");
}
