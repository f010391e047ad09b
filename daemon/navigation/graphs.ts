import type { Platform } from "../../protocol/models/device.js";
import type { Core } from "../calls/core.js";
import { deleteGraph, type GraphRow, listGraphs, readGraph, writeGraph } from "../store/navigation.js";
import { Graph } from "./graph.js";

const MAX_APPS = 50;
/** Changes are gathered for this long, so that no call waits for a commit. */
const SAVE_DELAY_MS = 1000;

interface Entry extends GraphRow {
  /** Read on first use. */
  graph?: Graph;
}

const keyOf = (platform: Platform, appId: string) => `${platform} ${appId}`;

/** Every app's graph. An app has one for each platform, since its screens differ between them. */
export class Graphs {
  #loaded: Map<string, Entry> | undefined;
  readonly #unsaved = new Set<Entry>();
  #cancelSave: (() => void) | undefined;

  constructor(private readonly core: Pick<Core, "store" | "clock" | "log">) {}

  /** The least recently changed first. */
  get #entries(): Map<string, Entry> {
    this.#loaded ??= new Map(listGraphs(this.core.store).map((row) => [keyOf(row.platform, row.appId), row]));
    return this.#loaded;
  }

  /** The most recently changed first. */
  apps(filter: { platform?: Platform; appId?: string } = {}): { platform: Platform; appId: string }[] {
    return [...this.#entries.values()]
      .map(({ platform, appId }) => ({ platform, appId }))
      .filter(({ platform, appId }) => platform === (filter.platform ?? platform) && appId === (filter.appId ?? appId))
      .reverse();
  }

  /** An app's graph, which is begun if there is none. */
  open({ platform, appId }: { platform: Platform; appId: string }): Graph {
    const entry = this.#entries.get(keyOf(platform, appId)) ?? this.#begin(platform, appId);
    entry.graph ??= new Graph(platform, appId, readGraph(this.core.store, entry), () => this.#changed(entry));
    return entry.graph;
  }

  /** False once it has been forgotten. */
  holds(graph: Graph): boolean {
    return this.#entries.get(keyOf(graph.platform, graph.appId))?.graph === graph;
  }

  forget({ platform, appId }: { platform: Platform; appId: string }): void {
    const entry = this.#entries.get(keyOf(platform, appId));
    if (!entry) return;
    deleteGraph(this.core.store, entry);
    this.#entries.delete(keyOf(platform, appId));
    this.#unsaved.delete(entry);
  }

  save(): void {
    const { store, log } = this.core;
    this.#cancelSave?.();
    this.#cancelSave = undefined;
    if (this.#unsaved.size === 0) return;
    try {
      store.transaction(() => {
        for (const entry of this.#unsaved) if (entry.graph) writeGraph(store, entry, entry.graph.serialize());
      })();
      this.#unsaved.clear();
    } catch (error) {
      log.warn({ err: error }, "the navigation graph could not be saved; its next change will try again");
    }
  }

  #begin(platform: Platform, appId: string): Entry {
    const [oldest] = this.#entries.values();
    if (oldest && this.#entries.size >= MAX_APPS) this.forget(oldest);
    const entry = { platform, appId, usedAt: this.core.clock.now() };
    this.#entries.set(keyOf(platform, appId), entry);
    return entry;
  }

  #changed(entry: Entry): void {
    const key = keyOf(entry.platform, entry.appId);
    if (this.#entries.get(key) !== entry) return;
    entry.usedAt = this.core.clock.now();
    this.#entries.delete(key);
    this.#entries.set(key, entry);
    this.#unsaved.add(entry);
    this.#cancelSave ??= this.core.clock.after(SAVE_DELAY_MS, () => this.save());
  }
}
