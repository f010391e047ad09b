import { lstat, open, readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import type { Context } from "../../../runtime/context.js";
import { extractArchive } from "../../shared/archive.js";
import type { Payload } from "./generated/idb_pb.js";
import type { Bytes } from "./upload.js";

const APPLE_DOUBLE_MAGIC = 0x00051607;

export function dataOf(payload: Payload | undefined): Buffer {
  const data = payload?.source.case === "data" ? payload.source.value : new Uint8Array();
  return Buffer.from(data.buffer, data.byteOffset, data.byteLength);
}

async function isAppleDouble(path: string): Promise<boolean> {
  const file = await open(path);
  const { buffer } = await file.read(Buffer.alloc(4), 0, 4, 0).finally(() => file.close());
  return buffer.readUInt32BE() === APPLE_DOUBLE_MAGIC;
}

/**
 * Unpacks an archive from the companion into a new folder, and gives the size of its files. macOS's tar sends a file's
 * extended attributes as a second file, whose name begins with `._`, and those are left out.
 */
export async function unpackFolder(archive: Bytes, folder: string, ctx: Context): Promise<{ bytes: number }> {
  let { bytes } = await extractArchive(archive, folder, ctx);
  for (const entry of await readdir(folder, { recursive: true, withFileTypes: true })) {
    const path = join(entry.parentPath, entry.name);
    if (!entry.isFile() || !entry.name.startsWith("._") || !(await isAppleDouble(path))) continue;
    bytes -= (await lstat(path)).size;
    await rm(path);
  }
  return { bytes };
}
