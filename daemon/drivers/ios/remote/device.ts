import type { Device, DriverSetup, ReportedDevice } from "../../driver.js";
import type { Operations } from "../../operations.js";
import { crashOperations } from "../crashes/operations.js";
import { companionCrashStore } from "../crashes/stores.js";
import { companionApps } from "../idb/apps.js";
import type { Companion } from "../idb/companion.js";
import { companionConsole } from "../idb/console.js";
import { DebugServer } from "../idb/debug-server.js";
import { developerOperations } from "../idb/developer.js";
import { companionFiles } from "../idb/files.js";
import { companionRecording } from "../idb/recording.js";
import { globalList } from "../idb/settings.js";
import { companionState } from "../idb/state.js";
import { streamVideo } from "../idb/video.js";
import { logOperations } from "../logs/operations.js";
import { companionLogs } from "../logs/sources.js";
import { takePicture } from "../screen/screenshot.js";
import { interaction } from "../shared/interaction.js";
import { RunningRecordings } from "../shared/recordings.js";

/** A device behind a companion that someone else runs: no simctl, and no files in common. */
export function openRemote(
  companion: Companion,
  { deviceId, identity, kind, name }: ReportedDevice,
  setup: DriverSetup,
): Device {
  const recordings = new RunningRecordings();
  const debugServer = new DebugServer(companion);
  const shared = interaction({
    companion,
    openConsole: (launch, ctx) => companionConsole(companion, launch, ctx),
    apps: companionApps(companion, { sharedFiles: false }),
    model: name,
    async keyboardSettings(ctx) {
      const AppleKeyboards = await globalList(companion, "AppleKeyboards", ctx);
      return AppleKeyboards
        ? { AppleKeyboards }
        : { AppleLanguages: await globalList(companion, "AppleLanguages", ctx) };
    },
  });
  const operations: Partial<Operations> = {
    ...shared.operations,
    ...companionFiles(companion),
    ...logOperations(companionLogs(companion)),
    ...crashOperations(identity ?? deviceId, companionCrashStore(companion)),
    ...companionState(companion),
    ...companionRecording(companion, recordings),
    ...developerOperations(companion, { sharedFiles: false }),
    debugServer: (request, ctx) => debugServer.request(request, ctx),
    streamVideo: (ctx, maxSide) => streamVideo(companion, ctx, maxSide),
  };
  if (kind === "iphone") {
    operations.screenshot = async (ctx) => ({ png: (await takePicture(companion, ctx)).png, scale: 1, turns: 0 });
  }
  return {
    operations,
    async probe(ctx) {
      await companion.read("describe", {}, ctx);
    },
    async rest(ctx) {
      shared.forgetHolder();
      await Promise.all([recordings.stopAll(ctx), debugServer.rest(ctx)]);
    },
    close: () => recordings.stopAll(setup).then(() => companion.close()),
  };
}
