import { isUtf8 } from "node:buffer";
import { constants } from "node:fs";
import { open } from "node:fs/promises";
import { errnoOf, HandsetError, messageOf } from "../../protocol/errors.js";
import { UserText } from "./mistakes.js";

/** A file's path, or content already in hand with the name that messages should call it. */
export type UserSource = string | { name: string; content: string | Uint8Array };

export interface ReadOptions {
  /** 8 MiB unless given. */
  maxBytes?: number;
  /** Accept a pipe such as /dev/stdin. Not for the daemon: a pipe may never end. */
  allowPipe?: boolean;
}

const DEFAULT_MAX_BYTES = 8 * 1024 * 1024;
const SAVE_AS_UTF8 = "Save it as plain text in UTF-8.";

function tooLarge(name: string, maxBytes: number): HandsetError {
  return new HandsetError(
    "too_large",
    `${name} is over the limit of ${maxBytes} bytes. Check that it is the right file.`,
  );
}

const CHUNK_BYTES = 64 * 1024;

async function readBytes(path: string, maxBytes: number, allowPipe: boolean): Promise<Buffer> {
  // Without O_NONBLOCK, merely opening a pipe waits for its writer.
  const file = await open(path, constants.O_RDONLY | (allowPipe ? 0 : constants.O_NONBLOCK));
  try {
    const stats = await file.stat();
    if (stats.isDirectory() || !(stats.isFile() || allowPipe)) {
      const kind = stats.isDirectory() ? "a folder" : "a pipe or a device";
      throw new HandsetError("invalid_file", `${path} is ${kind}. Name a file.`);
    }
    const chunks: Buffer[] = [];
    let length = 0;
    while (true) {
      const { buffer, bytesRead } = await file.read({ buffer: Buffer.allocUnsafe(CHUNK_BYTES) });
      if (bytesRead === 0) return Buffer.concat(chunks);
      length += bytesRead;
      if (length > maxBytes) throw tooLarge(path, maxBytes);
      // A pipe may give a few bytes at a time, which must not each keep a whole chunk.
      chunks.push(bytesRead < CHUNK_BYTES ? Buffer.from(buffer.subarray(0, bytesRead)) : buffer);
    }
  } finally {
    await file.close();
  }
}

function explainReadError(path: string, error: unknown): HandsetError {
  if (error instanceof HandsetError) return error;
  const errno = errnoOf(error);
  if (errno === "ENOENT" || errno === "ENOTDIR") {
    return new HandsetError("file_not_found", `${path} does not exist. Check the path.`, { cause: error });
  }
  const message = `${path} cannot be read (${messageOf(error)}). Check its owner and permissions.`;
  return new HandsetError("invalid_file", message, { cause: error });
}

/** Windows editors and shells leave byte-order marks, CRLF and a closing Ctrl-Z. */
function tidy(name: string, text: string): UserText {
  const body = text.endsWith("\x1a") ? text.slice(0, -1) : text;
  return new UserText(name, body.replace(/^\uFEFF+/, "").replace(/\r\n?/g, "\n"));
}

function decodeUtf16(bytes: Buffer, bigEndian: boolean): string | undefined {
  if (bytes.length % 2 !== 0) return undefined;
  const text = (bigEndian ? Buffer.from(bytes).swap16() : bytes).toString("utf16le");
  return /\p{Surrogate}/u.test(text) || text.includes("\0") ? undefined : text;
}

/** In UTF-16 without a mark, ASCII characters put a zero in every other byte. Any structured file has many. */
function guessUtf16(bytes: Buffer): string | undefined {
  let [even, odd] = [0, 0];
  for (let at = bytes.indexOf(0); at !== -1; at = bytes.indexOf(0, at + 1)) {
    if (at % 2 === 0) even++;
    else odd++;
  }
  const text = decodeUtf16(bytes, even > odd);
  if (text === undefined || /[^\P{Cc}\s]/u.test(text.slice(0, -1))) return undefined;
  // Plain text with a stray zero decodes too, as a run of CJK characters that neither starts in ASCII nor has lines.
  return /^[\s!-~]|\n/.test(text) ? text : undefined;
}

function notUtf8(name: string, bytes: Buffer): HandsetError {
  // Re-encoding differs from the original first where a replacement character went in.
  const again = Buffer.from(bytes.toString("utf8"));
  let at = bytes.findIndex((byte, index) => byte !== again[index]);
  if (at === -1) at = bytes.length;
  while (at > 0 && !isUtf8(bytes.subarray(0, at))) at--;
  const before = tidy(name, bytes.toString("utf8", 0, at));
  const byte = `0x${bytes.toString("hex", at, at + 1).toUpperCase()}`;
  const cause = `byte ${byte} is not UTF-8, so the file is probably in a legacy code page such as Windows-1252.`;
  return before.errorAt(before.text.length, `${cause} ${SAVE_AS_UTF8}`);
}

function decode(name: string, bytes: Buffer): UserText {
  const refuse = (cause: string) => new UserText(name, "").errorAt(0, `${cause} ${SAVE_AS_UTF8}`);
  const mark = bytes.toString("hex", 0, 4);
  if (mark === "fffe0000" || mark === "0000feff") throw refuse("the file is in UTF-32.");
  if (mark.startsWith("fffe") || mark.startsWith("feff")) {
    const text = decodeUtf16(bytes, mark.startsWith("feff"));
    if (text === undefined) throw refuse("the file starts as UTF-16 but is cut short or mixed with another encoding.");
    return tidy(name, text);
  }
  if (bytes.includes(0)) {
    const text = guessUtf16(bytes);
    if (text !== undefined) return tidy(name, text);
    const before = tidy(name, bytes.toString("utf8", 0, bytes.indexOf(0)));
    throw before.errorAt(before.text.length, `a zero byte: the file is binary, or of mixed encodings. ${SAVE_AS_UTF8}`);
  }
  if (!isUtf8(bytes)) throw notUtf8(name, bytes);
  return tidy(name, bytes.toString("utf8"));
}

export function readUserBytes(path: string, maxBytes: number, allowPipe = false): Promise<Buffer> {
  return readBytes(path, maxBytes, allowPipe).catch((error: unknown) => {
    throw explainReadError(path, error);
  });
}

/** The text of a file that a user wrote, however it was saved. An encoding that would have to be guessed is refused. */
export async function readUserText(source: UserSource, options: ReadOptions = {}): Promise<UserText> {
  const { maxBytes = DEFAULT_MAX_BYTES, allowPipe = false } = options;
  if (typeof source === "string") return decode(source, await readUserBytes(source, maxBytes, allowPipe));
  const { name, content } = source;
  if (Buffer.byteLength(content) > maxBytes) throw tooLarge(name, maxBytes);
  return decode(name, Buffer.from(content));
}
