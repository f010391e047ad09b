import { stat } from "node:fs/promises";
import { basename, dirname, resolve } from "node:path";
import { text } from "node:stream/consumers";
import { pipeline } from "node:stream/promises";
import PQueue from "p-queue";
import { HandsetError, hasCode } from "../../../protocol/errors.js";
import type { Core } from "../../calls/core.js";
import { type Staged, stage, stageArtifact } from "../../calls/host-files.js";
import { type Context, onAbort } from "../../runtime/context.js";
import { Latest } from "../../runtime/latest.js";
import { type Content, contentOf, hashOf, receive, withHash } from "../transport/transfer.js";
import type { Tunnel } from "../transport/tunnel.js";
import type { CallFiles, Purpose, WrittenFile } from "../wire.js";
import type { Remote } from "./remote.js";

/** Each has a window's worth in flight, and a server cuts off a connection that is far behind. */
const AT_ONCE = 4;
const PROGRESS_MS = 200;
const KEPT_HASHES = 1000;

export interface NamedFile {
  path: string;
  role: string;
}

const isFolder = async (path: string) =>
  /\/\.?$/.test(path) || (await stat(path).catch(() => undefined))?.isDirectory();

function reporter(ctx: Context, message: string, total: number): (bytes: number) => void {
  let done = 0;
  let toldAt = Number.NEGATIVE_INFINITY;
  ctx.note(message.toLowerCase());
  return (bytes) => {
    done += bytes;
    if (ctx.clock.monotonic() - toldAt < PROGRESS_MS) return;
    toldAt = ctx.clock.monotonic();
    ctx.progress({ message, done: Math.min(done, total), total });
  };
}

/** Carries a call's files to its worker, and back. */
export class Files {
  readonly #turns = new PQueue({ concurrency: AT_ONCE });
  /** By a file's stamp. */
  readonly #hashes = new Latest<string, string>(KEPT_HASHES);

  constructor(private readonly core: Core) {}

  /** An input that does not exist is left for the tool to refuse, or to make. */
  async send(remote: Remote, named: readonly NamedFile[], ctx: Context): Promise<Omit<CallFiles, "id">> {
    const files: Omit<CallFiles, "id"> = { inputs: [], folders: [] };
    for (const { path, role } of named) {
      const content = role === "input" ? await contentOf(path, ctx) : undefined;
      if (content) {
        const hash = await this.#upload(remote, path, content, ctx);
        files.inputs.push({ path, hash, size: content.size, isProgram: content.isProgram === true });
      } else files.folders.push(role === "output" && (await isFolder(path)) ? path : dirname(path));
    }
    return files;
  }

  /** Refuses a place that is taken or cannot be written, before the device does the work. */
  async checkOutput(path: string, overwrite: boolean): Promise<void> {
    if (!(await isFolder(path))) await (await stage(path, overwrite)).close();
  }

  /** Fetches a file to the path that the caller named, or else among the artifacts. Resolves to where it is. */
  async fetch(
    remote: Remote,
    file: WrittenFile,
    to: { path: string; overwrite: boolean } | undefined,
    ctx: Context,
  ): Promise<string> {
    const name = basename(file.path);
    const staged: Staged = await (to
      ? stage(resolve(to.path), to.overwrite)
      : stageArtifact(this.core.artifacts, name.replace(/^[\dT-]{17}-[\da-f]{6}-/, "")));
    try {
      await this.#transfer(remote, { for: "offer", handle: file.handle }, ctx, async (tunnel) => {
        const progress = reporter(ctx, `Fetching ${name} from ${remote.name}`, file.size);
        await receive(tunnel.end(), { path: staged.draft, isFolder: file.isFolder }, progress, ctx);
      });
      await staged.publish();
      return staged.path;
    } finally {
      await staged.close();
    }
  }

  async #upload(remote: Remote, path: string, content: Content, ctx: Context): Promise<string> {
    const { size, stamp, isFolder } = content;
    const { hashes } = await remote.request("farm/cached", { size }, ctx, { isRepeatable: true });
    const known = hashes.length === 0 ? undefined : (this.#hashes.get(stamp ?? "") ?? (await hashOf(content, ctx)));
    const hash =
      known !== undefined && hashes.includes(known)
        ? known
        : await this.#transfer(remote, { for: "upload", size, isFolder }, ctx, async (tunnel) => {
            const progress = reporter(ctx, `Sending ${basename(path)} to ${remote.name}`, size);
            const [stored] = await Promise.all([
              text(tunnel.iterator({ destroyOnReturn: false })),
              pipeline(withHash(content, progress), tunnel),
            ]);
            return stored;
          }).catch((error: unknown) => {
            if (!hasCode(error, "too_large", "connection_lost")) throw error;
            throw new HandsetError(
              error.code,
              `${path} was not sent to ${remote.name}, and nothing was done with it. ${error.message}`,
            );
          });
    if (stamp !== undefined) this.#hashes.set(stamp, hash);
    return hash;
  }

  #transfer<T>(remote: Remote, purpose: Purpose, ctx: Context, work: (tunnel: Tunnel) => Promise<T>): Promise<T> {
    const transfer = async () => {
      await remote.reach(ctx);
      const tunnel = remote.tunnel("bulk", purpose);
      const stopListening = onAbort(ctx.signal, () => tunnel.destroy(ctx.signal.reason));
      try {
        return await work(tunnel);
      } catch (error) {
        throw tunnel.errored instanceof HandsetError ? tunnel.errored : error;
      } finally {
        stopListening();
        tunnel.destroy();
      }
    };
    return this.#turns.add(transfer, { signal: ctx.signal });
  }
}
