import { createReadStream, createWriteStream } from "node:fs";
import { lstat, mkdir, readdir, realpath, rename, rm } from "node:fs/promises";
import { basename, dirname, join, sep } from "node:path";
import { pipeline } from "node:stream/promises";
import { hiddenName, writeWhole } from "../../../host/replace-file.js";
import { errnoOf, HandsetError, messageOf } from "../../../protocol/errors.js";
import type { FileEntry } from "../../../protocol/models/apps.js";
import type { Context } from "../../runtime/context.js";
import type { ContainerPath, FileOperations } from "../operations/storage.js";
import { leadsOut } from "./failures.js";

/** A device whose apps keep their data in folders of this machine. */
export interface HostContainers {
  /** Throws `app_not_found`. */
  container(appId: string, ctx: Context): Promise<string>;
  /** An unused path from which a rename into any container is atomic. By default, a hidden name in the container. */
  stagingPath?(): Promise<string>;
}

const CAUSES: Record<string, string> = {
  ENOTDIR: "a file is where a folder is needed",
  EISDIR: "a folder is in the way",
  EEXIST: "something else has that name",
  ENOTEMPTY: "a folder that is not empty has that name",
  EINVAL: "a folder cannot go inside itself",
  ELOOP: "its links go round in a circle",
};

/** Copies only files and folders, so that no link is made that could lead anywhere else. */
class Copier {
  bytes = 0;

  constructor(
    /** The system puts links in every container, so a copy out of one goes on without them. */
    private readonly others: "refuse" | "leaveOut",
    private readonly ctx: Context,
  ) {}

  async whole(from: string, staging: string, to: string): Promise<{ bytes: number }> {
    if (staging.startsWith(from + sep)) {
      throw new HandsetError("invalid_params", `${from} holds the place it would be copied to. Copy a part of it.`);
    }
    await writeWhole(to, (draft) => this.#copy(from, draft, "refuse"), staging);
    return { bytes: this.bytes };
  }

  async #copy(from: string, to: string, others = this.others): Promise<void> {
    const { ctx } = this;
    ctx.signal.throwIfAborted();
    const found = await lstat(from);
    if (found.isFile()) {
      const source = createReadStream(from, { highWaterMark: 1 << 20 }).on("data", (chunk) => {
        this.bytes += chunk.length;
        ctx.progress({ done: this.bytes, message: `Copying ${basename(from)}` });
      });
      const mode = (found.mode & 0o777) | 0o600;
      await pipeline(source, createWriteStream(to, { flags: "wx", mode }), { signal: ctx.signal });
    } else if (found.isDirectory()) {
      const names = await readdir(from);
      await mkdir(to);
      for (const name of names) await this.#copy(join(from, name), join(to, name));
    } else if (others === "leaveOut") ctx.note(`left out ${from}, which is not a file or a folder`);
    else throw new HandsetError("invalid_file", `${from} is a link or a special file. Copy only files and folders.`);
  }
}

/** Where a path truly is, with every link followed, though its end may not exist yet. */
async function followLinks(path: string): Promise<string> {
  try {
    return await realpath(path);
  } catch (error) {
    // A link to nothing is not a place that can be made.
    if (errnoOf(error) !== "ENOENT" || (await lstat(path).catch(() => undefined))) throw error;
    return join(await followLinks(dirname(path)), basename(path));
  }
}

/** Turns a container's paths into this machine's, and refuses those that are outside it. */
class Container {
  constructor(readonly root: string) {}

  /** What the path leads to. */
  async target(path: string): Promise<string> {
    return this.#inside(await followLinks(this.#inside(join(this.root, path), path)), path);
  }

  /** The name itself, which may be a link's. */
  async entry(path: string): Promise<string> {
    const full = this.#inside(join(this.root, path), path);
    if (full === this.root) return full;
    return join(this.#inside(await followLinks(dirname(full)), path), basename(full));
  }

  #inside(full: string, path: string): string {
    if (full === this.root || full.startsWith(this.root + sep)) return full;
    throw leadsOut(path);
  }
}

async function listFolder(folder: string): Promise<FileEntry[]> {
  const entries = (await readdir(folder)).sort().map(async (name): Promise<FileEntry[]> => {
    // A running app may have removed it meanwhile.
    const found = await lstat(join(folder, name)).catch(() => undefined);
    if (!found) return [];
    const modifiedAt = Math.round(found.mtimeMs);
    if (found.isFile()) return [{ name, type: "file", size: found.size, modifiedAt }];
    if (found.isDirectory()) return [{ name, type: "folder", modifiedAt }];
    return [{ name, type: found.isSymbolicLink() ? "link" : "unknown", modifiedAt }];
  });
  return (await Promise.all(entries)).flat();
}

export function hostContainerOperations(device: HostContainers): FileOperations {
  /** Runs work in an app's container, and puts failures in the caller's terms. */
  async function at<T>(
    what: string,
    { appId }: ContainerPath,
    ctx: Context,
    work: (container: Container) => Promise<T>,
  ) {
    const root = await device.container(appId, ctx);
    try {
      return await work(new Container(await realpath(root)));
    } catch (error) {
      ctx.signal.throwIfAborted();
      if (error instanceof HandsetError) throw error;
      const errno = errnoOf(error) ?? "";
      const failed = `Could not ${what} in the container of ${appId}`;
      if (errno === "ENOENT") throw new HandsetError("file_not_found", `${failed}: it does not exist. Check the path.`);
      throw new HandsetError("action_failed", `${failed}: ${CAUSES[errno] ?? messageOf(error)}. Check the path.`);
    }
  }

  return {
    listFiles: (folder, ctx) =>
      at(`list "${folder.path}"`, folder, ctx, async (container) => listFolder(await container.target(folder.path))),
    pushFile: (to, ctx) =>
      at(`put ${to.source} at "${to.path}"`, to, ctx, async (container) => {
        const staging = (await device.stagingPath?.()) ?? join(container.root, hiddenName());
        return new Copier("refuse", ctx).whole(await realpath(to.source), staging, await container.entry(to.path));
      }),
    pullFile: (from, ctx) =>
      at(`copy "${from.path}"`, from, ctx, async (container) => {
        const staging = join(await realpath(dirname(from.destination)), hiddenName());
        return new Copier("leaveOut", ctx).whole(await container.target(from.path), staging, from.destination);
      }),
    moveFile: (from, ctx) =>
      at(`move "${from.path}" to "${from.to}"`, from, ctx, async (container) => {
        const [path, to] = [await container.entry(from.path), await container.entry(from.to)];
        await lstat(path);
        await mkdir(dirname(to), { recursive: true });
        await rename(path, to);
      }),
    removeFile: (file, ctx) =>
      at(`remove "${file.path}"`, file, ctx, async (container) =>
        rm(await container.entry(file.path), { recursive: true }),
      ),
    makeFolder: (folder, ctx) =>
      at(`make "${folder.path}"`, folder, ctx, async (container) => {
        await mkdir(await container.target(folder.path), { recursive: true });
      }),
  };
}
