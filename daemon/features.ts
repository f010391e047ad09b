import { appTools } from "../protocol/tools/apps.js";
import { buildTools } from "../protocol/tools/build.js";
import { developerTools } from "../protocol/tools/developer.js";
import { deviceTools } from "../protocol/tools/devices.js";
import { diagnosticTools } from "../protocol/tools/diagnostics.js";
import { fileTools } from "../protocol/tools/files.js";
import { flickerTools } from "../protocol/tools/flicker.js";
import { flowTools } from "../protocol/tools/flows.js";
import { inputTools } from "../protocol/tools/input.js";
import { locationTools } from "../protocol/tools/location.js";
import { networkTools } from "../protocol/tools/network.js";
import { stateTools } from "../protocol/tools/state.js";
import { webTools } from "../protocol/tools/web.js";
import type { Core } from "./calls/core.js";
import { onFirstCall } from "./calls/first-call.js";
import type { Resource } from "./calls/resource.js";
import type { Toolbox } from "./calls/runner.js";
import { Histories } from "./history/histories.js";
import { createHistory } from "./history/index.js";
import { createObservations } from "./resources/observations.js";
import { createAppTextMarks } from "./results/app-text.js";
import { createCrashReasons } from "./results/crash-reasons.js";
import { createAppTools } from "./tools/apps/index.js";
import { createBackupTools } from "./tools/backups/index.js";
import { createBuildTools } from "./tools/build/index.js";
import { createDeveloperTools } from "./tools/developer/index.js";
import { createDeviceTools } from "./tools/devices/index.js";
import { createDiagnosticTools } from "./tools/diagnostics/index.js";
import { createFileTools } from "./tools/files/index.js";
import { createFlickerTools } from "./tools/flicker/index.js";
import { createFlowTools } from "./tools/flows/index.js";
import { createInputTools } from "./tools/input/index.js";
import { createLocationTools } from "./tools/location/index.js";
import { createNavigationTools } from "./tools/navigation/index.js";
import { createPlanTools } from "./tools/plans/index.js";
import { createScreenTools } from "./tools/screen/index.js";
import { createStateTools } from "./tools/state/index.js";
import { createStorageTools } from "./tools/storage/index.js";
import { createWebTools } from "./tools/web/index.js";

export interface Features extends Toolbox {
  resources: Resource[];
  stop(): Promise<void>;
}

/** Every group of tools. Their order is the order in which their `around` steps nest, outermost first. */
export function createFeatures(core: Core): Features {
  const histories = new Histories(core);
  const groups = {
    history: createHistory(core, histories),
    plans: createPlanTools(core, histories),
    navigation: createNavigationTools(core),
    observations: createObservations(core),
    appText: createAppTextMarks(),
    crashReasons: createCrashReasons(),
    screen: createScreenTools(core),
    input: onFirstCall(inputTools, () => createInputTools(core)),
    flows: onFirstCall(flowTools, () => createFlowTools(core)),
    devices: onFirstCall(deviceTools, () => createDeviceTools(core)),
    apps: onFirstCall(appTools, () => createAppTools(core)),
    storage: createStorageTools(core),
    files: onFirstCall(fileTools, () => createFileTools(core)),
    diagnostics: onFirstCall(diagnosticTools, () => createDiagnosticTools(core)),
    flicker: onFirstCall(flickerTools, () => createFlickerTools(core)),
    state: onFirstCall({ ...stateTools, ...networkTools }, () => createStateTools(core)),
    location: onFirstCall(locationTools, () => createLocationTools(core)),
    backups: createBackupTools(core),
    build: onFirstCall(buildTools, () => createBuildTools(core)),
    web: onFirstCall(webTools, () => createWebTools(core)),
    developer: onFirstCall(developerTools, () => createDeveloperTools(core)),
  };
  const all = Object.values(groups);
  return {
    handlers: {
      ...groups.plans.tools,
      ...groups.navigation.tools,
      ...groups.screen.tools,
      ...groups.input.tools,
      ...groups.flows.tools,
      ...groups.devices.tools,
      ...groups.apps.tools,
      ...groups.storage.tools,
      ...groups.files.tools,
      ...groups.diagnostics.tools,
      ...groups.flicker.tools,
      ...groups.state.tools,
      ...groups.location.tools,
      ...groups.backups.tools,
      ...groups.build.tools,
      ...groups.web.tools,
      ...groups.developer.tools,
    },
    get farm() {
      return core.farm;
    },
    admit: all.flatMap(({ admit }) => admit ?? []),
    around: all.flatMap(({ around }) => around ?? []),
    resources: all.flatMap(({ resources }) => resources ?? []),
    async stop() {
      await Promise.all(all.map((group) => group.stop?.()));
    },
  };
}
