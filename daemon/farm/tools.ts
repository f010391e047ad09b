import type { ToolSpec } from "../../protocol/define.js";
import { HandsetError } from "../../protocol/errors.js";
import { type ToolName, tools } from "../../protocol/tools/index.js";

/** Of the tools that take no turn on a device, those that a worker runs for a user. Any other is for its own machine. */
const ALSO_ON_WORKERS: readonly ToolName[] = [
  "listDevices",
  "listDeviceImages",
  "startDevice",
  "killDevice",
  "executePlan",
  "criticalSection",
  "annotateHistory",
  "exportPlan",
  "getHistory",
  "getNavigationGraph",
  "listHistories",
  "listRecordings",
  "writeTerminal",
  "resizeTerminal",
];

const REASONS: Partial<Record<ToolName, string>> = {
  debugServer: "lldb would have to reach a port and the app's files on the worker",
};

export function runsOnWorkers(tool: ToolName): boolean {
  const { needs }: ToolSpec = tools[tool];
  return !(tool in REASONS) && (needs !== undefined || ALSO_ON_WORKERS.includes(tool));
}

export function notOverFarm(name: string, worker: string): HandsetError {
  const reason = REASONS[name as ToolName] ?? "it works only on the machine that has the device";
  return new HandsetError(
    "unsupported",
    `${name} cannot be used over the farm: ${reason}. Run it on ${worker} itself.`,
  );
}
