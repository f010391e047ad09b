import { constants } from "node:fs";
import { chmod, copyFile, link, lstat, mkdir, readdir, rename, rm, utimes } from "node:fs/promises";
import { dirname, join, resolve } from "node:path";
import { HandsetError } from "../../../protocol/errors.js";
import type { Core } from "../../calls/core.js";
import { type Artifact, Artifacts } from "../../runtime/artifacts.js";
import type { Context } from "../../runtime/context.js";
import { receive } from "../transport/transfer.js";
import type { CachedFile, CallFiles } from "../wire.js";

const MEGABYTE = 1024 * 1024;
/** A file that has just come, or has just been asked after, is about to be used. */
const SPARED_MS = 60 * 60 * 1000;

async function linkTree(from: string, to: string): Promise<void> {
  if (!(await lstat(from)).isDirectory()) {
    await link(from, to).catch(() => copyFile(from, to, constants.COPYFILE_FICLONE));
    return;
  }
  await mkdir(to, { recursive: true });
  for (const name of await readdir(from)) await linkTree(join(from, name), join(to, name));
}

/** The folder that one call takes for the root of its caller's disk. It holds no links that could lead out of it. */
export class CallFolder {
  #inputs: string[] = [];

  constructor(private readonly artifact: Artifact) {}

  place(callersPath: string): string {
    return join(this.artifact.path, resolve("/", callersPath)) + (/\/\.?$/.test(callersPath) ? "/" : "");
  }

  async add(callersPath: string, cached: string, isProgram: boolean): Promise<void> {
    const path = resolve(this.place(callersPath));
    this.#inputs.push(path);
    await mkdir(dirname(path), { recursive: true });
    if (!isProgram) return linkTree(cached, path);
    await rm(path, { force: true });
    await copyFile(cached, path, constants.COPYFILE_FICLONE);
    await chmod(path, 0o755);
  }

  /** What the call wrote stays until it is pruned. A recording may still be on its way. */
  async close(written: readonly string[]): Promise<void> {
    const isKept = (input: string) => written.some((path) => `${path}/`.startsWith(`${input}/`));
    const spent = written.length === 0 ? [this.artifact.path] : this.#inputs.filter((input) => !isKept(input));
    for (const path of spent) await rm(path, { recursive: true, force: true });
    this.artifact.done();
  }
}

/** The files that users have sent, each user's apart and by hash, and the folders of their calls. */
export class WorkerFiles {
  readonly #kept: Artifacts;
  readonly #spared = new Map<string, () => void>();
  readonly #callFolders: RegExp;

  constructor(
    private readonly core: Core,
    private readonly maxMegabytes: number,
  ) {
    const { places, config, clock, log } = core;
    this.#kept = new Artifacts(join(places.home, "farm"), config.artifacts, clock, log);
    this.#callFolders = new RegExp(`${this.#kept.folder.replace(/[^\w/ -]/g, "\\$&")}/[\\w-]+-call(?=/)`, "g");
    this.#kept.prune();
  }

  /** A text in which the paths of every call's folder are as their callers know them. */
  asCallerKnows(text: string): string {
    return text.replace(this.#callFolders, "");
  }

  async hashesOf(user: string, size: number): Promise<string[]> {
    const start = `${user}.${size}.`;
    const names = (await readdir(this.#kept.folder).catch(() => [])).filter((name) => name.startsWith(start));
    for (const name of names) this.#spare(join(this.#kept.folder, name));
    return names.map((name) => name.slice(start.length));
  }

  async store(
    user: string,
    { size, isFolder }: { size: number; isFolder: boolean },
    source: AsyncIterable<Buffer>,
    ctx: Context,
  ): Promise<string> {
    let room = this.maxMegabytes * MEGABYTE;
    const requireRoom = (bytes: number) => {
      if (bytes <= room) return;
      const message = `It is larger than the ${this.maxMegabytes} MB that this worker takes. Raise farm.maxFileMegabytes there.`;
      throw new HandsetError("too_large", message);
    };
    const count = (bytes: number) => {
      requireRoom(bytes);
      room -= bytes;
    };
    requireRoom(size);
    const draft = await this.#kept.reserve("upload");
    try {
      const hash = await receive(source, { path: draft.path, isFolder }, count, ctx);
      const path = this.#spare(this.#pathOf(user, { size, hash }));
      // Two uploads of one folder may meet here, and either will do.
      await rename(draft.path, path).catch(() => lstat(path));
      return hash;
    } finally {
      await rm(draft.path, { recursive: true, force: true });
      draft.done();
    }
  }

  async openFolder(user: string, { inputs, folders }: CallFiles): Promise<CallFolder> {
    const folder = new CallFolder(await this.#kept.reserve("call"));
    try {
      for (const { path, isProgram, ...file } of inputs) {
        const cached = this.#pathOf(user, file);
        const now = new Date(this.core.clock.now());
        await utimes(cached, now, now).catch(() => {
          throw new HandsetError(
            "invalid_file",
            `${path} is no longer in the worker's cache. Retry, to send it again.`,
          );
        });
        await folder.add(path, cached, isProgram);
        this.#spared.get(cached)?.();
      }
      for (const path of folders) await mkdir(folder.place(path), { recursive: true });
      return folder;
    } catch (error) {
      await folder.close([]);
      throw error;
    }
  }

  stop(): void {
    for (const release of this.#spared.values()) release();
  }

  #pathOf(user: string, { size, hash }: CachedFile): string {
    return join(this.#kept.folder, `${user}.${size}.${hash}`);
  }

  #spare(path: string): string {
    this.#spared.get(path)?.();
    const artifact = this.#kept.keep(path);
    const release = () => {
      cancel();
      this.#spared.delete(path);
      artifact.done();
    };
    const cancel = this.core.clock.after(SPARED_MS, release);
    this.#spared.set(path, release);
    return path;
  }
}
