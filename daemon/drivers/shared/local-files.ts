import { createReadStream } from "node:fs";
import { mkdtemp, rm, stat } from "node:fs/promises";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { HandsetError } from "../../../protocol/errors.js";

const CHUNK_BYTES = 1024 * 1024;
const MEDIA_NAME = /\.(png|jpe?g|gif|bmp|hei[cf]|avif|webp|dng|mp4|m4v|mov|3gp|mkv|webm)$/i;

export async function isFile(path: string): Promise<boolean> {
  return (await stat(path).catch(() => undefined))?.isFile() ?? false;
}

/** The file is opened by the first read, so a call that fails before that leaves nothing open. */
export async function* fileBytes(path: string): AsyncGenerator<Buffer> {
  yield* createReadStream(path, { highWaterMark: CHUNK_BYTES });
}

/** A private folder for the length of `work`. */
export async function inScratchFolder<T>(work: (folder: string) => Promise<T>): Promise<T> {
  const folder = await mkdtemp(join(tmpdir(), "handset-"));
  return work(folder).finally(() => rm(folder, { recursive: true, force: true }));
}

export async function requireMedia(paths: readonly string[]): Promise<void> {
  for (const path of paths) {
    if (!(await isFile(path))) throw new HandsetError("file_not_found", `There is no file at ${path}. Check the path.`);
    if (!MEDIA_NAME.test(path)) {
      throw new HandsetError("invalid_file", `${path} is not a photo or a video. Give a .png, .jpg or .mp4 file.`);
    }
  }
}
