import { convertImage, encodePng } from "../../../../host/images/convert.js";
import { ALREADY_REGISTERED, connectAutomation, waitForIdle } from "../automation.js";
import { type FakeDevice, KEYBOARD_APP } from "../device.js";
import { dumpXml } from "../hierarchy.js";
import { serverCommands } from "../on-device-server.js";
import { pictureOf } from "../picture.js";
import { type DeviceCommand, optionIn } from "../shims.js";
import { type Window, windowsOf } from "../windows.js";

const DARK_DISPLAY = "4619827259835644672";
const LIT_DISPLAY = "4619827551948147201";
const DARK_PICTURE = { width: 8, height: 8, data: Buffer.alloc(8 * 8 * 4) };

function focusLines({ player, apiLevel }: FakeDevice) {
  const { front, prompts } = player.apps;
  const own = { appId: front.appId, activity: front.visit.name.startsWith(".") ? front.visit.name : ".MainActivity" };
  const { appId, activity } = prompts.showing?.activity ? prompts.showing : own;
  const record = `ActivityRecord{1f72345 u0 ${appId}/${activity} t12}`;
  const app = apiLevel < 29 ? `AppWindowToken{5cd8eb9 token=Token{a45c880 ${record}}}` : record;
  return `  mCurrentFocus=Window{50f2217 u0 ${appId}/${appId}.MainActivity}\n  mFocusedApp=${app}\n`;
}

function windowEntry({ apiLevel }: FakeDevice, { name, root, region }: Omit<Window, "kind">, visible: boolean) {
  const { left, top, right, bottom } = root.bounds;
  const frame = `[${left},${top}][${right},${bottom}]`;
  const boxes = region ? `(${region.left},${region.top},${region.right},${region.bottom})` : "";
  return [
    `Window{fef5a49 u0 ${name}}:`,
    "    mDisplayId=0 mSession=Session{205986b 1436:u0a10113}",
    `    mOwnerUid=10149 showForAllUsers=false package=${root.appId} appop=NONE`,
    ...(region === undefined ? [] : [`    touchable region=SkRegion(${boxes})`]),
    `    mHasSurface=${visible} isReadyForDisplay()=${visible}`,
    apiLevel >= 33 ? `    Frames: parent=${frame} frame=${frame} last=${frame}` : `    mFrame=${frame} last=${frame}`,
    ...(apiLevel >= 28 ? [`    isVisible=${visible}`] : []),
  ].join("\n");
}

function windowEntries(device: FakeDevice) {
  const scene = device.player.scene();
  const entries = windowsOf(device, scene).map((window) => windowEntry(device, window, true));
  if (!scene.keyboard) {
    const region = { left: 0, top: 2274, right: 1080, bottom: 2400 };
    const root = { appId: KEYBOARD_APP, bounds: region };
    entries.splice(2, 0, windowEntry(device, { name: "InputMethod", root, region }, false));
  }
  return entries.map((entry, index) => `  Window #${index} ${entry}`);
}

export const screenCommands: Record<string, DeviceCommand> = {
  ...serverCommands,

  async "uiautomator dump"(args, io) {
    const { device, out, err, signal } = io;
    const path = args.find((arg) => !arg.startsWith("--")) ?? "/sdcard/window_dump.xml";
    if (device.automation || device.faults.automationHeld) {
      err(`${ALREADY_REGISTERED}\nKilled \n`);
      return 137;
    }
    const fault = device.faults.dumps?.shift();
    const disconnect = connectAutomation("dump", io);
    const isIdle = fault !== "neverIdle" && (await waitForIdle(device, device.faults.idleMs ?? 1000, 10_000, signal));
    const whole = isIdle && (device.faults.capture ?? dumpXml(device, await device.player.read()));
    disconnect();
    if (!isIdle) return err("ERROR: could not get idle state.\n");
    if (fault === "nullRoot" || !whole) return err("ERROR: null root node returned by UiTestAutomationBridge.\n");
    const xml = fault === "cutShort" ? whole.slice(0, whole.length / 2) : whole;
    if (path === "/dev/tty") out(xml);
    else if (fault !== "noFile") device.write(path, xml);
    out(`UI hierchary dumped to: ${path}\n`);
    if (fault !== "miui") return 0;
    err("java.io.FileNotFoundException: /data/system/theme_config/theme_compatibility.xml: open failed: ENOENT\n");
    return 1;
  },

  async screencap(args, { device, out, err }) {
    const display = optionIn(args, "-d");
    if (device.faults.foldable && display === undefined && device.apiLevel >= 34) {
      // On stdout, since `exec:` would put both streams on one terminal in the order they were written.
      out(
        "[Warning] Multiple displays were found, but no display id was specified! Defaulting to the first display found\n",
      );
    }
    if (display !== undefined && display !== LIT_DISPLAY && display !== DARK_DISPLAY) {
      err("Failed to take screenshot. Status: -2\n");
      return 1;
    }
    const dark = device.faults.foldable && display !== LIT_DISPLAY;
    const png = await (dark ? encodePng(DARK_PICTURE) : pictureOf(device));
    out(device.faults.picturesUpsideDown ? (await convertImage(png, { turns: 2 })).data : png);
  },

  "cmd display get-displays"(_args, { device, out, err }) {
    if (device.apiLevel < 33) return err("Unknown command: get-displays\n");
    out(
      `Displays:\nDisplay id 0: DisplayInfo{"Built-in Screen", displayId 0, state ON, uniqueId "local:${LIT_DISPLAY}"}\n`,
    );
  },

  "dumpsys display"(_args, { out }) {
    const viewport = (id: string, active: boolean) =>
      `DisplayViewport{type=INTERNAL, valid=true, isActive=${active}, displayId=0, uniqueId='local:${id}'}`;
    out(`  mViewports=[${viewport(DARK_DISPLAY, false)}, ${viewport(LIT_DISPLAY, true)}]\n`);
  },

  "dumpsys SurfaceFlinger --display-id"(_args, { device, out }) {
    const ids = device.faults.foldable ? [DARK_DISPLAY, LIT_DISPLAY] : [LIT_DISPLAY];
    out(
      ids.map((id, port) => `Display ${id} (HWC display ${port}): port=${port} pnpId=GGL displayName="EMU"\n`).join(""),
    );
  },

  "dumpsys window displays"(_args, { device, out }) {
    const sides = [device.screen.width, device.screen.height];
    const current = (device.player.rotation % 2 === 0 ? sides : sides.toReversed()).join("x");
    out(
      "WINDOW MANAGER DISPLAY CONTENTS (dumpsys window displays)\n" +
        `    init=${sides.join("x")} ${device.screen.dpi}dpi cur=${current} app=${current}\n` +
        (device.apiLevel >= 29 ? focusLines(device) : ""),
    );
  },

  "dumpsys window windows"(_args, { device, out }) {
    out(
      [
        "WINDOW MANAGER WINDOWS (dumpsys window windows)",
        ...windowEntries(device),
        device.apiLevel < 29 ? focusLines(device) : "",
      ].join("\n"),
    );
  },

  "dumpsys window InputMethod": (_args, { device, out }) =>
    out(`${windowEntries(device).find((entry) => entry.includes(" InputMethod}"))}\n`),

  "wm size"(_args, { device: { faults, screen }, out }) {
    out(`Physical size: ${screen.width}x${screen.height}\n`);
    if (faults.overrideSize) out(`Override size: ${faults.overrideSize}\n`);
  },

  "wm density": (_args, { device, out }) => out(`Physical density: ${device.screen.dpi}\n`),
};
