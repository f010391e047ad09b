import { stat } from "node:fs/promises";
import type { ToolSpec } from "../../../protocol/define.js";
import type { Fields } from "../../../protocol/envelope.js";
import { HandsetError, hasCode } from "../../../protocol/errors.js";
import { type RecordingInfo, recordingInfo } from "../../../protocol/models/diagnostics.js";
import { mapPaths, pathsIn } from "../../../protocol/path-roles.js";
import { type ToolName, tools } from "../../../protocol/tools/index.js";
import { STOP_GRACE_MS } from "../../pool/leases/calls.js";
import { sessionNotFound } from "../../pool/refusals.js";
import { atMost, type Context } from "../../runtime/context.js";
import { mapTexts } from "../../runtime/map-texts.js";
import type { VisitedDevice, Visitor } from "../../runtime/visitor.js";
import { notOverFarm, runsOnWorkers } from "../tools.js";
import { contentOf } from "../transport/transfer.js";
import type { CallAnswer, WrittenFile } from "../wire.js";
import type { CallFolder, WorkerFiles } from "./files.js";
import type { Offers, Written } from "./offers.js";
import { type ReachCaller, withReversals } from "./reversals.js";
import type { Translator } from "./translator.js";

export interface Guest {
  worker: string;
  ids: Translator;
  files: WorkerFiles;
  offers: Offers;
}

/** Recordings and histories are listed for the whole machine. Nothing stored says whose a recording without a lease is. */
function withoutOthers(tool: ToolName, args: Fields, result: Fields, { ids, offers }: Guest): Fields {
  const key = ["recordings", "histories"].find((each) => Array.isArray(result[each]));
  if (key === undefined) return result;
  const isAskedFor = tool !== "listRecordings" || args.recordingId !== undefined;
  const isOwn = ({ sessionId, recordingId }: Fields) =>
    typeof sessionId === "string" ? ids.owns(sessionId) : isAskedFor || offers.recordings.has(String(recordingId));
  return { ...result, [key]: (result[key] as Fields[]).filter(isOwn) };
}

/** One call of a user's, with every call that it makes in turn, as a plan does. */
export class Visit implements Visitor {
  /** Each file that a result has named, and whether it may replace one of the caller's. */
  readonly #written = new Map<string, boolean>();
  readonly #running = new Set<Promise<unknown>>();
  readonly #recordings = new Map<string, CallAnswer["recordings"][number]>();
  /** The device that it ran on last. */
  deviceId: string | undefined;

  constructor(
    private readonly guest: Guest,
    private readonly folder?: CallFolder,
    private readonly reachCaller?: ReachCaller,
    readonly chosenDevice?: string,
  ) {}

  owns(sessionId: string): boolean {
    return this.guest.ids.owns(sessionId);
  }

  run(...call: Parameters<Visitor["run"]>): Promise<Fields> {
    // Only a call that has files must be waited for at its end.
    if (!this.folder) return this.#run(...call);
    const running = this.#run(...call).finally(() => this.#running.delete(running));
    this.#running.add(running);
    return running;
  }

  async #run(
    tool: ToolName,
    args: Fields,
    handle: (args: Fields) => Promise<Fields>,
    held?: VisitedDevice,
  ): Promise<Fields> {
    const { input }: ToolSpec = tools[tool];
    if (!runsOnWorkers(tool)) throw notOverFarm(tool, this.guest.worker);
    if (typeof args.sessionUuid === "string" && !this.owns(args.sessionUuid)) throw sessionNotFound(args.sessionUuid);
    this.deviceId = held?.info.deviceId ?? this.deviceId;
    const placed = mapPaths(input, args, (path) => {
      if (this.folder) return this.folder.place(path);
      throw new HandsetError(
        "invalid_file",
        `${path} was not sent with the call, and a worker's own files cannot be named.`,
      );
    });
    const mayReplace = !("overwrite" in input.shape) || args.overwrite === true;
    try {
      // A plan's included files come with it, or not at all.
      const confined = "includes" in input.shape ? { ...placed, includes: placed.includes ?? {} } : placed;
      const result = await (held && this.reachCaller
        ? withReversals(tool, confined, held, this.reachCaller, handle)
        : handle(confined));
      return this.#asCallerKnows(tool, withoutOthers(tool, args, result, this.guest), mayReplace, placed !== args);
    } catch (error) {
      if (!(error instanceof HandsetError)) throw error;
      for (const { path, role } of hasCode(error, "cancelled", "timeout") ? pathsIn(input, placed) : []) {
        if (role === "output" && (await stat(path).catch(() => undefined))?.isFile())
          this.#written.set(path, mayReplace);
      }
      const details = error.details && this.#asCallerKnows(tool, error.details, mayReplace, true);
      throw Object.assign(error, { message: this.guest.files.asCallerKnows(error.message), details });
    }
  }

  /** Offers what the call has written, and removes what it was sent. */
  async end(ctx: Context): Promise<Written> {
    // A call that is stopped is answered before its handler has wound down.
    if (this.#running.size > 0) await atMost(STOP_GRACE_MS, ctx.clock, Promise.allSettled(this.#running));
    const { files, offers } = this.guest;
    const written: WrittenFile[] = [];
    try {
      for (const [path, mayReplace] of this.#written) {
        const content = await contentOf(path, ctx);
        if (!content) continue;
        const known = files.asCallerKnows(path);
        const { isFolder, size } = content;
        written.push({
          handle: offers.add({ kind: "file", path }),
          path: known,
          isNamed: known !== path,
          mayReplace,
          isFolder,
          size,
        });
      }
      return { files: written, recordings: [...this.#recordings.values()] };
    } finally {
      void this.folder
        ?.close([...this.#written.keys()])
        .catch((error) => ctx.log.warn({ err: error }, "could not tidy up"));
    }
  }

  #asCallerKnows(tool: ToolName, result: Fields, mayReplace: boolean, hadPaths: boolean): Fields {
    const paths = pathsIn(tools[tool].output, result);
    for (const { path } of paths) this.#written.set(path, mayReplace || this.#written.get(path) === true);
    if (paths.length === 0 && !hadPaths) return result;
    const known = mapTexts(result, (text) => this.guest.files.asCallerKnows(text));
    for (const recording of (known.recordings ?? []) as RecordingInfo[]) {
      this.guest.offers.recordings.set(recording.recordingId, true);
      this.#recordings.set(recording.recordingId, {
        ...this.guest.ids.outward(recordingInfo, recording),
        mayReplace: mayReplace || this.#recordings.get(recording.recordingId)?.mayReplace === true,
      });
    }
    return known;
  }
}
