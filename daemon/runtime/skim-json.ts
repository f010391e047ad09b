import { tryParseJson } from "../../protocol/envelope.js";

export const [QUOTE, BACKSLASH, OPEN_ARRAY, CLOSE_ARRAY, OPEN_OBJECT, CLOSE_OBJECT] = Buffer.from('"\\[]{}');
const ID_KEY = Buffer.from('"id"');
const ID_VALUE = /^\s*:\s*("(?:[^"\\]|\\.)*"|\d+(?=\s*[,}]))/;
const ID_REACH = 2048;
const STRETCH_BYTES = 256 * 1024;

/** It looks no further than `limit`. */
export function endOfString(bytes: Buffer, start: number, limit = bytes.length): number {
  const end = Math.min(limit, bytes.length);
  let at = start + 1;
  while (at < end && bytes[at] !== QUOTE) at += bytes[at] === BACKSLASH ? 2 : 1;
  return at;
}

function valueAfterKey(bytes: Buffer, from: number): unknown {
  const literal = ID_VALUE.exec(bytes.toString("utf8", from, from + ID_REACH))?.[1];
  return literal && tryParseJson(literal);
}

/**
 * How deep JSON nests, and its top-level "id", without building it. It also reads text that is cut short or broken,
 * so that the refusal of such a line can still carry its id. It yields after each stretch.
 */
export function* skim(bytes: Buffer): Generator<void, { depth: number; id: unknown }> {
  let level = 0;
  let depth = 0;
  let idAt: number | undefined;
  for (let at = 0; at < bytes.length; ) {
    if (at > 0) yield;
    for (const pauseAt = Math.min(bytes.length, at + STRETCH_BYTES); at < pauseAt; at++) {
      const byte = bytes[at];
      if (byte === QUOTE) {
        const end = endOfString(bytes, at) + 1;
        if (level === 1 && end - at === ID_KEY.length && ID_KEY.equals(bytes.subarray(at, end))) idAt ??= end;
        at = end - 1;
      } else if (byte === OPEN_OBJECT || byte === OPEN_ARRAY) depth = Math.max(depth, ++level);
      else if (byte === CLOSE_OBJECT || byte === CLOSE_ARRAY) level--;
    }
  }
  return { depth, id: idAt === undefined ? undefined : valueAfterKey(bytes, idAt) };
}
