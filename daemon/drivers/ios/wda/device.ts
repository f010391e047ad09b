import type { Context } from "../../../runtime/context.js";
import type { DriverSetup } from "../../driver.js";
import type { Operations } from "../../operations.js";
import { LaunchedApp } from "../screen/launched-app.js";
import { type AppObserver, launchOperations } from "../shared/apps.js";
import { isRunning, wdaApps } from "./apps.js";
import type { RunnerBuilds } from "./builds.js";
import type { THROUGH_WDA } from "./capabilities.js";
import { WdaClient } from "./client.js";
import { gestureOperations } from "./gestures.js";
import type { RunnerHost } from "./launch.js";
import { activeApp } from "./queries.js";
import { WdaReader } from "./reader.js";
import type { Runner } from "./runner.js";
import { stateOperations } from "./state.js";
import { SupervisedRunner } from "./supervised.js";
import { textOperations } from "./text.js";
import { videoOperations } from "./video/index.js";

export interface WdaDevice {
  client: WdaClient;
  operations: Pick<Operations, (typeof THROUGH_WDA)[number]>;
  /** To be told of what simctl or devicectl does to apps. */
  observer: AppObserver;
  rest(ctx: Context): Promise<void>;
  close(): Promise<void>;
}

/** What a runner can do, the same on a phone, a simulator and one that its user has named. It does no I/O until used. */
export function openWda(runner: Runner, setup: DriverSetup): WdaDevice {
  const client = new WdaClient(runner, setup);
  const launched = new LaunchedApp((appId, ctx) => isRunning(client, appId, ctx));
  const reader = new WdaReader(client, launched);
  const state = stateOperations(client);
  const video = videoOperations(client, setup);
  const apps = wdaApps(client);
  const observer: AppObserver = {
    launched(appId) {
      launched.watch(appId);
      reader.forget();
    },
    stopping(appId) {
      launched.unwatch(appId);
      reader.forget();
    },
    leaving: () => reader.forget(),
    installed: (appId) => observer.stopping(appId),
  };
  return {
    client,
    observer,
    operations: {
      ...gestureOperations(client, reader),
      ...textOperations(client, reader),
      ...state.operations,
      ...video.operations,
      ...launchOperations(apps, observer),
      readScreen: (_options, ctx) => reader.read(ctx),
      foregroundApp: async (ctx) => ({ appId: (await activeApp(client, ctx)).bundleId }),
    },
    async rest(ctx) {
      launched.unwatch();
      reader.forget();
      await state.rest(ctx).finally(() => runner.rest());
    },
    close: () => video.finish().then(() => client.close()),
  };
}

/** The same, on a runner that handset builds and starts. `onStarted` hears why a start failed, or undefined. */
export function openSupervised(
  host: RunnerHost,
  builds: RunnerBuilds,
  setup: DriverSetup,
  onStarted: (failure: string | undefined) => void,
): WdaDevice & Pick<Operations, "updateService"> {
  const runner = new SupervisedRunner(host, builds, setup, onStarted);
  return {
    ...openWda(runner, setup),
    async updateService(ctx) {
      await runner.restart(ctx);
      return { status: "restarted" };
    },
  };
}
