import { resolve } from "node:path";
import type { RecordingInfo } from "../../../protocol/models/diagnostics.js";
import type { Core } from "../../calls/core.js";
import { atMost, type Context, untilAborted, within } from "../../runtime/context.js";
import { Latest } from "../../runtime/latest.js";
import type { CallAnswer, WrittenFile } from "../wire.js";
import type { Files, NamedFile } from "./files.js";
import type { Remote } from "./remote.js";

const POLL_MS = 5000;
const FETCH_MS = 30 * 60_000;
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

interface Deliverable {
  named: readonly NamedFile[];
  mayUpdateBaselines: boolean;
  /** It only lists files, so one is fetched only if it is awaited. */
  isListing: boolean;
}

const isWithin = (path: string, folder: string) => `${resolve(path)}/`.startsWith(`${resolve(folder)}/`);

/**
 * Decides where the files that a worker wrote go on this machine. A worker's word is never enough: a file goes where
 * the call said that it might write, or else among the artifacts.
 */
export class Deliveries {
  readonly #awaited = new Map<string, Awaited>();
  /** By a recording's id, where its file is or will be. Several calls may name it. */
  readonly #fetched = new Latest<string, Promise<string>>(MAX_KEPT);
  #stopPolling: (() => void) | undefined;

  constructor(
    private readonly core: Core,
    private readonly files: Files,
  ) {}

  /** Fetches what a call wrote. Gives the paths that have changed on the way. */
  async deliver(
    remote: Remote,
    call: Deliverable,
    answer: Pick<CallAnswer, "files" | "recordings">,
    ctx: Context,
  ): Promise<Map<string, string>> {
    const isOutput = (filePath: string) =>
      call.named.some(({ path, role }) => role === "output" && resolve(path) === filePath);
    for (const recording of answer.recordings) if (isOutput(recording.filePath)) this.#expect(remote, recording);
    const moved = new Map<string, string>();
    for (const file of answer.files) {
      const recording = answer.recordings.find(({ filePath }) => filePath === file.path);
      const isMeant = ({ path, role }: NamedFile) =>
        role === "output"
          ? isWithin(file.path, path)
          : call.mayUpdateBaselines && /\.png$/i.test(path) && resolve(path) === file.path;
      const to = file.isNamed && call.named.some(isMeant) ? { path: file.path, overwrite: file.mayReplace } : undefined;
      const isWanted =
        !call.isListing || [this.#awaited, this.#fetched].some((list) => list.has(recording?.recordingId ?? ""));
      if (!isWanted) moved.set(file.path, file.isNamed ? file.path : `${remote.name}:${file.path}`);
      else if (recording)
        moved.set(file.path, await untilAborted(this.#fetchOnce(remote, file, recording), ctx.signal));
      else moved.set(file.path, await this.files.fetch(remote, file, to, ctx));
    }
    return new Map([...moved].filter(([there, here]) => there !== here));
  }

  /** Fetches, in the background, what a call had written when it was stopped, such as a report of the tests so far. */
  salvage(remote: Remote, id: string, call: Deliverable): void {
    within(this.core.background, { timeoutMs: FETCH_MS }, async (ctx) =>
      this.deliver(remote, call, await remote.request("farm/leftovers", { id }, ctx, { isRepeatable: true }), ctx),
    ).catch((error) => this.core.log.warn({ err: error }, "could not fetch the files of a call that was stopped"));
  }

  /** It may also end by itself, or with its lease, and its file must arrive all the same. */
  #expect(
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
      await atMost(RELEASE_WAIT_MS, this.core.clock, Promise.all(own.map((each) => this.#look(each))));
  }

  stop(): void {
    this.#stopPolling?.();
  }

  #fetchOnce(remote: Remote, file: WrittenFile, { recordingId }: RecordingInfo): Promise<string> {
    const known = this.#fetched.get(recordingId);
    if (known) return known;
    const awaited = this.#awaited.get(recordingId);
    const fetching = within(this.core.background, { timeoutMs: FETCH_MS, what: "Fetching a recording" }, (ctx) =>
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

  async #look({ remote, recordingId }: Awaited): Promise<void> {
    if (!remote.isOnline) return;
    try {
      const listing = { name: "listRecordings", arguments: { recordingId } };
      const { recordings, files } = await within(this.core.background, { timeoutMs: POLL_MS }, (ctx) =>
        remote.request("tools/call", listing, ctx),
      );
      const [recording] = recordings;
      if (recording && files[0]) await this.#fetchOnce(remote, files[0], recording);
      else if (recording?.state !== "recording") this.#awaited.delete(recordingId);
    } catch (error) {
      this.core.log.warn({ err: error, recordingId }, "could not fetch a recording; trying again");
    }
  }

  #keepPolling(): void {
    this.#stopPolling ??= this.core.clock.after(POLL_MS, async () => {
      await Promise.all([...this.#awaited.values()].map((each) => this.#look(each)));
      this.#stopPolling = undefined;
      if (this.#awaited.size > 0 && !this.core.background.signal.aborted) this.#keepPolling();
    });
  }
}
