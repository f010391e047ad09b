import { existsSync } from "node:fs";
import { dirname, join } from "node:path";

export const CONFIG_FILE = ".handset/config.json";

export function* upFrom(path: string): Generator<string> {
  yield path;
  if (dirname(path) !== path) yield* upFrom(dirname(path));
}

/** The nearest folder, at or above one, that has a project's config. */
export function findConfigFolder(start: string): string | undefined {
  return [...upFrom(start)].find((folder) => existsSync(join(folder, CONFIG_FILE)));
}
