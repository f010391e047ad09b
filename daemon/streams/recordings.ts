import { randomUUID } from "node:crypto";
import { stat } from "node:fs/promises";
import { extname } from "node:path";
import { HandsetError, messageOf } from "../../protocol/errors.js";
import type { RecordingInfo } from "../../protocol/models/diagnostics.js";
import type { ToolArguments, ToolOutput } from "../../protocol/tools/index.js";
import type { DeviceCall } from "../calls/call.js";
import type { Core } from "../calls/core.js";
import { type Staged, stage, stageArtifact } from "../calls/host-files.js";
import type { Recording } from "../drivers/operations/diagnostics.js";
import { backgroundContext, untilAborted, within } from "../runtime/context.js";
import { RecordingHistory } from "../store/recordings.js";

const DEFAULT_MAX_SECONDS = 3600;
const FINISH_TIMEOUT_MS = 280_000;
const KINDS = {
  video: { noun: "video", extension: ".mp4" },
  instruments: { noun: "trace", extension: ".trace" },
};

type Kind = RecordingInfo["kind"];
type Request = Omit<ToolArguments<"videoRecording">, "format">;
type Begin = (path: string) => Promise<Recording>;

function describe({ state, kind, filePath, error }: RecordingInfo): string {
  if (state === "failed") return `The ${KINDS[kind].noun} failed: ${error}`;
  return state === "recording" ? `Recording to ${filePath}` : `Saved ${filePath}`;
}

/** Videos and traces. Each is finished exactly once: when asked, at its time limit, or when its tenancy ends. */
export class Recordings {
  readonly history: RecordingHistory;
  readonly #finishers = new Map<string, () => Promise<RecordingInfo>>();

  constructor(private readonly core: Core) {
    this.history = new RecordingHistory(core.store, core.log);
  }

  async handle(kind: Kind, request: Request, call: DeviceCall, begin: Begin): Promise<ToolOutput<"videoRecording">> {
    const { action, recordingId } = request;
    const { noun } = KINDS[kind];
    if (action !== "start" && (request.path ?? request.maxDuration) !== undefined) {
      throw new HandsetError("invalid_params", `path and maxDuration are set by start. Leave them out of ${action}.`);
    }
    const own = this.history.entries.filter((each) => each.kind === kind && each.deviceId === call.info.deviceId);
    let info: RecordingInfo | undefined;
    if (action === "start") {
      const running = own.find(({ state }) => state === "recording");
      if (running) {
        const message = `${call.info.name} is already recording a ${noun}, to ${running.filePath}. Stop that first.`;
        throw new HandsetError("action_failed", message, { details: { recordingId: running.recordingId } });
      }
      info = await this.#start(kind, request, call, begin);
    } else {
      // Without an id, an earlier holder's recording must not pass for the caller's.
      const sessionId = call.session?.sessionId;
      info = own.find((each) => (recordingId ? each.recordingId === recordingId : each.sessionId === sessionId));
    }
    const none = `${call.info.name} has no ${noun}${recordingId ? ` with the id ${recordingId}` : ""}`;
    if (action === "stop") {
      if (!info) throw new HandsetError("action_failed", `${none} to stop. Start one first.`);
      const finish = this.#finishers.get(info.recordingId);
      if (finish) info = await untilAborted(finish(), call.ctx.signal);
      if (info.state === "failed") throw new HandsetError("action_failed", describe(info));
    }
    const recordings = info ? [{ ...info, outputPath: info.filePath }] : [];
    return { message: info ? describe(info) : none, action, count: recordings.length, recordings };
  }

  async #start(kind: Kind, request: Request, call: DeviceCall, begin: Begin): Promise<RecordingInfo> {
    const { path, overwrite, outputName, maxDuration = DEFAULT_MAX_SECONDS } = request;
    const { noun, extension } = KINDS[kind];
    const { artifacts, clock } = this.core;
    if (path !== undefined && extname(path).toLowerCase() !== extension) {
      throw new HandsetError("invalid_params", `${path} is not a name for a ${noun}. End it with ${extension}.`);
    }
    const staged = await (path
      ? stage(path, overwrite)
      : stageArtifact(artifacts, `${outputName ?? noun}${extension}`));
    let recording: Recording;
    try {
      recording = await begin(staged.draft);
    } catch (error) {
      await staged.close();
      throw error;
    }
    const info: RecordingInfo = {
      recordingId: randomUUID(),
      kind,
      state: "recording",
      filePath: staged.path,
      deviceId: call.info.deviceId,
      platform: call.info.platform,
      sessionId: call.session?.sessionId,
      outputName,
      startedAt: clock.now(),
    };
    const began = clock.monotonic();
    let finishing: Promise<RecordingInfo> | undefined;
    const finishOnce = async () => {
      const durationMs = Math.round(clock.monotonic() - began);
      const ended = { ...info, durationMs, ...(await this.#conclude(recording, staged)) };
      this.history.put(ended);
      this.#finishers.delete(info.recordingId);
      for (const step of undo) step();
      return ended;
    };
    const finish = () => {
      finishing ??= finishOnce();
      return finishing;
    };
    this.history.put(info);
    this.#finishers.set(info.recordingId, finish);
    const undo = [clock.after(maxDuration * 1000, finish), call.tenancy.defer(async () => void (await finish()))];
    return info;
  }

  /** It has a deadline of its own: a caller who gives up, or a shutdown, must not leave half a file. */
  async #conclude(recording: Recording, staged: Staged): Promise<Partial<RecordingInfo>> {
    const limit = { timeoutMs: FINISH_TIMEOUT_MS, what: "Finishing the recording" };
    const tidy = () => staged.close().catch((error) => this.core.log.warn({ err: error }, "could not remove a draft"));
    let sizeBytes: number | undefined;
    let failure: string | undefined;
    try {
      await within(backgroundContext(this.core), limit, (ctx) => untilAborted(recording.stop(ctx), ctx.signal));
      const stats = await stat(staged.draft).catch(() => undefined);
      sizeBytes = stats?.isFile() ? stats.size : undefined;
      if (!stats || sizeBytes === 0) throw new Error("The device recorded nothing. Check that it is running.");
    } catch (error) {
      failure = messageOf(error);
      // A driver names the file when what it recorded before the failure is playable.
      if (!(error instanceof HandsetError && error.details?.path === staged.draft)) {
        await tidy();
        return { state: "failed", error: failure };
      }
    }
    // If something took its name meanwhile, both are kept.
    const filePath = await staged.publish().then(
      () => tidy().then(() => staged.path),
      () => staged.draft,
    );
    if (failure === undefined) return { state: "finished", filePath, sizeBytes };
    return { state: "failed", filePath, error: failure.replaceAll(staged.draft, () => filePath) };
  }
}
