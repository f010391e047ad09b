import { HandsetError } from "../../../../protocol/errors.js";
import type { StatusBar } from "../../../../protocol/models/device-state.js";
import { type Context, sleep } from "../../../runtime/context.js";
import { inTurn, sh } from "../adb/command.js";
import type { DeviceLink } from "../adb/link.js";
import type { Target } from "../target.js";
import { runUndoScript } from "../undo-scripts.js";

/** It sorts before the undo script of the setting that allows demo mode, and so is undone while that still holds. */
const DEMO_UNDO = "demo-mode";
const DEMO_ALLOWED = "sysui_demo_allowed";
/** Android's Wi-Fi icon has four steps where iOS's has three. */
const WIFI_LEVELS = [0, 1, 3, 4];
/** From here System UI hears of the setting some time after it is written, and its dump tells whether it has. */
const DEMO_DUMP_API = 31;
const ENTER_ATTEMPTS = 15;
const ENTER_RETRY_MS = 200;
const WHAT = "Setting the status bar";

function demo(command: string, extras: Record<string, string | number | undefined> = {}) {
  const given = Object.entries({ command, ...extras }).filter(([, value]) => value !== undefined);
  return sh`am broadcast -a com.android.systemui.demo ${given.map(([name, value]) => ["-e", name, String(value)])}`;
}

function demoCommands({ time, wifiBars, cellularBars, batteryLevel, batteryState }: StatusBar) {
  const plugged = batteryState && String(batteryState !== "discharging");
  const level = batteryLevel ?? (batteryState === "charged" ? 100 : undefined);
  return [
    time !== undefined && demo("clock", { hhmm: time.replace(":", "").padStart(4, "0") }),
    wifiBars !== undefined && demo("network", { wifi: "show", level: WIFI_LEVELS[wifiBars], fully: "true" }),
    cellularBars !== undefined && demo("network", { mobile: "show", level: cellularBars, fully: "true" }),
    (plugged !== undefined || level !== undefined) && demo("battery", { level, plugged }),
  ].filter((command) => command !== false);
}

/** A broadcast completes whether or not it was heeded. A System UI that has no such dump is taken at its word. */
async function untilInDemoMode(link: DeviceLink, ctx: Context): Promise<void> {
  const dump = sh`dumpsys activity service com.android.systemui/.SystemUIService DemoModeController`;
  for (let attempt = 0; attempt < ENTER_ATTEMPTS; attempt++) {
    if (!(await link.shell(dump, ctx)).stdout.includes("isInDemoMode=false")) return;
    await sleep(ENTER_RETRY_MS, ctx);
    await link.check(WHAT, demo("enter"), ctx);
  }
  const message = "System UI did not enter its demo mode. Switch on System UI demo mode in the developer options.";
  throw new HandsetError("action_failed", message);
}

export async function setStatusBar(
  { link, undoScripts, profile }: Target,
  overrides: StatusBar | null,
  ctx: Context,
): Promise<void> {
  if (!overrides) return void (await link.check(WHAT, runUndoScript(DEMO_UNDO), ctx));
  if (overrides.operatorName !== undefined) {
    throw new HandsetError("unsupported", "Android's status bar cannot show another operator name. Leave it out.");
  }
  const enter = [
    undoScripts.noteSetting("global", DEMO_ALLOWED),
    undoScripts.note(DEMO_UNDO, sh`echo ${demo("exit")}`),
    sh`settings put global ${DEMO_ALLOWED} 1`,
    demo("enter"),
  ];
  await link.check(WHAT, inTurn(enter), ctx);
  if (profile.apiLevel >= DEMO_DUMP_API) await untilInDemoMode(link, ctx);
  const commands = demoCommands(overrides);
  if (commands.length > 0) await link.check(WHAT, inTurn(commands), ctx);
}
