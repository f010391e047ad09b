import { mkdir, readFile, rm, writeFile } from "node:fs/promises";
import { basename, join } from "node:path";
import type { Capture } from "../../../protocol/plan-history.js";
import type { Core } from "../../calls/core.js";
import type { Artifact } from "../../runtime/artifacts.js";

const MEGABYTE = 1024 * 1024;
const MAX_TRACE_BYTES = 64 * MEGABYTE;
const PRUNE_EVERY_BYTES = 8 * MEGABYTE;
/** Each holds a full-size screenshot while it waits. */
const MAX_UNWRITTEN = 8;

/** The captures of one trace: a folder among the artifacts, with a file for each. When it is full, the oldest go. */
export class CaptureFiles {
  readonly #written: { id: string; bytes: number }[] = [];
  readonly #unwritten: Promise<void>[] = [];
  #folder: Promise<Artifact> | undefined;
  #count = 0;
  #bytes = 0;
  #sincePruning = 0;

  /** Pruning spares the folders that are `open`, so together they keep to half of the artifacts' room. */
  constructor(
    private readonly core: Pick<Core, "artifacts" | "config" | "log">,
    private readonly sessionId: string,
    private readonly open: Set<CaptureFiles>,
  ) {}

  /** Gives the capture's id at once, unless several are still being made and written. */
  async add(make: () => Promise<Capture>): Promise<string> {
    if (!this.#folder) this.open.add(this);
    this.#folder ??= this.core.artifacts.reserve(`trace-${this.sessionId}`);
    const { path } = await this.#folder;
    while (this.#unwritten.length >= MAX_UNWRITTEN) await this.#unwritten[0];
    const id = `${basename(path)}/${++this.#count}.json`;
    const writing = Promise.resolve(this.#unwritten.at(-1))
      .then(async () => this.#write(path, id, JSON.stringify(await make())))
      .catch((error) => this.core.log.warn({ err: error }, "could not save a trace's capture"))
      .then(() => void this.#unwritten.shift());
    this.#unwritten.push(writing);
    return id;
  }

  async written(): Promise<void> {
    await this.#unwritten.at(-1);
  }

  async close(): Promise<void> {
    await this.written();
    this.open.delete(this);
    (await this.#folder?.catch(() => undefined))?.done();
  }

  async #write(folder: string, id: string, json: string): Promise<void> {
    const { artifacts, config } = this.core;
    await mkdir(folder, { recursive: true, mode: 0o700 });
    await writeFile(join(artifacts.folder, id), json, { mode: 0o600 });
    const bytes = Buffer.byteLength(json);
    this.#written.push({ id, bytes });
    this.#bytes += bytes;
    const room = Math.min(
      MAX_TRACE_BYTES,
      (config.artifacts.maxMegabytes * MEGABYTE) / 2 / Math.max(1, this.open.size),
    );
    for (let oldest = this.#written[0]; oldest && this.#bytes > room; oldest = this.#written[0]) {
      this.#written.shift();
      this.#bytes -= oldest.bytes;
      await rm(join(artifacts.folder, oldest.id), { force: true });
    }
    this.#sincePruning += bytes;
    if (this.#sincePruning < Math.min(PRUNE_EVERY_BYTES, room / 4)) return;
    this.#sincePruning = 0;
    artifacts.prune();
  }
}

/** Undefined for one that has been pruned, or that a crash left half written. */
export async function readCapture({ artifacts }: Core, id: string) {
  try {
    const json = await readFile(join(artifacts.folder, id), "utf8");
    return { capture: JSON.parse(json) as Capture, bytes: json.length };
  } catch {
    return undefined;
  }
}
