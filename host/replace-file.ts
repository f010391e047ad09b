import { chmodSync, renameSync, rmSync, writeFileSync } from "node:fs";
import { rename, rm } from "node:fs/promises";
import { dirname, join } from "node:path";
import { makeFolders } from "./make-folders.js";

export const hiddenName = () => `.handset-${crypto.randomUUID()}`;

/** In the same folder, since a rename is atomic only within one file system. */
const draftBeside = (path: string) => join(dirname(path), hiddenName());

/** Has `fill` make a file or folder, by default beside `destination`, and gives it that name only once it is whole. */
export async function writeWhole<T>(
  destination: string,
  fill: (draft: string) => Promise<T>,
  draft = draftBeside(destination),
): Promise<T> {
  await makeFolders(dirname(draft));
  try {
    const result = await fill(draft);
    await makeFolders(dirname(destination));
    await rename(draft, destination);
    return result;
  } finally {
    await rm(draft, { recursive: true, force: true });
  }
}

/**
 * As `writeWhole`, for a small text in a folder that exists. The file has exactly this mode whatever the umask. A link
 * at the path is replaced, not followed.
 */
export function replaceFile(path: string, text: string | Uint8Array, mode: number): void {
  // It cannot follow a link, so its name need not be secret, and loading `crypto` would slow the daemon's start.
  const draft = join(dirname(path), `.handset-${process.pid}-${Math.random().toString(36).slice(2)}`);
  try {
    writeFileSync(draft, text, { mode, flag: "wx" });
    chmodSync(draft, mode);
    renameSync(draft, path);
  } finally {
    rmSync(draft, { force: true });
  }
}
