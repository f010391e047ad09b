import { open, writeFile } from "node:fs/promises";
import { dirname } from "node:path";
import { makeFolders } from "../../../host/make-folders.js";
import { errnoOf, HandsetError, messageOf } from "../../../protocol/errors.js";

/** Writes a file that the user named. In place, unlike `replaceFile`, since it may be a link or `/dev/stdout`. */
export async function saveFile(path: string, content: string, replace: boolean): Promise<void> {
  try {
    await makeFolders(dirname(path));
    await writeFile(path, content, { flag: replace ? "w" : "wx" });
  } catch (error) {
    const cause =
      errnoOf(error) === "EEXIST" && !replace
        ? "already exists. Add --force to replace it."
        : `cannot be written (${messageOf(error)}). Name a file that you can write.`;
    throw new HandsetError("invalid_file", `${path} ${cause}`, { cause: error });
  }
}

/** False also for a file that cannot be read. */
export async function startsWith(path: string, start: string): Promise<boolean> {
  const file = await open(path).catch(() => undefined);
  try {
    const read = await file?.read(Buffer.alloc(Buffer.byteLength(start)));
    return read?.buffer.toString() === start;
  } catch {
    return false;
  } finally {
    await file?.close();
  }
}
