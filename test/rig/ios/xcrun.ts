import { existsSync } from "node:fs";
import { findProgram } from "../../../host/processes/programs.js";
import { simulatorsOf } from "../wda/simulators.js";
import { xcodebuild } from "../wda/xcodebuild.js";
import { Exit, type Invocation } from "./invocation.js";
import type { Mac } from "./mac.js";
import type { Call } from "./options.js";
import { appCommands } from "./simctl/apps.js";
import { booted, type Subcommands } from "./simctl/command.js";
import { deviceCommands } from "./simctl/devices.js";
import { devicectlPasteboard, pasteboardCommands } from "./simctl/pasteboard.js";
import { xctrace } from "./simctl/recording.js";
import { spawnCommand } from "./simctl/spawn.js";
import { stateCommands } from "./simctl/state.js";
import { requireXcodeTool } from "./system-tools.js";

const subcommands: Subcommands = {
  ...deviceCommands,
  ...appCommands,
  ...spawnCommand,
  ...stateCommands,
  ...pasteboardCommands,
  getenv(command) {
    const { inspectorSocket } = booted(command).conditions;
    return command.args[1] === "RWI_LISTEN_SOCKET" && inspectorSocket ? `${inspectorSocket}\n` : "";
  },
};

/** Records a program's call, and ends the program if a fault says so. */
export async function enter(mac: Mac, process: Invocation, call: Call) {
  const fault = await mac.enter(call);
  if (!fault || (fault.stdout ?? fault.stderr ?? fault.exit) === undefined) return;
  process.stdout(fault.stdout ?? "");
  throw new Exit(fault.exit ?? 0, fault.stderr);
}

async function simctl(mac: Mac, process: Invocation, words: string[]) {
  const set = words[0] === "--set" ? words[1] : undefined;
  const [name, ...args] = words.slice(set === undefined ? 0 : 2);
  const deviceId = args.find((arg) => mac.simulators.has(arg));
  await enter(mac, process, { name: `simctl ${name}${name === "spawn" ? ` ${args[1]}` : ""}`, deviceId, args: words });
  requireXcodeTool(mac, "simctl");
  if (set !== undefined && !existsSync(set)) throw new Exit(1, `Provided set path does not exist: ${set}\n`);
  if (!subcommands[name]) throw new Exit(1, `Unrecognized subcommand: ${name}\n`);
  return subcommands[name]({ mac, process, set, args });
}

/** Xcode's tools. Each returns what it prints, or throws `Exit`. Any other is looked for on PATH. */
const tools: Record<string, (mac: Mac, process: Invocation, args: string[]) => unknown> = { simctl, xctrace };

export async function xcrun(mac: Mac, process: Invocation) {
  const [tool, ...args] = process.args;
  if (tool === "xctrace") await enter(mac, process, { name: tool, args });
  if (tools[tool]) return tools[tool](mac, process, args);
  await enter(mac, process, { name: tool, args });
  if (tool === "xcodebuild" && args.join() === "-version") return `Xcode ${mac.xcode}\nBuild version 17E192\n`;
  if (tool === "xcodebuild" && args.includes("WebDriverAgentRunner"))
    return xcodebuild(simulatorsOf(mac), process, args);
  if (tool === "devicectl" && args[1] === "pasteboard") return devicectlPasteboard({ mac, process, args });
  const path = findProgram(tool, process.env);
  if (!path) throw new Exit(72, `xcrun: error: unable to find utility "${tool}", not a developer tool or in PATH\n`);
  process.handOver(path, args);
  await process.gone;
}
