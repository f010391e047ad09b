import type { RecordingInfo } from "../../protocol/models/diagnostics.js";
import type { Log } from "../runtime/log.js";
import type { Store } from "./store.js";

const MAX_ENDED = 200;
const INTERRUPTED = { state: "failed", error: "The daemon ended before the recording was finished." } as const;

/** What became of recent recordings. It is stored, so that one finished by a shutdown can still be found. */
export class RecordingHistory {
  #entries: RecordingInfo[] | undefined;

  constructor(
    private readonly store: Store,
    private readonly log: Log,
  ) {}

  /** Newest first. */
  get entries(): readonly RecordingInfo[] {
    this.#entries ??= this.store
      .prepare<[], string>("SELECT info FROM recordings ORDER BY id DESC")
      .pluck()
      .all()
      .map((text): RecordingInfo => JSON.parse(text))
      .map((info) => (info.state === "recording" ? { ...info, ...INTERRUPTED } : info));
    return this.#entries;
  }

  /** Adds or replaces an entry. A full disk fails only the storing: a recording matters more than the note of it. */
  put(info: RecordingInfo): void {
    const at = this.entries.findIndex(({ recordingId }) => recordingId === info.recordingId);
    const all = at === -1 ? [info, ...this.entries] : this.entries.with(at, info);
    let ended = 0;
    this.#entries = all.filter(({ state }) => state === "recording" || ended++ < MAX_ENDED);
    const kept = JSON.stringify(this.#entries.map(({ recordingId }) => recordingId));
    try {
      this.store
        .prepare(
          "INSERT INTO recordings (recording_id, info) VALUES (?, ?) ON CONFLICT DO UPDATE SET info = excluded.info",
        )
        .run(info.recordingId, JSON.stringify(info));
      this.store.prepare("DELETE FROM recordings WHERE recording_id NOT IN (SELECT value FROM json_each(?))").run(kept);
    } catch (error) {
      this.log.warn({ err: error }, "could not store a recording's entry");
    }
  }
}
