import { join } from "node:path";
import { checkCompanionFit } from "../../../../host/toolchains/xcode.js";
import { HandsetError } from "../../../../protocol/errors.js";
import { backgroundContext, type Context, within } from "../../../runtime/context.js";
import type { Device, DriverSetup } from "../../driver.js";
import type { Launch } from "../../operations/apps.js";
import type { Operations } from "../../operations.js";
import { hostContainerOperations } from "../../shared/host-container.js";
import type { Transcript } from "../../transcript/transcript.js";
import { withWebViews } from "../../web/index.js";
import { simulatorPages } from "../../web/webkit/devices.js";
import { crashOperations } from "../crashes/operations.js";
import { hostCrashStore } from "../crashes/stores.js";
import { companionApps } from "../idb/apps.js";
import type { Endpoint } from "../idb/client.js";
import { Companion, type RunningCompanion } from "../idb/companion.js";
import { companionConsole } from "../idb/console.js";
import { DebugServer } from "../idb/debug-server.js";
import { developerOperations } from "../idb/developer.js";
import type { CompanionProcesses } from "../idb/processes.js";
import { companionState } from "../idb/state.js";
import { streamVideo } from "../idb/video.js";
import type { KeyboardSettings } from "../input/keys.js";
import { logOperations } from "../logs/operations.js";
import { simctlLogs } from "../logs/sources.js";
import type { AppBackend } from "../shared/apps.js";
import { interaction } from "../shared/interaction.js";
import { readPlistFile } from "../shared/plists.js";
import { RunningRecordings } from "../shared/recordings.js";
import { appDataOperations } from "../simctl/app-data.js";
import { dataContainer, simctlApps } from "../simctl/apps.js";
import { simctlConsole } from "../simctl/console.js";
import type { ListedSimulator } from "../simctl/listing.js";
import { Pasteboard } from "../simctl/pasteboard.js";
import type { Recorders } from "../simctl/recorders.js";
import { simctlRecording } from "../simctl/recording.js";
import { simctlScreenshot } from "../simctl/screenshot.js";
import { openShell } from "../simctl/shell.js";
import type { SimulatorRef } from "../simctl/simctl.js";
import { simctlState } from "../simctl/state.js";
import type { RunnerBuilds } from "../wda/builds.js";
import { openSupervised } from "../wda/device.js";
import { noCompanion, type SimulatorAutomation } from "./automation.js";
import { simulatorHost, withWda } from "./runner.js";

export interface SimulatorSetup extends SimulatorRef {
  setup: DriverSetup;
  listed: ListedSimulator;
  processes: CompanionProcesses;
  recorders: Recorders;
  transcript?: Transcript;
  interceptor?: Endpoint["interceptor"];
  automation: SimulatorAutomation;
  builds: RunnerBuilds;
  /** Hears why its WebDriverAgent failed to start, or undefined. */
  onRunnerStarted(failure: string | undefined): void;
  /** Resolves once the simulator has finished booting. Rejects when it is not running. */
  awaitUsable(ctx: Context): Promise<void>;
}

async function startCompanion(simulator: SimulatorSetup, ctx: Context): Promise<RunningCompanion> {
  const { setup, simctl, udid, processes, automation } = simulator;
  const program = automation.companionProgram();
  if (!program) throw new HandsetError("missing_program", noCompanion(setup));
  // The last companion may have gone in a reboot that no listing saw.
  await simulator.awaitUsable(ctx);
  const running = await processes.start(program, { udid, set: simctl.set }, ctx);
  const released = new AbortController();
  const inputProblem = within(backgroundContext(setup, released.signal), { timeoutMs: 30_000 }, ({ signal }) =>
    checkCompanionFit({ xcrun: simctl.xcrun, companion: program }, { env: setup.env, signal, observe: simctl.observe }),
  ).then(
    ({ problem }) => problem,
    () => undefined,
  );
  return {
    endpoint: { ...running.endpoint, interceptor: simulator.interceptor },
    inputProblem,
    async release() {
      released.abort();
      await Promise.all([running.release(), inputProblem]);
    },
  };
}

// Unconfirmed: the file and its keys are from published scripts. How soon it follows a change has no source.
/** From the file, which costs no process, so that a keyboard added a moment ago counts. */
async function keyboardSettings({ listed: { dataPath }, transcript }: SimulatorSetup): Promise<KeyboardSettings> {
  if (!dataPath) return {};
  const file = "Library/Preferences/.GlobalPreferences.plist";
  const { AppleKeyboards, AppleLanguages }: KeyboardSettings = await readPlistFile(join(dataPath, file)).catch(
    () => ({}),
  );
  const settings = { AppleKeyboards, AppleLanguages };
  transcript?.ask({ via: "file", request: file })({ body: settings });
  return settings;
}

/** Only a launch by the companion turns the name of a dylib that it has installed into a path. */
function namesInstalledDylib({ env }: Launch): boolean {
  return env?.DYLD_INSERT_LIBRARIES?.split(":").some((entry) => entry !== "" && !entry.includes("/")) ?? false;
}

/** A running simulator of this Mac: simctl and its files where they can, and a companion of our own for the rest. */
export function openSimulator(simulator: SimulatorSetup): Device & { companion: Companion } {
  const { listed, setup, udid, automation, builds } = simulator;
  const wda = openSupervised(simulatorHost(simulator, simulator.awaitUsable), builds, setup, simulator.onRunnerStarted);
  const companion = new Companion(setup, (ctx) => startCompanion(simulator, ctx));
  const pasteboard = new Pasteboard(simulator, setup.home);
  const recordings = new RunningRecordings();
  const debugServer = new DebugServer(companion);
  const bySimctl = simctlApps(simulator);
  const byCompanion = companionApps(companion, { sharedFiles: true });
  const apps: AppBackend = {
    ...bySimctl,
    // The companion debugs only what it has installed itself.
    install: (app, ctx) => (app.debuggable ? byCompanion : bySimctl).install(app, ctx),
    launchApp: (launch, ctx) => (namesInstalledDylib(launch) ? byCompanion : bySimctl).launchApp(launch, ctx),
  };
  const shared = interaction({
    companion,
    apps,
    openConsole: (launch, ctx) =>
      namesInstalledDylib(launch) ? companionConsole(companion, launch, ctx) : simctlConsole(simulator, launch, ctx),
    pasteboard,
    alsoTell: wda.observer,
    model: listed.model ?? listed.name,
    keyboardSettings: () => keyboardSettings(simulator),
  });
  const stateByCompanion = companionState(companion);
  const operations: Partial<Operations> = {
    ...shared.operations,
    ...appDataOperations(simulator, shared.operations.terminateApp),
    ...hostContainerOperations({ container: (appId, ctx) => dataContainer(simulator, appId, ctx) }),
    ...logOperations(simctlLogs(simulator)),
    ...crashOperations(udid, hostCrashStore(setup.env)),
    ...stateByCompanion,
    ...simctlState(simulator, () => (automation.companionProgram() ? stateByCompanion : undefined)),
    ...simctlRecording(simulator, recordings, bySimctl),
    ...developerOperations(companion, { sharedFiles: true }),
    debugServer: (request, ctx) => debugServer.request(request, ctx),
    openShell: (shell, ctx) => openShell(simulator, shell, ctx),
    streamVideo: (ctx, maxSide) => streamVideo(companion, ctx, maxSide),
    screenshot: (ctx) =>
      automation.companionProgram() ? shared.operations.screenshot(ctx) : simctlScreenshot(simulator, ctx),
    readClipboard: (ctx) => pasteboard.read(ctx),
    writeClipboard: (text, ctx) => pasteboard.write(text, ctx),
    async updateService(ctx) {
      companion.discard();
      await companion.link(ctx);
      return { status: "restarted" };
    },
  };
  const device: Device & { companion: Companion } = {
    companion,
    operations: withWda(operations, wda, simulator),
    async probe(ctx) {
      if (automation.companionProgram() && !automation.wdaReason) await companion.read("describe", {}, ctx);
      else await simulator.awaitUsable(ctx);
    },
    async rest(ctx) {
      shared.forgetHolder();
      await Promise.all([recordings.stopAll(ctx), debugServer.rest(ctx), pasteboard.restore(ctx), wda.rest(ctx)]);
    },
    async close() {
      await recordings.stopAll(setup);
      await Promise.all([companion.close(), wda.close()]);
    },
  };
  return withWebViews(device, simulatorPages(simulator, setup), setup);
}
