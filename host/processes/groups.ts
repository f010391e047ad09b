import { setTimeout as sleep } from "node:timers/promises";
import type { ProcessEntry } from "./list.js";

const POLL_MS = 50;

interface EndingOptions {
  killAfterMs: number;
  /** A process that this leaves out is spared, if it leads a group of its own. */
  list(): Promise<ProcessEntry[] | undefined>;
}

/** The groups of a program that leads a session of its own, so that every group below it holds only its offspring. */
export class ProcessGroups {
  readonly #groups: Set<number>;

  constructor(
    leader: number,
    private readonly options: EndingOptions,
  ) {
    this.#groups = new Set([leader]);
  }

  /** Signals the groups that are known, and forgets those that have gone. */
  signal(name: NodeJS.Signals | 0): void {
    for (const group of this.#groups) {
      try {
        process.kill(-group, name);
      } catch {
        this.#groups.delete(group);
      }
    }
  }

  /** Asks every process to end, kills those that do not, and resolves once they have gone. */
  async end(): Promise<void> {
    for (const name of ["SIGTERM", "SIGKILL"] as const) {
      await this.#survey();
      this.signal(name);
      const deadline = performance.now() + this.options.killAfterMs;
      while (this.#groups.size > 0 && performance.now() < deadline) {
        await sleep(POLL_MS);
        await this.#survey();
      }
    }
  }

  /** Forgets the groups that have gone, and learns new ones: a build's compilers, and `timeout`, lead their own. */
  async #survey(): Promise<void> {
    this.signal(0);
    const rows = this.#groups.size > 0 ? await this.options.list() : undefined;
    if (!rows) return;
    const members = new Set<number>();
    for (let known = -1; known !== members.size; ) {
      known = members.size;
      for (const { pid, parent, group } of rows) {
        if (!this.#groups.has(group) && !members.has(parent)) continue;
        members.add(pid);
        this.#groups.add(group);
      }
    }
    for (const group of this.#groups) if (!rows.some((row) => row.group === group)) this.#groups.delete(group);
  }
}
