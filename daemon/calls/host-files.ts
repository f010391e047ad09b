import { access, link, lstat, mkdtemp, rename, rm, rmdir } from "node:fs/promises";
import { basename, dirname, join, resolve } from "node:path";
import { makeFolders } from "../../host/make-folders.js";
import { errnoOf, HandsetError, messageOf } from "../../protocol/errors.js";
import type { Artifacts } from "../runtime/artifacts.js";

/** Refuses a caller's path that the daemon cannot read, before a device hears of it. */
export async function requireReadable(...paths: string[]): Promise<void> {
  for (const path of paths) {
    await access(path).catch((error) => {
      const seen = errnoOf(error) === "ENOENT" ? "does not exist" : `cannot be read (${errnoOf(error)})`;
      throw new HandsetError("invalid_file", `${path} ${seen}. Give the path of a file on this machine.`);
    });
  }
}

/** A file or folder being made on this machine. It gets its name only once it is whole. */
export interface Staged {
  /** Where to make it. Nothing is there yet. */
  readonly draft: string;
  readonly path: string;
  /** When this fails, the draft is still there. */
  publish(): Promise<void>;
  /** Removes whatever was not published. */
  close(): Promise<void>;
}

function cannotWrite(path: string, cause: unknown): HandsetError {
  if (cause instanceof HandsetError) return cause;
  const message = `${path} cannot be written (${errnoOf(cause) ?? messageOf(cause)}). Choose another place.`;
  return new HandsetError("invalid_file", message, { cause });
}

async function requireVacant(path: string, overwrite: boolean, forFolder = false): Promise<void> {
  const found = await lstat(path).catch((error) => {
    if (errnoOf(error) !== "ENOENT") throw error;
  });
  if (!found) return;
  const replaceable = !forFolder && (found.isFile() || found.isSymbolicLink());
  if (replaceable && overwrite) return;
  const message = replaceable
    ? `${path} already exists. Choose another name, or set overwrite.`
    : `${path} already exists, and only a file replaces a file. Choose another name, or remove it first.`;
  throw new HandsetError("invalid_file", message);
}

async function publish(draft: string, path: string, overwrite: boolean): Promise<void> {
  // Unlike a rename, a link never replaces what has appeared meanwhile. Folders and some file systems have none.
  const linked = await link(draft, path).then(
    () => true,
    () => false,
  );
  if (linked) return;
  await requireVacant(path, overwrite, (await lstat(draft)).isDirectory());
  await rename(draft, path);
}

/** Takes back the folders that were made for a copy that failed. It rejects at the first that holds anything. */
async function removeIfEmpty(deepest: string, highest: string): Promise<void> {
  for (let folder = resolve(deepest); folder.startsWith(resolve(highest)); folder = dirname(folder))
    await rmdir(folder);
}

/** Refuses a path that is taken or cannot be written, before any work is spent on it. */
export async function stage(path: string, overwrite = false): Promise<Staged> {
  const refuse = (error: unknown): never => {
    throw cannotWrite(path, error);
  };
  await requireVacant(path, overwrite).catch(refuse);
  const made = await makeFolders(dirname(path)).catch(refuse);
  const folder = await mkdtemp(join(dirname(path), ".handset-")).catch(refuse);
  const draft = join(folder, basename(path));
  return {
    draft,
    path,
    publish: () => publish(draft, path, overwrite).catch(refuse),
    async close() {
      await rm(folder, { recursive: true, force: true });
      if (made) await removeIfEmpty(dirname(path), made).catch(() => {});
    },
  };
}

/** As `stage`, among the artifacts. `name` ends the file's name. */
export async function stageArtifact(artifacts: Artifacts, name: string): Promise<Staged> {
  // The draft is an artifact too, so that pruning spares it now and takes it if the daemon dies.
  const [draft, whole] = [await artifacts.reserve(`partial-${name}`), await artifacts.reserve(name)];
  return {
    draft: draft.path,
    path: whole.path,
    publish: () => rename(draft.path, whole.path),
    async close() {
      await rm(draft.path, { recursive: true, force: true });
      draft.done();
      whole.done();
    },
  };
}
