import type { z } from "zod";
import { appTools } from "./apps.js";
import { backupTools } from "./backups.js";
import { buildTools } from "./build.js";
import { developerTools } from "./developer.js";
import { deviceTools } from "./devices.js";
import { diagnosticTools } from "./diagnostics.js";
import { fileTools } from "./files.js";
import { flickerTools } from "./flicker.js";
import { flowTools } from "./flows.js";
import { inputTools } from "./input.js";
import { locationTools } from "./location.js";
import { navigationTools } from "./navigation.js";
import { networkTools } from "./network.js";
import { planTools } from "./plans.js";
import { screenTools } from "./screen.js";
import { stateTools } from "./state.js";
import { storageTools } from "./storage.js";
import { webTools } from "./web.js";

export type Tools = typeof deviceTools &
  typeof screenTools &
  typeof inputTools &
  typeof appTools &
  typeof storageTools &
  typeof fileTools &
  typeof diagnosticTools &
  typeof flickerTools &
  typeof stateTools &
  typeof networkTools &
  typeof locationTools &
  typeof navigationTools &
  typeof planTools &
  typeof flowTools &
  typeof backupTools &
  typeof buildTools &
  typeof webTools &
  typeof developerTools;

export const tools: Tools = {
  ...deviceTools,
  ...screenTools,
  ...inputTools,
  ...appTools,
  ...storageTools,
  ...fileTools,
  ...diagnosticTools,
  ...flickerTools,
  ...stateTools,
  ...networkTools,
  ...locationTools,
  ...navigationTools,
  ...planTools,
  ...flowTools,
  ...backupTools,
  ...buildTools,
  ...webTools,
  ...developerTools,
};

export type ToolName = keyof Tools;
export type ToolArguments<Name extends ToolName> = z.input<Tools[Name]["input"]>;
export type ToolOutput<Name extends ToolName> = z.output<Tools[Name]["output"]>;

export function isToolName(name: string): name is ToolName {
  return Object.hasOwn(tools, name);
}
