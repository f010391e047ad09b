import { mkdir, mkdtemp, open, rm } from "node:fs/promises";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import type { Readable } from "node:stream";
import { z } from "zod";
import { errnoOf, HandsetError, messageOf } from "../../../protocol/errors.js";
import { parseParams } from "../../../protocol/validate.js";
import type { Lease } from "../../library/lease.js";
import type { Manifest } from "./wire.js";

const MAX_BYTES = 4 * 1024 ** 3;
const MAX_FILES = 50_000;
const MAX_MANIFEST_BYTES = 8 * 1024 * 1024;
const MAX_AT_ONCE = 2;

const MEDIA = /\.(png|jpe?g|gif|heic|webp|mp4|mov|m4v)$/i;
/** Virtual devices install an app file. */
const APP = /\.(apk|ipa|app|ya?ml|jsonc?)$/i;

const isPlainName = (name: string) => !["", ".", ".."].includes(name) && !/[\\\p{Cc}]/u.test(name);
const relativePath = z
  .string()
  .max(1024)
  .refine((path) => path.split("/").every(isPlainName), "must be a name, or a path within a dropped folder");
const manifest: z.ZodType<Manifest> = z
  .array(z.object({ path: relativePath, size: z.number().int().min(0) }))
  .min(1)
  .max(MAX_FILES);

/** Reads a request's body piece by piece, holding one chunk at a time. */
class Body {
  readonly #chunks: AsyncIterator<Buffer>;
  #rest: Buffer = Buffer.alloc(0);

  constructor(stream: Readable) {
    this.#chunks = stream.iterator({ destroyOnReturn: false });
  }

  async line(): Promise<string> {
    const pieces: Buffer[] = [];
    for (let size = 0; size <= MAX_MANIFEST_BYTES; ) {
      await this.#fill();
      const end = this.#rest.indexOf("\n");
      const piece = await this.take(end < 0 ? this.#rest.length : end + 1);
      pieces.push(piece);
      size += piece.length;
      if (end >= 0) return Buffer.concat(pieces).toString();
    }
    throw new HandsetError("too_large", "The list of dropped files is too long. Drop fewer at a time.");
  }

  /** At least one byte, and at most `limit`. */
  async take(limit: number): Promise<Buffer> {
    await this.#fill();
    const piece = this.#rest.subarray(0, limit);
    this.#rest = this.#rest.subarray(piece.length);
    return piece;
  }

  /** Leaves what is unread to the stream. */
  async release(): Promise<void> {
    await this.#chunks.return?.();
  }

  async #fill(): Promise<void> {
    while (this.#rest.length === 0) {
      const { done, value } = await this.#chunks.next();
      if (done) throw new HandsetError("invalid_request", "The upload ended before its files did. Drop them again.");
      this.#rest = value;
    }
  }
}

function parseManifest(line: string): Manifest {
  let listed: unknown;
  try {
    listed = JSON.parse(line);
  } catch (error) {
    throw new HandsetError("invalid_request", `An upload must begin with its list of files: ${messageOf(error)}.`);
  }
  const files = parseParams(manifest, listed, "the upload");
  if (files.reduce((sum, { size }) => sum + size, 0) > MAX_BYTES) {
    throw new HandsetError("too_large", "A drop may hold up to 4 GiB. For more, use the handset command.");
  }
  return files;
}

/** What was dropped, decided before any of it is stored. */
function classify(files: Manifest): { kind: "media" | "app"; names: string[] } {
  const names = [...new Set(files.map(({ path }) => path.split("/")[0] ?? path))];
  if (files.every(({ path }) => MEDIA.test(path) && !path.includes("/"))) return { kind: "media", names };
  const isOneApp = names.length === 1 ? APP.test(names.join()) : names.every((name) => /\.apk$/i.test(name));
  if (isOneApp) return { kind: "app", names };
  const message =
    `${names.slice(0, 3).join(", ")} cannot go on a device. ` +
    "Drop one app (an .app, an .ipa, an .apk or its splits), or photos and videos.";
  throw new HandsetError("invalid_file", message);
}

async function store(body: Body, folder: string, { path, size }: Manifest[number]): Promise<void> {
  const target = join(folder, path);
  // A browser does not tell which of an .app's files may be run, and one of them must be.
  const file = await mkdir(dirname(target), { recursive: true })
    .then(() => open(target, "wx", path.includes("/") ? 0o755 : 0o644))
    .catch((error) => {
      const why = errnoOf(error) === "EEXIST" ? "another dropped file has its name" : errnoOf(error);
      throw new HandsetError("invalid_file", `${path} could not be stored: ${why}. Rename it and drop it again.`);
    });
  try {
    for (let left = size; left > 0; ) {
      const piece = await body.take(left);
      await file.appendFile(piece);
      left -= piece.length;
    }
  } finally {
    await file.close();
  }
}

/** Takes dropped files through a private folder, which is gone when the device has them. */
export class Uploads {
  readonly #running = new Map<Readable, Promise<unknown>>();

  /** `signal` aborts when the sender has gone. Resolves with a sentence that says what was done. */
  async receive(stream: Readable, lease: Lease, signal: AbortSignal): Promise<string> {
    if (this.#running.size >= MAX_AT_ONCE) {
      throw new HandsetError("overloaded", `${MAX_AT_ONCE} drops are still under way. Wait for one to finish.`);
    }
    const body = new Body(stream);
    const work = this.#deliver(body, lease, signal);
    this.#running.set(stream, work);
    try {
      return await work;
    } finally {
      this.#running.delete(stream);
      await body.release();
    }
  }

  async close(): Promise<void> {
    for (const stream of this.#running.keys()) stream.destroy();
    await Promise.allSettled(this.#running.values());
  }

  async #deliver(body: Body, lease: Lease, signal: AbortSignal): Promise<string> {
    const files = parseManifest(await body.line());
    const { kind, names } = classify(files);
    const folder = await mkdtemp(join(tmpdir(), "handset-view-"));
    try {
      for (const file of files) await store(body, folder, file);
      const paths = names.map((name) => join(folder, name));
      if (kind === "app") return `Installed ${(await lease.tool("installApp", { paths }, { signal })).appId}`;
      await lease.tool("addMedia", { paths }, { signal });
      return `Added ${names.length === 1 ? names.join() : `${names.length} files`} to the library`;
    } catch (error) {
      if (!(error instanceof HandsetError)) throw error;
      // The folder means nothing to the one who dropped the file.
      throw new HandsetError(error.code, error.message.replaceAll(`${folder}/`, ""), { cause: error });
    } finally {
      await rm(folder, { recursive: true, force: true });
    }
  }
}
