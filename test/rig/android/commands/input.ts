import type { Player } from "../../../../daemon/drivers/virtual/app/index.js";
import { flatten } from "../../../../daemon/drivers/virtual/app/view.js";
import type { DeviceCommand } from "../shims.js";
import { apart, strokeOf, swipe, type Touch, tap } from "../touch.js";

const BUTTONS = {
  3: "home",
  4: "back",
  24: "volume_up",
  25: "volume_down",
  26: "power",
  82: "menu",
  187: "recent",
  23: "dpad_center",
  85: "media_play_pause",
  276: "lock",
};
const KEYS = {
  19: "arrow_up",
  20: "arrow_down",
  21: "arrow_left",
  22: "arrow_right",
  61: "tab",
  62: "space",
  66: "enter",
  67: "backspace",
  111: "escape",
  112: "delete",
};
export const INPUT_FORBIDDEN =
  "java.lang.SecurityException: Injecting input events requires the caller (or the source of the instrumentation, if any) to have the INJECT_EVENTS permission.";
const LONG_PRESS_MS = 400;
const META_BY_KEY = { 59: 0x1, 113: 0x1000 };

/** Like a real device, it ignores a code that it does not know. */
export function pressKeyCode(player: Player, code: number, meta = 0) {
  if (code === 29 && meta & 0x1000) player.selectAll();
  else if (code === 61 && meta & 0x1) player.imeAction("previous");
  else if (BUTTONS[code]) player.pressButton(BUTTONS[code]);
  else if (KEYS[code]) player.pressKey(KEYS[code]);
}

const point = (x: string, y: string) => ({ x: Number(x), y: Number(y) });
const firstTaps = new Set<number>();

/** What `input motionevent` has sent since its finger came down. */
let touches: Touch[] = [];

/** Like the boxes of a code, a field of one character passes the focus on once it is full. */
function typeOnKeys(player: Player, text: string) {
  const isBox = () => flatten(player.scene().roots).find(({ focused }) => focused)?.source?.spec.maxLength === 1;
  let typed = 0;
  for (; typed < text.length && isBox(); typed++) {
    player.type(text[typed]);
    player.pressKey("tab");
  }
  if (typed < text.length) player.type(text.slice(typed));
}

const commands: Record<string, DeviceCommand> = {
  async "input tap"([x, y], { device, call }) {
    // Two taps in one command line are a double tap, however slowly a loaded machine starts them.
    const double = device.calls[call].split("input tap").length === 3;
    if (double && !firstTaps.delete(call)) firstTaps.add(call);
    else await tap(device, point(x, y), { count: double ? 2 : 1 });
  },

  // It moves evenly to the last, so the finger lifts at its full speed.
  "input swipe"([x1, y1, x2, y2, ms = "300"], { device }) {
    const [from, to, moveMs] = [point(x1, y1), point(x2, y2), Number(ms)];
    if (apart(from, to) === 0) return tap(device, from, { holdMs: moveMs });
    return swipe(device, { from, to, moveMs, releaseSpeed: apart(from, to) / moveMs });
  },

  "input draganddrop"([x1, y1, x2, y2, ms], { device, err }) {
    if (device.apiLevel < 26) return err("Error: Unknown command: draganddrop\n");
    // The long press uses up that much of the duration.
    const moveMs = Number(ms) - (device.apiLevel >= 29 ? LONG_PRESS_MS : 0);
    if (moveMs <= 0) return tap(device, point(x1, y1), { holdMs: LONG_PRESS_MS });
    return swipe(device, { from: point(x1, y1), to: point(x2, y2), type: "drag", pressMs: LONG_PRESS_MS, moveMs });
  },

  async "input motionevent"([action, x, y], { device, err }) {
    if (device.apiLevel < 29) return err("Error: Unknown command: motionevent\n");
    if (action === "DOWN") touches = [];
    touches.push({ ...point(x, y), ms: performance.now() });
    if (action !== "UP" || touches.length === 1) return;
    // Up to Android 11 each `input` starts a virtual machine, which takes as long as a long press.
    const type = device.apiLevel < 31 ? "drag" : "swipe";
    const stroke = strokeOf(touches.splice(0), device.apiLevel);
    if (apart(stroke.from, stroke.to) === 0) await tap(device, stroke.from);
    else await swipe(device, { ...stroke, type, moveMs: 0, restMs: 0 });
  },

  "input text"([text], { device, err }) {
    if (/[^\x20-\x7e\n\t]/.test(text)) {
      err("\nException occurred while executing 'text':\n");
      err("java.lang.NullPointerException: Attempt to get length of null array\n");
      return 255;
    }
    typeOnKeys(device.player, text.replaceAll("%s", " "));
  },

  "input keyevent"(codes, { device }) {
    for (const code of codes) pressKeyCode(device.player, Number(code));
  },

  "input keycombination"([modifier, code], { device }) {
    pressKeyCode(device.player, Number(code), device.apiLevel >= 33 ? META_BY_KEY[modifier] : 0);
  },
};

const unlessForbidden =
  (name: string, command: DeviceCommand): DeviceCommand =>
  (args, io) => {
    if (!io.device.faults.inputForbidden) return command(args, io);
    io.err(`\nException occurred while executing '${name.split(" ")[1]}':\n${INPUT_FORBIDDEN}\n`);
    return 255;
  };

export const inputCommands = Object.fromEntries(
  Object.entries(commands).map(([name, command]) => [name, unlessForbidden(name, command)]),
);
