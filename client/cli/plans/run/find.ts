import { readdir, realpath, stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import { errnoOf, HandsetError, messageOf } from "../../../../protocol/errors.js";

/** Links to folders are not followed, so the walk ends. */
async function plansIn(folder: string): Promise<string[]> {
  const entries = await readdir(folder, { withFileTypes: true });
  const found: string[] = [];
  for (const entry of entries.sort((a, b) => (a.name < b.name ? -1 : 1))) {
    if (entry.name.startsWith(".") || entry.name === "node_modules") continue;
    if (entry.isDirectory()) found.push(...(await plansIn(join(folder, entry.name))));
    else if (/\.ya?ml$/i.test(entry.name)) found.push(join(folder, entry.name));
  }
  return found;
}

async function plansAt(path: string): Promise<string[]> {
  try {
    return (await stat(path)).isDirectory() ? await plansIn(path) : [path];
  } catch (error) {
    const seen = errnoOf(error) === "ENOENT" ? "does not exist" : `cannot be read (${messageOf(error)})`;
    throw new HandsetError("invalid_file", `${path} ${seen}. Name a plan, or a folder of plans.`, { cause: error });
  }
}

/** The absolute path of each plan, once, however often it was named. */
export async function findPlans(paths: readonly string[]): Promise<string[]> {
  const files = new Map<string, string>();
  for (const path of paths) {
    const found = await plansAt(resolve(path));
    if (found.length === 0) {
      throw new HandsetError("invalid_file", `${path} holds no .yaml or .yml file. Name a folder of plans.`);
    }
    for (const file of found) files.set(await realpath(file).catch(() => file), file);
  }
  return [...files.values()];
}
