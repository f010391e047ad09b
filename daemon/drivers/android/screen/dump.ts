import { randomUUID } from "node:crypto";
import { HandsetError } from "../../../../protocol/errors.js";
import type { Bounds } from "../../../../protocol/models/screen.js";
import { type Context, sleep } from "../../../runtime/context.js";
import { sh } from "../adb/command.js";
import { type DeviceLink, excerpt, type ShellResult } from "../adb/link.js";
import { KEEP_ROTATION, type LeaseSettings } from "../server/lease-settings.js";
import { findHierarchy } from "./hierarchy.js";
import { parseBars, parseKeyboard } from "./window-state.js";

const ATTEMPTS = 4;
const RETRY_MS = 150;
/** `uiautomator dump` reads only after this long with no accessibility event. */
const QUIET_MS = 1000;

export interface Reading {
  xml: string;
  /** Where the keyboard and the system's bars take touches, when `xml` leaves out their windows. */
  keyboard?: Bounds;
  bars?: Bounds[];
  /** For how long the device had heard of no change on its screen. */
  quietMs?: number;
}

function explain({ stdout, stderr }: ShellResult): { message: string; transient: boolean } {
  const output = stdout + stderr;
  if (output.includes("could not get idle state")) {
    const message =
      "uiautomator waited 10 s for the screen to stop changing, and gave up. Pause the animation or video, or use " +
      "the on-device server (android.fastPath in config.json), which does not wait.";
    return { message, transient: false };
  }
  if (/already registered|^Killed/m.test(output)) {
    const message =
      "Another tool, such as Appium, Maestro or an instrumented test, holds the device's one UiAutomation " +
      "connection. Stop that tool, then retry.";
    // A holder that has just been stopped takes a moment to let go.
    return { message, transient: true };
  }
  const message = `uiautomator gave no screen: ${excerpt(stderr, stdout)}. Check that the display is on, then retry.`;
  return { message, transient: true };
}

/**
 * One call to the device. `uiautomator` exits 0 after failing, leaves an old file in place, and on some phones fails
 * after succeeding, so each dump has a fresh file and is judged only by its XML. It leaves out the windows of the
 * keyboard and the bars, which are asked for in the same call.
 */
export async function dumpScreen(link: DeviceLink, settings: LeaseSettings, ctx: Context): Promise<Reading> {
  for (let attempt = 1; ; attempt++) {
    const file = `/data/local/tmp/handset-${randomUUID()}.xml`;
    const print = sh`[ -f ${file} ] && { cat ${file}; rm ${file}; dumpsys window windows; }`;
    const command = sh`uiautomator dump ${file}; ${KEEP_ROTATION}; ${print}`;
    const result = await settings.prepared(command, (whole) => link.shell(whole, ctx));
    const xml = findHierarchy(result.stdout);
    if (xml) {
      const windows = result.stdout.slice(result.stdout.lastIndexOf("</hierarchy>"));
      return { xml, keyboard: parseKeyboard(windows), bars: parseBars(windows), quietMs: QUIET_MS };
    }
    const { message, transient } = explain(result);
    if (!transient || attempt === ATTEMPTS) throw new HandsetError("screen_unreadable", message);
    ctx.note(message);
    await sleep(RETRY_MS * attempt, ctx);
  }
}
