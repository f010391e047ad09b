import { createWriteStream } from "node:fs";
import { copyFile, lstat, mkdir, readdir } from "node:fs/promises";
import { dirname, join } from "node:path";
import { Readable } from "node:stream";
import { finished } from "node:stream/promises";
import type { ReadEntry } from "tar";
import { HandsetError, messageOf } from "../../../protocol/errors.js";
import { type Context, untilAborted, within } from "../../runtime/context.js";

const FILE_TYPES = ["File", "OldFile", "ContiguousFile"];

function placeOf(folder: string, name: string): string {
  if (!name.startsWith("/") && !name.split("/").includes("..")) return join(folder, name);
  const message = `The device sent an archive whose entry "${name}" leads out of the destination, so nothing was copied.`;
  throw new HandsetError("invalid_file", message);
}

function damaged(reason: string): HandsetError {
  return new HandsetError(
    "action_failed",
    `The device sent a damaged archive (${reason}), so nothing was copied. Retry.`,
  );
}

/** Gives the bytes written. */
async function saveEntry(entry: ReadEntry, folder: string, ctx: Context): Promise<number> {
  const path = placeOf(folder, entry.path);
  if (FILE_TYPES.includes(entry.type)) {
    await mkdir(dirname(path), { recursive: true });
    const file = createWriteStream(path, { mode: ((entry.mode ?? 0o644) & 0o777) | 0o600 });
    entry.pipe(file);
    await finished(file, { signal: ctx.signal }).finally(() => file.destroy());
    return file.bytesWritten;
  }
  let bytes = 0;
  if (entry.type === "Directory") await mkdir(path, { recursive: true });
  else if (entry.type === "Link") {
    // tar sends a file with two names once.
    await mkdir(dirname(path), { recursive: true });
    await copyFile(placeOf(folder, entry.linkpath ?? ""), path);
    bytes = (await lstat(path)).size;
  } else ctx.note(`left out ${entry.path}, which is not a file or a folder`);
  entry.resume();
  return bytes;
}

/**
 * Unpacks a tar stream, gzipped or not, into a new folder, in constant memory. It makes only files and folders, so no
 * entry can be written through a link, and it fails on a name that leads out and on an archive that stops short.
 */
export async function extractArchive(
  archive: AsyncIterable<Uint8Array>,
  folder: string,
  ctx: Context,
): Promise<{ bytes: number }> {
  const { Parser } = await import("tar");
  await mkdir(folder, { recursive: true });
  const failed = new AbortController();
  const fail = (error: unknown) => failed.abort(error);
  return within(ctx, { signal: failed.signal }, async (step) => {
    let bytes = 0;
    let whole = false;
    let saving = Promise.resolve();
    const parser = new Parser({ strict: true });
    parser.on("error", (error) => fail(damaged(messageOf(error))));
    parser.on("eof", () => {
      whole = true;
    });
    parser.on("entry", (entry: ReadEntry) => {
      saving = saving
        .then(async () => {
          step.signal.throwIfAborted();
          bytes += await saveEntry(entry, folder, step);
        })
        .catch(fail);
    });
    const parsed = new Promise((resolve) => parser.on("end", resolve));
    const source = Readable.from(archive, { objectMode: false }).on("error", fail);
    source.pipe(parser);
    // The caller removes the folder after a failure, so nothing may still be writing to it.
    await untilAborted(parsed, step.signal)
      .finally(() => source.destroy())
      .finally(() => saving);
    step.signal.throwIfAborted();
    if (!whole) throw damaged("it stops short");
    return { bytes };
  });
}

/** The size of a folder's files. Refuses a link, which would point somewhere else on the device. */
async function measure(folder: string, ctx: Context): Promise<number> {
  let bytes = 0;
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    ctx.signal.throwIfAborted();
    const path = join(folder, entry.name);
    if (entry.isDirectory()) bytes += await measure(path, ctx);
    else if (entry.isFile()) bytes += (await lstat(path)).size;
    else throw new HandsetError("invalid_file", `${path} is a link or a special file. Copy only files and folders.`);
  }
  return bytes;
}

/** What a folder holds as a plain tar stream, with the size of its files. */
export async function packFolder(
  folder: string,
  ctx: Context,
): Promise<{ bytes: number; archive: AsyncIterable<Uint8Array> }> {
  const bytes = await measure(folder, ctx);
  const { create } = await import("tar");
  const options = { cwd: folder, portable: true, strict: true, maxReadSize: 1024 * 1024 };
  return { bytes, archive: { [Symbol.asyncIterator]: () => create(options, ["."])[Symbol.asyncIterator]() } };
}
