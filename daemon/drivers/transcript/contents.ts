import { PNG_START, pngSize } from "../../../host/images/convert.js";
import type { Answer } from "../../../protocol/models/transcript.js";
import { LEFT_OUT } from "./aliases.js";

const PNG_HEADER_BYTES = 24;

/** All that is kept of a screenshot. Undefined when the bytes hold none. */
export function pictureIn(bytes: Buffer): Answer["picture"] {
  const start = bytes.indexOf(PNG_START);
  if (start === -1 || bytes.length < start + PNG_HEADER_BYTES) return undefined;
  return { format: "png", ...pngSize(bytes.subarray(start)) };
}

export function linesThat(fit: RegExp, text: string): string {
  return text.replace(/.*\r?\n?/g, (line) => (fit.test(line) ? line : ""));
}

/** Tells the user's text on a clipboard from the selftest's: it is read before it was ever written. */
export class ClipboardTexts {
  readonly #ours = new Set([""]);
  readonly #theirs = new Set<string>();

  read(text: string): string {
    if (this.#ours.has(text)) return text;
    this.#theirs.add(text);
    return LEFT_OUT;
  }

  written(text: string): string {
    if (this.#theirs.has(text)) return LEFT_OUT;
    this.#ours.add(text);
    return text;
  }
}
