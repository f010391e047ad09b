import { lstat, realpath, rename, rm, stat, symlink } from "node:fs/promises";
import { basename, join, posix } from "node:path";
import { hiddenName, writeWhole } from "../../../../host/replace-file.js";
import { HandsetError, hasCode } from "../../../../protocol/errors.js";
import { backgroundContext, type Context, within } from "../../../runtime/context.js";
import type { ContainerPath, FileOperations } from "../../operations/storage.js";
import { packFolder } from "../../shared/archive.js";
import { appNotFound, leadsOut } from "../../shared/failures.js";
import { inScratchFolder } from "../../shared/local-files.js";
import { findApp } from "./apps.js";
import type { Request } from "./client.js";
import type { Companion } from "./companion.js";
import { dataOf, unpackFolder } from "./download.js";
import type { FileContainer_Kind } from "./generated/idb_pb.js";
import { gzippedTar, payloads } from "./upload.js";

const APPLICATION: FileContainer_Kind.APPLICATION = 1;
const TIDY_MS = 5000;

const parentOf = (path: string) => (path.includes("/") ? posix.dirname(path) : "");

/**
 * One call's work in an app's container on another Mac. The companion lists names only, follows links, refuses to move
 * onto what exists, and deletes a file before it copies its successor.
 */
class Visit {
  readonly #container: { kind: FileContainer_Kind; bundleId: string };
  readonly #scratchName = hiddenName();
  #scratch: Promise<unknown> | undefined;

  constructor(
    private readonly companion: Companion,
    private readonly appId: string,
    private readonly ctx: Context,
  ) {
    this.#container = { kind: APPLICATION, bundleId: appId };
  }

  /** Undefined for what is not a folder. */
  async list(path: string): Promise<string[] | undefined> {
    try {
      const { files } = await this.companion.read("ls", { path, container: this.#container }, this.ctx);
      return files.map((file) => file.path).filter((name) => name !== this.#scratchName);
    } catch (error) {
      if (!hasCode(error, "action_failed")) throw error;
      if (path !== "") return undefined;
      await findApp(this.companion, this.appId, this.ctx);
      throw error;
    }
  }

  async exists(path: string): Promise<boolean> {
    return path === "" || ((await this.list(parentOf(path)))?.includes(posix.basename(path)) ?? false);
  }

  async require(path: string): Promise<void> {
    if (await this.exists(path)) return;
    throw new HandsetError(
      "file_not_found",
      `"${path}" does not exist in the container of ${this.appId}. Check the path.`,
    );
  }

  // Unconfirmed: the companion's source appends paths unchanged, so `..` is taken to be resolved after a link. If
  // Foundation tidies them, a link could lead a call out of its container.
  /**
   * Refuses a path whose deepest folder is reached through a link. The companion does not say what is a link, but only
   * from a true folder do as many steps up as down lead back to our own scratch folder.
   */
  async confine(path: string): Promise<void> {
    let folder = path;
    while (!(await this.list(folder))) folder = parentOf(folder);
    if (folder === "") return;
    const back = "../".repeat(folder.split("/").length);
    if (!(await this.list(`${folder}/${back}${await this.scratch()}`))) throw leadsOut(path);
  }

  /** A folder of our own at the top of the container, until `leave`. */
  async scratch(): Promise<string> {
    this.#scratch ??= this.make(this.#scratchName);
    await this.#scratch;
    return this.#scratchName;
  }

  async make(path: string): Promise<void> {
    await this.companion.act("mkdir", { path, container: this.#container }, this.ctx);
  }

  async remove(path: string, ctx = this.ctx): Promise<void> {
    await this.companion.act("rm", { paths: [path], container: this.#container }, ctx);
  }

  /** A file that has the name is set aside, and put back if the move fails. */
  async moveOnto(from: string, to: string): Promise<void> {
    if (parentOf(to) !== "") await this.make(parentOf(to));
    if (!(await this.exists(to))) return this.#move(from, to, this.ctx);
    if (await this.list(to)) throw new HandsetError("action_failed", `"${to}" is a folder. Choose another name.`);
    const aside = `${await this.scratch()}/replaced`;
    // Between these steps the only copy is in the scratch folder, so a caller who gives up does not stop them.
    await this.#uninterrupted(async (ctx) => {
      await this.#move(to, aside, ctx);
      await this.#move(from, to, ctx).catch(async (error: unknown) => {
        const scratch = this.#scratch;
        this.#scratch = undefined;
        await this.#move(aside, to, ctx);
        this.#scratch = scratch;
        throw error;
      });
    });
  }

  /** Sends a file or folder of this machine, and gives its place in the scratch folder. */
  async upload(source: string): Promise<string> {
    const { companion, ctx } = this;
    await companion.requireStreamedRequests("take a file", ctx);
    const inner = { dstPath: await this.scratch(), container: this.#container };
    await inScratchFolder(async (folder) => {
      await symlink(source, join(folder, "new"));
      async function* requests(): AsyncGenerator<Request<"push">> {
        yield { value: { case: "inner", value: inner } };
        const archive = gzippedTar(folder, ["new"], { follow: true });
        for await (const value of payloads(archive, basename(source), ctx)) yield { value: { case: "payload", value } };
      }
      for await (const _reply of companion.stream("push", requests(), ctx));
    });
    return `${inner.dstPath}/new`;
  }

  /** An archive of what a folder holds, or of one file under its name. */
  async *download(srcPath: string): AsyncGenerator<Buffer> {
    let done = 0;
    for await (const { payload } of this.companion.stream(
      "pull",
      [{ srcPath, container: this.#container }],
      this.ctx,
    )) {
      const data = dataOf(payload);
      yield data;
      done += data.length;
      this.ctx.progress({ done, message: `Fetching ${srcPath || "the container"}` });
    }
  }

  async leave(): Promise<void> {
    if (this.#scratch) await this.#uninterrupted((ctx) => this.remove(this.#scratchName, ctx)).catch(() => {});
  }

  async #move(from: string, dstPath: string, ctx: Context): Promise<void> {
    await this.companion.act("mv", { srcPaths: [from], dstPath, container: this.#container }, ctx);
  }

  #uninterrupted(work: (ctx: Context) => Promise<void>): Promise<void> {
    return within(backgroundContext(this.ctx), { timeoutMs: TIDY_MS, what: "Putting a file in its place" }, work);
  }
}

/** Takes one file out of an archive. A link arrives as a link, which is not unpacked. */
async function unpackFile(archive: AsyncIterable<Buffer>, path: string, draft: string, ctx: Context) {
  const folder = `${draft}.unpacked`;
  try {
    await unpackFolder(archive, folder, ctx);
    const file = join(folder, posix.basename(path));
    const found = await lstat(file).catch(() => undefined);
    if (!found)
      throw new HandsetError("invalid_file", `"${path}" is a link or a special file. Name what it points at.`);
    await rename(file, draft);
    return { bytes: found.size };
  } finally {
    await rm(folder, { recursive: true, force: true });
  }
}

/** The files of an app's container, through a companion alone. */
export function companionFiles(companion: Companion): FileOperations {
  /** `folders` are the paths that the work goes into or through. */
  async function visit<T>({ appId }: ContainerPath, folders: string[], ctx: Context, work: (at: Visit) => Promise<T>) {
    // The companion takes a word such as "root" or "media" for a container of the whole simulator.
    if (!appId.includes(".")) throw appNotFound(appId);
    const at = new Visit(companion, appId, ctx);
    try {
      for (const folder of folders) await at.confine(folder);
      return await work(at);
    } finally {
      await at.leave();
    }
  }

  return {
    listFiles: (folder, ctx) =>
      visit(folder, [folder.path], ctx, async (at) => {
        const names = await at.list(folder.path);
        if (names) return names.sort().map((name) => ({ name, type: "unknown" }));
        await at.require(folder.path);
        throw new HandsetError("action_failed", `"${folder.path}" is not a folder. List the folder that holds it.`);
      }),

    pushFile: (to, ctx) =>
      visit(to, [parentOf(to.path)], ctx, async (at) => {
        const source = await realpath(to.source);
        const found = await stat(source);
        const bytes = found.isDirectory() ? (await packFolder(source, ctx)).bytes : found.size;
        await at.moveOnto(await at.upload(source), to.path);
        return { bytes };
      }),

    async pullFile(from, ctx) {
      const { path, appId } = from;
      // The scratch folder has gone again before a copy of the whole container is made.
      const isFolder = await visit(from, [path], ctx, async (at) => {
        await at.require(path);
        return (await at.list(path)) !== undefined;
      });
      const archive = new Visit(companion, appId, ctx).download(path);
      return writeWhole(from.destination, (draft) =>
        isFolder ? unpackFolder(archive, draft, ctx) : unpackFile(archive, path, draft, ctx),
      );
    },

    moveFile: (from, ctx) =>
      visit(from, [parentOf(from.path), parentOf(from.to)], ctx, async (at) => {
        await at.require(from.path);
        await at.moveOnto(from.path, from.to);
      }),

    removeFile: (file, ctx) =>
      visit(file, [parentOf(file.path)], ctx, async (at) => {
        await at.require(file.path);
        await at.remove(file.path);
      }),

    makeFolder: (folder, ctx) => visit(folder, [folder.path], ctx, (at) => at.make(folder.path)),
  };
}
