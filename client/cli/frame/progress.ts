import type { ProgressReport } from "../../library/connection.js";
import { safeLine, widthOf } from "./format.js";
import { writeStderr } from "./output.js";

const CLEAR_LINE = "\r\u001b[K";
const BAR_CELLS = 20;

/** One line on a terminal's stderr, rewritten as the work goes on. */
export class ProgressLine {
  #message = "";
  #shown = "";

  show({ message, done, total }: ProgressReport): void {
    if (message !== undefined) this.#message = safeLine(message);
    const share = done !== undefined && total ? Math.min(Math.max(done / total, 0), 1) : undefined;
    if (message === undefined && share === undefined) return;
    const bar =
      share === undefined
        ? ""
        : `[${"#".repeat(Math.floor(share * BAR_CELLS)).padEnd(BAR_CELLS)}] ${Math.floor(share * 100)}% `;
    // A line that wraps cannot be erased.
    const room = (process.stderr.columns || 80) - 1;
    const characters = [...`${bar}${this.#message}`].slice(0, room);
    while (widthOf(characters.join("")) > room) characters.pop();
    const line = characters.join("");
    if (line !== this.#shown) writeStderr(`${CLEAR_LINE}${line}`);
    this.#shown = line;
  }

  clear(): void {
    if (this.#shown !== "") writeStderr(CLEAR_LINE);
    this.#shown = "";
  }
}
