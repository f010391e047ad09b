import type { Core } from "../core.js";
import { createObservations } from "../resources/observations.js";
import type { Resource } from "../resources/resource.js";
import { createAppTextMarks } from "./app-text.js";
import { createAppTools } from "./apps/index.js";
import { createBuildTools } from "./build/index.js";
import { createDeveloperTools } from "./developer/index.js";
import { createDeviceTools } from "./devices/index.js";
import { createCrashReasons } from "./diagnostics/crash-reasons.js";
import { createDiagnosticTools } from "./diagnostics/index.js";
import { createFileTools } from "./files/index.js";
import { createInputTools } from "./input/index.js";
import { createLocationTools } from "./location/index.js";
import { createNavigationTools } from "./navigation/index.js";
import { createPlanTools } from "./plans/index.js";
import { createHistory } from "./plans/journal/index.js";
import { Histories } from "./plans/journal/journals.js";
import type { Toolbox } from "./runner.js";
import { createScreenTools } from "./screen/index.js";
import { createStateTools } from "./state/index.js";
import { createStorageTools } from "./storage/index.js";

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
    input: createInputTools(core),
    devices: createDeviceTools(core),
    apps: createAppTools(core),
    storage: createStorageTools(core),
    files: createFileTools(core),
    diagnostics: createDiagnosticTools(core),
    state: createStateTools(core),
    location: createLocationTools(core),
    build: createBuildTools(core),
    developer: createDeveloperTools(core),
  };
  const all = Object.values(groups);
  return {
    handlers: {
      ...groups.plans.tools,
      ...groups.navigation.tools,
      ...groups.screen.tools,
      ...groups.input.tools,
      ...groups.devices.tools,
      ...groups.apps.tools,
      ...groups.storage.tools,
      ...groups.files.tools,
      ...groups.diagnostics.tools,
      ...groups.state.tools,
      ...groups.location.tools,
      ...groups.build.tools,
      ...groups.developer.tools,
    },
    admit: all.flatMap(({ admit }) => admit ?? []),
    around: all.flatMap(({ around }) => around ?? []),
    resources: all.flatMap(({ resources }) => resources ?? []),
    async stop() {
      await Promise.all(all.map((group) => group.stop?.()));
    },
  };
}
