import { resolve } from "node:path";
import type { Core } from "../../calls/core.js";
import { type Context, untilAborted, within } from "../../runtime/context.js";
import type { CallAnswer } from "../wire.js";
import type { Files, NamedFile } from "./files.js";
import { BACKGROUND_FETCH_MS, type Recordings } from "./recordings.js";
import type { Remote } from "./remote.js";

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
  constructor(
    private readonly core: Core,
    private readonly files: Files,
    private readonly recordings: Recordings,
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
    for (const recording of answer.recordings)
      if (isOutput(recording.filePath)) this.recordings.expect(remote, recording);
    const moved = new Map<string, string>();
    for (const file of answer.files) {
      const recording = answer.recordings.find(({ filePath }) => filePath === file.path);
      const isMeant = ({ path, role }: NamedFile) =>
        role === "output"
          ? isWithin(file.path, path)
          : call.mayUpdateBaselines && /\.png$/i.test(path) && resolve(path) === file.path;
      const to = file.isNamed && call.named.some(isMeant) ? { path: file.path, overwrite: file.mayReplace } : undefined;
      const isWanted = !call.isListing || (recording !== undefined && this.recordings.isKnown(recording.recordingId));
      if (!isWanted) moved.set(file.path, file.isNamed ? file.path : `${remote.name}:${file.path}`);
      else if (recording)
        moved.set(file.path, await untilAborted(this.recordings.fetchOnce(remote, file, recording), ctx.signal));
      else moved.set(file.path, await this.files.fetch(remote, file, to, ctx));
    }
    return new Map([...moved].filter(([there, here]) => there !== here));
  }

  /** Fetches, in the background, what a call had written when it was stopped, such as a report of the tests so far. */
  fetchLeftovers(remote: Remote, id: string, call: Deliverable): void {
    within(this.core.background, { timeoutMs: BACKGROUND_FETCH_MS }, async (ctx) =>
      this.deliver(remote, call, await remote.request("farm/leftovers", { id }, ctx, { isRepeatable: true }), ctx),
    ).catch((error) => this.core.log.warn({ err: error }, "could not fetch the files of a call that was stopped"));
  }
}
