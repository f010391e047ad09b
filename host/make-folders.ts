import { mkdir, stat } from "node:fs/promises";
import { dirname, resolve } from "node:path";
import { errnoOf } from "../protocol/errors.js";

/**
 * As a recursive `mkdir`, for a path that a user gave: resolves to the highest folder that it made. Node's own retries
 * for ever where a folder exists and yet its children cannot be found, as in /proc.
 */
export async function makeFolders(given: string): Promise<string | undefined> {
  const path = resolve(given);
  const make = () =>
    mkdir(path).then(
      () => path,
      async (error: unknown) => {
        if (!(await stat(path).catch(() => undefined))?.isDirectory()) throw error;
        return undefined;
      },
    );
  return make().catch(async (error: unknown) => {
    if (errnoOf(error) !== "ENOENT" || dirname(path) === path) throw error;
    const higher = await makeFolders(dirname(path));
    const own = await make();
    return higher ?? own;
  });
}
