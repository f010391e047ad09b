import { createWriteStream } from "node:fs";
import { pipeline } from "node:stream/promises";
import { createGunzip } from "node:zlib";
import { writeWhole } from "../../../../host/replace-file.js";
import { errnoOf, HandsetError, messageOf } from "../../../../protocol/errors.js";
import { atMost, backgroundContext, type Context, untilAborted } from "../../../runtime/context.js";
import type { Recording } from "../../operations/diagnostics.js";
import type { Operations } from "../../operations.js";
import { notRunning } from "../../shared/failures.js";
import { type RunningRecordings, requirePlayable } from "../shared/recordings.js";
import { findApp } from "./apps.js";
import type { Reply } from "./client.js";
import type { Companion } from "./companion.js";
import { dataOf, unpackFolder } from "./download.js";
import { OpenCall, STOP, streamingSibling } from "./open-call.js";

/** `record` never says that it has started, and `xctrace_record` says so too soon, so a failure is given time to show. */
const START_MS = 1000;

/** A recorder that does not close cleanly fails after it has sent its file, which counts if it is whole. */
async function saveMovie(replies: AsyncIterable<Reply<"record">>, path: string): Promise<void> {
  let failure: unknown;
  async function* gzipped() {
    try {
      for await (const { payload } of replies) yield dataOf(payload);
    } catch (error) {
      failure = error;
    }
  }
  try {
    await pipeline(gzipped, createGunzip(), createWriteStream(path));
    await requirePlayable(path);
  } catch (error) {
    if (failure || !errnoOf(error)?.startsWith("Z_")) throw failure ?? error;
    throw new HandsetError("action_failed", `The movie arrived damaged (${messageOf(error)}). Record again.`);
  }
}

/** Recordings made on the companion's host, and fetched when they stop. */
export function companionRecording(
  companion: Companion,
  recordings: RunningRecordings,
): Pick<Operations, "recordVideo" | "recordInstruments"> {
  /** `saved` reads the call to its end. */
  async function started(
    call: { stop(): void; end(): Promise<void> },
    saved: Promise<void>,
    ctx: Context,
  ): Promise<Recording> {
    const finished = saved.finally(() => call.end());
    try {
      await untilAborted(atMost(START_MS, ctx.clock, finished), ctx.signal);
    } catch (error) {
      await call.end();
      throw error;
    }
    return recordings.add(() => {
      call.stop();
      return finished;
    });
  }

  return {
    async recordVideo({ path }, ctx) {
      const { sibling } = await streamingSibling(companion, "record video", ctx);
      const start = { control: { case: "start", value: {} } } as const;
      const call = new OpenCall(sibling, "record", { start, stop: STOP }, ctx);
      const saved = writeWhole(path, (draft) => saveMovie(call.read(), draft));
      return started(call, saved, ctx);
    },

    async recordInstruments({ template, appId, path }, ctx) {
      const app = appId === undefined ? undefined : await findApp(companion, appId, ctx);
      if (app?.processIdentifier === 0n) throw notRunning(app.bundleId);
      const target = app
        ? ({ case: "processToAttach", value: String(app.processIdentifier) } as const)
        : ({ case: "allProcesses", value: true } as const);
      const { sibling } = await streamingSibling(companion, "record a trace", ctx);
      const start = { control: { case: "start", value: { templateName: template, target: { target } } } } as const;
      const call = new OpenCall(sibling, "xctrace_record", { start, stop: STOP }, ctx);
      // Before 1.7 the archive comes twice, first in one message and then in pieces. Unpacking both gives the same files.
      async function* archive() {
        for await (const { output } of call.read()) if (output.case === "payload") yield dataOf(output.value);
      }
      const saved = writeWhole(
        path,
        async (draft) => void (await unpackFolder(archive(), draft, backgroundContext(ctx))),
      );
      return started(call, saved, ctx);
    },
  };
}
