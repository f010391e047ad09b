import { createHash } from "node:crypto";
import { createReadStream } from "node:fs";
import { relative } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { watch } from "chokidar";
import { isInBuildFolder } from "../../../host/toolchains/build-folders.js";
import { messageOf } from "../../../protocol/errors.js";

/** Saving several files, or switching branches, is one change. */
const QUIET_MS = 200;
/** What editors write beside a file, and what a build's own output is sent to. */
const SCRATCH = /(~|\.sw[a-p]|\.tmp|\.log|___jb_\w+___|(^|\/)(4913|#[^/]*#))$/;

async function digestOf(path: string): Promise<string> {
  const hash = createHash("sha1");
  try {
    for await (const chunk of createReadStream(path)) hash.update(chunk);
    return hash.digest("base64");
  } catch {
    return "gone";
  }
}

/** Gathers the edits under a folder, also those made while a build runs. */
export class SourceWatcher {
  readonly #touched = new Set<string>();
  /** Build scripts rewrite generated sources each time. Without this, every build would start the next. */
  readonly #digests = new Map<string, string>();
  readonly #watcher;
  #events = 0;
  #wake = () => {};

  private constructor(root: string, ignore: readonly string[], warn: (text: string) => void) {
    this.#watcher = watch(root, {
      ignoreInitial: true,
      followSymlinks: false,
      ignored(path, stats) {
        const inside = relative(root, path);
        if (stats && !stats.isFile() && !stats.isDirectory()) return true;
        if (inside === ".handset" || inside === ".handset/config.json") return false;
        return (
          isInBuildFolder(inside) || SCRATCH.test(inside) || ignore.some((each) => `${path}/`.startsWith(`${each}/`))
        );
      },
    });
    let warned = false;
    this.#watcher.on("error", (error) => {
      if (!warned) warn(`Some files are not watched: ${messageOf(error)}. List large folders in watch.ignore.`);
      warned = true;
    });
    this.#watcher.on("all", (event, path) => {
      if (event === "addDir" || event === "unlinkDir") return;
      this.#touched.add(path);
      this.#events++;
      this.#wake();
    });
  }

  static async start(
    sources: { root: string; ignore: string[] },
    warn: (text: string) => void,
  ): Promise<SourceWatcher> {
    const watcher = new SourceWatcher(sources.root, sources.ignore, warn);
    await new Promise<void>((resolve) => watcher.#watcher.once("ready", resolve));
    return watcher;
  }

  /** The files whose content has changed since the last call, once there are any. */
  async next(signal: AbortSignal): Promise<string[]> {
    const wake = () => this.#wake();
    signal.addEventListener("abort", wake);
    try {
      for (;;) {
        signal.throwIfAborted();
        if (this.#touched.size === 0) {
          await new Promise<void>((resolve) => {
            this.#wake = resolve;
          });
        }
        // A file that never rests must not put the build off for ever.
        for (let seen = -1, waits = 0; seen !== this.#events && waits < 10; waits++) {
          seen = this.#events;
          await sleep(QUIET_MS, undefined, { signal });
        }
        const changed = await this.#takeChanged();
        if (changed.length > 0) return changed;
      }
    } finally {
      signal.removeEventListener("abort", wake);
    }
  }

  close(): Promise<void> {
    return this.#watcher.close();
  }

  async #takeChanged(): Promise<string[]> {
    const touched = [...this.#touched];
    this.#touched.clear();
    const changed: string[] = [];
    for (const path of touched) {
      const digest = await digestOf(path);
      if (digest !== this.#digests.get(path)) changed.push(path);
      this.#digests.set(path, digest);
    }
    return changed;
  }
}
