import { readdir } from "node:fs/promises";
import { basename, isAbsolute, join } from "node:path";
import { isInBuildFolder } from "../../host/toolchains/build-folders.js";
import type { BuildDiagnostic } from "../../protocol/models/build.js";

const MAX_FOLDERS = 20_000;

/** The files below a folder, as relative paths, nearest first. It follows no links. */
export async function listFiles(
  root: string,
  enters: (folder: string) => boolean,
  signal: AbortSignal,
): Promise<string[]> {
  const files: string[] = [];
  const folders = [""];
  for (const folder of folders) {
    signal.throwIfAborted();
    for (const entry of await readdir(join(root, folder), { withFileTypes: true }).catch(() => [])) {
      const path = join(folder, entry.name);
      if (entry.isFile()) files.push(path);
      else if (entry.isDirectory() && folders.length < MAX_FOLDERS && enters(path)) folders.push(path);
    }
  }
  return files;
}

/**
 * Swift Testing and Java stack traces name a file without its folder, which an editor cannot open. Such a name becomes
 * a full path when just one source file fits it.
 */
export async function locateSources(
  diagnostics: BuildDiagnostic[],
  root: string,
  signal: AbortSignal,
): Promise<BuildDiagnostic[]> {
  if (diagnostics.every(({ file }) => file === undefined || isAbsolute(file))) return diagnostics;
  const sources = (await listFiles(root, (folder) => !isInBuildFolder(folder), signal)).map((path) => join(root, path));
  return diagnostics.map((diagnostic) => {
    const { file } = diagnostic;
    if (file === undefined || isAbsolute(file)) return diagnostic;
    const named = sources.filter((path) => path.endsWith(`/${basename(file)}`));
    const [only, another] = named.length > 1 ? named.filter((path) => path.endsWith(`/${file}`)) : named;
    return only && !another ? { ...diagnostic, file: only } : diagnostic;
  });
}
