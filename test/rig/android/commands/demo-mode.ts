import type { FakeDevice } from "../device.js";
import type { DeviceCommand } from "../shims.js";

/** From here System UI learns of the setting through an observer, some time after it is written, and has a dump. */
const CONTROLLER_API = 31;

let entered = false;
let commandsSinceAllowed = 0;

function isAllowed({ settings, apiLevel, faults }: FakeDevice) {
  const missed = apiLevel < CONTROLLER_API ? 0 : (faults.demoCommandsMissed ?? 0);
  commandsSinceAllowed = settings.get("global/sysui_demo_allowed") === "1" ? commandsSinceAllowed + 1 : 0;
  return commandsSinceAllowed > missed;
}

export function demoCommand(device: FakeDevice, { command, hhmm, level, plugged, wifi, mobile }) {
  if (!isAllowed(device)) return;
  const { player } = device;
  entered = command !== "exit";
  if (!entered) player.statusBar = {};
  const bar = player.statusBar;
  if (hhmm?.length === 4) bar.time = `${Number(hhmm.slice(0, 2))}:${hhmm.slice(2)}`;
  if (wifi === "show") bar.wifiBars = Math.round((Number(level) * 3) / 4);
  if (mobile === "show") bar.cellularBars = Number(level);
  if (command === "battery" && level) bar.batteryLevel = Number(level);
  if (plugged) bar.batteryState = plugged === "true" ? "charging" : "discharging";
}

export const demoModeCommands: Record<string, DeviceCommand> = {
  "dumpsys activity service"([service, part], { device, out }) {
    out(`SERVICE ${service} 5e1f0c2 pid=912\n  Client:\n`);
    if (device.apiLevel < CONTROLLER_API || part !== "DemoModeController") return;
    out(`    DemoModeController state -\n      isInDemoMode=${entered}\n`);
  },
};
