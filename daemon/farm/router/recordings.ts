import type { RecordingInfo } from "../../../protocol/models/diagnostics.js";
import type { Core } from "../../calls/core.js";
import { atMost, within } from "../../runtime/context.js";
import { Latest } from "../../runtime/latest.js";
import type { CallAnswer, WrittenFile } from "../wire.js";
import type { Files } from "./files.js";
import type { Remote } from "./remote.js";

const POLL_MS = 5000;
export const BACKGROUND_FETCH_MS = 30 * 60_000;
const RELEASE_WAIT_MS = 10_000;
const MAX_KEPT = 1000;

/** A recording whose file the caller has named, and that has not finished. */
interface Awaited {
  remote: Remote;
  recordingId: string;
  sessionId: string | undefined;
  path: string;
  overwrite: boolean;
}

/** Fetches each recording of a worker's once, whether a call stops it or it ends otherwise. */
export class Recordings {
  readonly #awaited = new Map<string, Awaited>();
  /** By a recording's id, where its file is or will be. Several calls may name it. */
  readonly #fetched = new Latest<string, Promise<string>>(MAX_KEPT);
  #stopPolling: (() => void) | undefined;

  constructor(
    private readonly core: Core,
    private readonly files: Files,
  ) {}

  isKnown(recordingId: string): boolean {
    return this.#awaited.has(recordingId) || this.#fetched.has(recordingId);
  }

  /** It may also end by itself, or with its lease, and its file must arrive all the same. */
  expect(
    remote: Remote,
    { recordingId, sessionId, filePath: path, mayReplace: overwrite }: CallAnswer["recordings"][number],
  ): void {
    if (this.#awaited.size < MAX_KEPT)
      this.#awaited.set(recordingId, { remote, recordingId, sessionId, path, overwrite });
    this.#keepPolling();
  }

  /** Fetches the recordings that a session's end has finished. One that takes long arrives later. */
  async collect(sessionId: string): Promise<void> {
    const own = [...this.#awaited.values()].filter((each) => each.sessionId === sessionId);
    if (own.length > 0)
      await atMost(RELEASE_WAIT_MS, this.core.clock, Promise.all(own.map((each) => this.#fetchIfFinished(each))));
  }

  stop(): void {
    this.#stopPolling?.();
  }

  fetchOnce(remote: Remote, file: WrittenFile, { recordingId }: RecordingInfo): Promise<string> {
    const known = this.#fetched.get(recordingId);
    if (known) return known;
    const awaited = this.#awaited.get(recordingId);
    const fetching = within(
      this.core.background,
      { timeoutMs: BACKGROUND_FETCH_MS, what: "Fetching a recording" },
      (ctx) =>
        this.files.fetch(remote, file, awaited, ctx).catch((error: unknown) => {
          // If something took its name meanwhile, both are kept.
          if (!awaited || Object(error).code !== "invalid_file") throw error;
          return this.files.fetch(remote, file, undefined, ctx);
        }),
    );
    fetching.then(
      () => this.#awaited.delete(recordingId),
      () => this.#fetched.delete(recordingId),
    );
    this.#fetched.set(recordingId, fetching);
    return fetching;
  }

  async #fetchIfFinished({ remote, recordingId }: Awaited): Promise<void> {
    if (!remote.isOnline) return;
    try {
      const listing = { name: "listRecordings", arguments: { recordingId } };
      const { recordings, files } = await within(this.core.background, { timeoutMs: POLL_MS }, (ctx) =>
        remote.request("tools/call", listing, ctx),
      );
      const [recording] = recordings;
      if (recording && files[0]) await this.fetchOnce(remote, files[0], recording);
      else if (recording?.state !== "recording") this.#awaited.delete(recordingId);
    } catch (error) {
      this.core.log.warn({ err: error, recordingId }, "could not fetch a recording; trying again");
    }
  }

  #keepPolling(): void {
    this.#stopPolling ??= this.core.clock.after(POLL_MS, async () => {
      await Promise.all([...this.#awaited.values()].map((each) => this.#fetchIfFinished(each)));
      this.#stopPolling = undefined;
      if (this.#awaited.size > 0 && !this.core.background.signal.aborted) this.#keepPolling();
    });
  }
}
