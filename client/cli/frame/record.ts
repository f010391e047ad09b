import { setTimeout as sleep } from "node:timers/promises";
import { HandsetError } from "../../../protocol/errors.js";
import type { RecordingInfo } from "../../../protocol/models/diagnostics.js";
import type { ToolArguments } from "../../../protocol/tools/index.js";
import type { Cli } from "./cli.js";
import { formatDuration } from "./format.js";
import { keepLease } from "./keep-lease.js";

export type RecordingTool = "videoRecording" | "recordInstruments";

const POLL_MS = 250;

/** Records until Ctrl-C, the time limit or the end of the lease, and then prints where the file is. */
export async function recordUntilStopped(cli: Cli, tool: RecordingTool, args: Partial<ToolArguments<RecordingTool>>) {
  // Not cancelled by Ctrl-C: a start that landed all the same would be left running.
  const steady = { signal: undefined };
  const [started] = (await cli.tool(tool, { ...args, action: "start" }, steady)).recordings;
  if (!started) throw new HandsetError("internal", "The daemon started no recording.");
  const { recordingId, deviceId, startedAt } = started;
  cli.note(`Recording ${deviceId}. Ctrl-C stops it.`);

  const stopRenewing = keepLease(cli);
  let info: RecordingInfo | undefined = started;
  try {
    while (info?.state === "recording") {
      cli.progress({ message: formatDuration(Math.max(1000, Date.now() - startedAt)) });
      await sleep(POLL_MS);
      // Asked without the session: one that was released would lease a device again.
      [info] = (await cli.client.tool("listRecordings", { recordingId })).recordings;
      if (!cli.signal.aborted || info?.state !== "recording") continue;
      cli.progress({ message: "Finishing the file" });
      const stop = { action: "stop", recordingId, deviceId } as const;
      [info] = (await cli.tool(tool, stop, { ...steady, idempotencyKey: undefined })).recordings;
    }
  } finally {
    stopRenewing();
  }
  if (info?.state !== "finished") {
    throw new HandsetError("action_failed", `The recording failed: ${info?.error ?? "the daemon no longer knows it."}`);
  }
  const { filePath } = info;
  await cli.print({ success: true, ...info }, () => filePath);
}
