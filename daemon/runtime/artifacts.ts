import { randomBytes } from "node:crypto";
import { lstat, mkdir, readdir, rm } from "node:fs/promises";
import { join } from "node:path";
import type { Config } from "../../protocol/config/index.js";
import { errnoOf } from "../../protocol/errors.js";
import type { Clock } from "./clock.js";
import type { Log } from "./log.js";

const DAY_MS = 24 * 60 * 60 * 1000;

export interface Artifact {
  /** Nothing is there yet. It may become a file or a folder. */
  readonly path: string;
  /** It is written. Until then it is safe from pruning. */
  done(): void;
}

/** Counts what vanishes meanwhile as nothing. */
async function measure(path: string): Promise<{ bytes: number; modifiedAt: number }> {
  try {
    const stats = await lstat(path);
    const total = { bytes: stats.size, modifiedAt: stats.mtimeMs };
    for (const name of stats.isDirectory() ? await readdir(path) : []) {
      const { bytes, modifiedAt } = await measure(join(path, name));
      total.bytes += bytes;
      total.modifiedAt = Math.max(total.modifiedAt, modifiedAt);
    }
    return total;
  } catch (error) {
    if (errnoOf(error) === "ENOENT") return { bytes: 0, modifiedAt: 0 };
    throw error;
  }
}

/** Recordings, build logs and traces, kept under the home folder within a size and an age. */
export class Artifacts {
  readonly #writing = new Set<string>();
  #pruning: Promise<void> | undefined;
  #pruneAgain = false;

  constructor(
    readonly folder: string,
    private readonly limits: Config["artifacts"],
    private readonly clock: Clock,
    private readonly log: Log,
  ) {}

  /** `name` ends the file's name, such as "build.log". */
  async reserve(name: string): Promise<Artifact> {
    await mkdir(this.folder, { recursive: true, mode: 0o700 });
    const stamp = new Date(this.clock.now()).toISOString().slice(0, 19).replaceAll(":", "");
    const safeName = name.replace(/[^\w.-]+/g, "_").slice(-100);
    const path = join(this.folder, `${stamp}-${randomBytes(3).toString("hex")}-${safeName}`);
    return this.keep(path);
  }

  /** Spares one that is in use. */
  keep(path: string): Artifact {
    this.#writing.add(path);
    return {
      path,
      done: () => {
        this.#writing.delete(path);
        this.prune();
      },
    };
  }

  /** Runs in the background, one pass at a time. */
  prune(): void {
    this.#pruneAgain = this.#pruning !== undefined;
    this.#pruning ??= this.#removeExcess()
      .catch((error) => {
        if (errnoOf(error) !== "ENOENT") this.log.warn({ err: error }, "could not prune the artifacts");
      })
      .then(() => {
        this.#pruning = undefined;
        if (this.#pruneAgain) this.prune();
      });
  }

  async #removeExcess(): Promise<void> {
    const paths = (await readdir(this.folder)).map((name) => join(this.folder, name));
    const entries = await Promise.all(paths.map(async (path) => ({ path, ...(await measure(path)) })));
    const oldest = this.clock.now() - this.limits.maxAgeDays * DAY_MS;
    let room = this.limits.maxMegabytes * 1024 * 1024;
    for (const [index, { path, bytes, modifiedAt }] of entries.sort((a, b) => b.modifiedAt - a.modifiedAt).entries()) {
      room -= bytes;
      // The newest stays whatever its size: its path has just been handed to a caller.
      const excess = modifiedAt < oldest || (room < 0 && index > 0);
      if (excess && !this.#writing.has(path)) await rm(path, { recursive: true, force: true });
    }
  }
}
