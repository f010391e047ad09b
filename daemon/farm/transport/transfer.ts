import { createHash } from "node:crypto";
import { createReadStream, createWriteStream } from "node:fs";
import { stat } from "node:fs/promises";
import { pipeline } from "node:stream/promises";
import { errnoOf, HandsetError } from "../../../protocol/errors.js";
import { extractArchive, packFolder } from "../../drivers/shared/archive.js";
import type { Context } from "../../runtime/context.js";
import { noteLargeStream } from "../../runtime/heap.js";
import { FRAME_BYTES } from "./frames.js";

const HASH_BYTES = 32;
const LARGE_BYTES = 4 * 1024 * 1024;

/** A file, or a folder as a tar archive. */
export interface Content {
  isFolder: boolean;
  /** Of the file, or of the folder's files together. */
  size: number;
  /** For a file: differs whenever its bytes may. */
  stamp?: string;
  isProgram?: boolean;
  read(): AsyncIterable<Uint8Array>;
}

/** Undefined when nothing is there. */
export async function contentOf(path: string, ctx: Context): Promise<Content | undefined> {
  const unreadable = (error: unknown) =>
    errnoOf(error) && !(error instanceof HandsetError)
      ? new HandsetError("invalid_file", `${path} cannot be read (${errnoOf(error)}).`)
      : error;
  try {
    const stats = await stat(path);
    if (stats.isDirectory()) {
      const { bytes, archive } = await packFolder(path, ctx);
      return { isFolder: true, size: bytes, read: () => archive };
    }
    if (!stats.isFile())
      throw new HandsetError("invalid_file", `${path} is a pipe or a device. Name a file or a folder.`);
    async function* read() {
      try {
        yield* createReadStream(path, { highWaterMark: FRAME_BYTES });
      } catch (error) {
        throw unreadable(error);
      }
    }
    const stamp = [stats.dev, stats.ino, stats.size, stats.mtimeMs, stats.ctimeMs].join(" ");
    return { isFolder: false, size: stats.size, stamp, isProgram: (stats.mode & 0o100) !== 0, read };
  } catch (error) {
    if (errnoOf(error) === "ENOENT") return undefined;
    throw unreadable(error);
  }
}

/** Every byte of a transfer passes through one of these. */
function startHash() {
  const hash = createHash("sha256");
  let bytes = 0;
  return {
    update(chunk: Uint8Array) {
      bytes += chunk.length;
      if (bytes > LARGE_BYTES) noteLargeStream();
      hash.update(chunk);
    },
    digest: () => hash.digest(),
  };
}

export async function hashOf(content: Content, { signal }: Context): Promise<string> {
  const hash = startHash();
  for await (const chunk of content.read()) {
    signal.throwIfAborted();
    hash.update(chunk);
  }
  return hash.digest().toString("hex");
}

/** Its bytes, and after them their SHA-256, so that it is read only once. */
export async function* withHash(content: Content, onBytes: (count: number) => void): AsyncGenerator<Uint8Array> {
  const hash = startHash();
  for await (const chunk of content.read()) {
    hash.update(chunk);
    onBytes(chunk.length);
    yield chunk;
  }
  yield hash.digest();
}

/** Writes what `withHash` gave to a new path, and gives its hash. `onBytes` may throw, to refuse more. */
export async function receive(
  source: AsyncIterable<Buffer>,
  to: { path: string; isFolder: boolean },
  onBytes: (count: number) => void,
  ctx: Context,
): Promise<string> {
  const hash = startHash();
  let tail: Buffer = Buffer.alloc(0);
  let digest: Buffer | undefined;
  async function* body() {
    for await (const chunk of source) {
      const parts = chunk.length >= HASH_BYTES ? [tail, chunk] : [Buffer.concat([tail, chunk])];
      const last = parts.pop() ?? chunk;
      tail = last.subarray(-HASH_BYTES);
      for (const part of [...parts, last.subarray(0, last.length - tail.length)].filter(({ length }) => length > 0)) {
        onBytes(part.length);
        hash.update(part);
        yield part;
      }
    }
    digest = hash.digest();
  }
  if (to.isFolder) await extractArchive(body(), to.path, ctx);
  else
    await pipeline(body(), createWriteStream(to.path, { flags: "wx", highWaterMark: 4 * FRAME_BYTES }), {
      signal: ctx.signal,
    });
  if (digest?.equals(tail)) return digest.toString("hex");
  throw new HandsetError("action_failed", "A file arrived damaged, and was not used. Retry.");
}
