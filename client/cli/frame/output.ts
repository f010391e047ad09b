import { fstatSync, writeSync } from "node:fs";
import { errnoOf } from "../../../protocol/errors.js";

/**
 * Writes to stdout, all of it, and at the reader's pace. It goes to the descriptor itself, since setting up
 * `process.stdout` is a measurable part of a short command. False means that the reader has gone, as `head` does.
 */
export async function writeStdout(data: string | Uint8Array): Promise<boolean> {
  let rest = typeof data === "string" ? Buffer.from(data) : data;
  try {
    // A short write cannot block for long. A long one goes through the stream, so that Ctrl-C is still heard.
    if (rest.length <= DIRECT_BYTES && !streaming) {
      while (rest.length > 0) rest = rest.subarray(writeSync(1, rest));
      return true;
    }
  } catch (error) {
    if (errnoOf(error) === "EPIPE") return false;
    // Another process may have made the pipe non-blocking.
    if (errnoOf(error) !== "EAGAIN") throw error;
  }
  return writeToStream(rest);
}

const DIRECT_BYTES = 16 * 1024;

/** Once the stream holds bytes, all later ones must follow them through it. */
let streaming = false;

function writeToStream(bytes: Uint8Array): Promise<boolean> {
  if (!streaming) process.stdout.on("error", () => {});
  streaming = true;
  return new Promise((resolve, reject) => {
    process.stdout.write(bytes, (error) => {
      if (!error) resolve(true);
      else if (errnoOf(error) === "EPIPE" || errnoOf(error) === "ERR_STREAM_DESTROYED") resolve(false);
      else reject(error);
    });
  });
}

export function writeStderr(text: string | Uint8Array): void {
  if (process.stderr.listenerCount("error") === 0) process.stderr.on("error", () => {});
  process.stderr.write(text);
}

/** Whether stdout (1) or stderr (2) is a terminal. A pipe or a file is ruled out without setting up a stream. */
export function isTerminal(descriptor: 1 | 2): boolean {
  // Without bigint, a pipe's stat would break later imports through links, as a socket's does (see socket.ts).
  return (
    fstatSync(descriptor, { bigint: true }).isCharacterDevice() &&
    (descriptor === 1 ? process.stdout : process.stderr).isTTY
  );
}
