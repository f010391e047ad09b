import { rm, stat } from "node:fs/promises";
import { HandsetError } from "../../../../protocol/errors.js";
import type { Operations } from "../../operations.js";
import { notRunning } from "../../shared/failures.js";
import type { AppBackend } from "../shared/apps.js";
import { type RunningRecordings, requirePlayable } from "../shared/recordings.js";
import { requireInstalled } from "./apps.js";
import type { Recorders } from "./recorders.js";
import { complaint, type Ending, type SimulatorRef, simctlFailure } from "./simctl.js";

function videoFailure(ending: Ending): HandsetError {
  if (!ending.stderr.includes("already in progress")) return simctlFailure("io recordVideo", ending);
  const message =
    "Something else is recording this simulator. Stop that with Ctrl-C, or restart the simulator if its recorder was killed.";
  return new HandsetError("action_failed", message);
}

function traceFailure(ending: Ending): HandsetError {
  const message = `xctrace failed: ${complaint(ending)}. \`xcrun xctrace list templates\` shows the templates.`;
  return new HandsetError("action_failed", message);
}

/** Recordings of a simulator of this Mac, straight from Xcode's tools. */
export function simctlRecording(
  simulator: SimulatorRef & { recorders: Recorders },
  recordings: RunningRecordings,
  apps: Pick<AppBackend, "runningApps">,
): Pick<Operations, "recordVideo" | "recordInstruments"> {
  const { simctl, udid, recorders } = simulator;
  return {
    async recordVideo({ path }, ctx) {
      // The default codec, HEVC, does not play in every browser.
      const command = simctl.command(["io", udid, "recordVideo", "--codec=h264", "--force", path]);
      const recorder = { ...command, ready: "Recording started", mark: `${udid} recordVideo`, failure: videoFailure };
      const interrupt = await recorders.start(recorder, ctx);
      return recordings.add(async () => {
        const ending = await interrupt();
        await requirePlayable(path).catch(async (error: unknown) => {
          await rm(path, { force: true });
          throw ending.exitCode === 0 ? error : videoFailure(ending);
        });
      });
    },

    // A companion runs the same command, but says that it records before it does, and sends the trace in one message.
    async recordInstruments({ template, appId, path }, ctx) {
      if (simctl.set !== undefined) {
        const message = "xctrace does not see the simulators that handset creates. Use one from Xcode's own list.";
        throw new HandsetError("unsupported", message);
      }
      let target = ["--all-processes"];
      if (appId !== undefined) {
        const pid = (await apps.runningApps(ctx)).get(appId);
        if (pid === undefined) {
          await requireInstalled(simulator, appId, ctx);
          throw notRunning(appId);
        }
        target = ["--attach", String(pid)];
      }
      const args = ["xctrace", "record", "--device", udid, "--template", template, "--output", path, ...target];
      const ready = "Ctrl-C to stop the recording";
      const recorder = { ...simctl.command([]), args, ready, mark: `record --device ${udid}`, failure: traceFailure };
      const interrupt = await recorders.start(recorder, ctx);
      return recordings.add(async () => {
        const ending = await interrupt();
        if (ending.exitCode !== 0 || !(await stat(path).catch(() => undefined))) throw traceFailure(ending);
      });
    },
  };
}
