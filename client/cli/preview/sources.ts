import { readdir, readFile, stat } from "node:fs/promises";
import { join, resolve } from "node:path";
import { isInBuildFolder } from "../../../host/toolchains/build-folders.js";
import { errnoOf, HandsetError } from "../../../protocol/errors.js";

/** At the start of a line, so that one in a comment does not count: axe refuses a gallery for one file without any. */
const PREVIEW = /^[ \t]*(?:@\w+(?:\(.*\))?[ \t]+)*#Preview\b/m;

const hasPreview = async (file: string) =>
  PREVIEW.test((await readFile(file, "utf8")).replace(/^[ \t]*\/\*[\s\S]*?\*\//gm, ""));

async function previewFilesIn(folder: string): Promise<string[]> {
  const found: string[] = [];
  for (const entry of await readdir(folder, { withFileTypes: true })) {
    const path = join(folder, entry.name);
    if (entry.isDirectory() && !isInBuildFolder(entry.name)) found.push(...(await previewFilesIn(path)));
    else if (entry.isFile() && path.endsWith(".swift") && (await hasPreview(path))) found.push(path);
  }
  return found.sort();
}

/** The Swift files that the paths name, each with a preview in it. A folder is searched, if `inFolders`. */
export async function findSources(paths: readonly string[], inFolders: boolean): Promise<string[]> {
  const found = new Set<string>();
  for (const given of paths) {
    const path = resolve(given);
    const refuse = (why: string) => new HandsetError("invalid_file", `${given} ${why}`);
    try {
      const stats = await stat(path);
      if (stats.isDirectory() && !inFolders) throw refuse("is a folder. Name a Swift file, or add --gallery.");
      if (!stats.isDirectory() && !(stats.isFile() && path.endsWith(".swift"))) throw refuse("is not a Swift file.");
      const files = stats.isDirectory() ? await previewFilesIn(path) : (await hasPreview(path)) ? [path] : [];
      if (files.length === 0) throw refuse("has no #Preview. Add one: axe does not render a PreviewProvider.");
      for (const file of files) found.add(file);
    } catch (error) {
      throw error instanceof HandsetError ? error : refuse(`cannot be read (${errnoOf(error)}). Check the path.`);
    }
  }
  return [...found];
}
