import { hasCode } from "../../../protocol/errors.js";
import { type Button, type KeyboardKey, keyboardKey } from "../../../protocol/models/input.js";
import type { Screen } from "../../../protocol/models/screen.js";
import type { inputTools } from "../../../protocol/tools/input.js";
import type { DeviceCall, ToolHandlers } from "../../calls/call.js";
import type { Core } from "../../calls/core.js";
import type { Layout } from "../../screen/layout.js";
import { attempt, DEFAULT_WAIT_MS, waitUntil } from "../../targeting/locate.js";
import { failure } from "../../targeting/misses.js";
import { screenStateOf } from "../../targeting/reading.js";
import { ScreenWatcher } from "../../targeting/screen-watcher.js";
import { warnIfUnconfirmed } from "../../targeting/warnings.js";
import { fieldsOf, focusedField } from "./fields.js";
import { tap } from "./touch.js";

type KeyTool = "pressButton" | "pressKey" | "homeScreen" | "recentApps" | "keyboard" | "rotate" | "shake";

const KEYBOARD_MS = 2000;
const ROTATION_MS = 3000;
/** By quarter turns from portrait. */
const ORIENTATIONS = ["portrait", "landscape", "reverse_portrait", "reverse_landscape"] as const;
const ROTATIONS = [0, 1, 2, 3] as const;

const ARROWS = {
  dpad_up: "arrow_up",
  dpad_down: "arrow_down",
  dpad_left: "arrow_left",
  dpad_right: "arrow_right",
} as const;
const SUBSTITUTES: Partial<Record<Button, Button | KeyboardKey>> = { dpad_center: "enter", lock: "power" };

const isOfKeyboard = (key: string): key is KeyboardKey => keyboardKey.safeParse(key).success;
const isDirection = (key: string): key is keyof typeof ARROWS => Object.hasOwn(ARROWS, key);

type Orientation = (typeof ORIENTATIONS)[number];

/** Rotations count from a screen's natural orientation, which is landscape on most tablets. */
function naturalTurns({ width, height, rotation }: Screen): number {
  return Number(rotation % 2 === 0 ? width > height : height > width);
}

// A maker can swap rotations 1 and 3 (Android's `config_reverseDefaultRotation`), which no driver reads.
const orientationOf = (screen: Screen) => ORIENTATIONS[(screen.rotation + naturalTurns(screen)) % 4] ?? "portrait";

const rotationFor = (orientation: Orientation, screen: Screen) =>
  ROTATIONS.at(ORIENTATIONS.indexOf(orientation) - naturalTurns(screen)) ?? 0;

function press(call: DeviceCall, pressed: Button): Promise<{ keyCode?: number }> {
  const screenState = screenStateOf(call);
  screenState.tappedField = undefined;
  screenState.refs.leavePage();
  return call.device.pressButton(pressed, call.ctx);
}

/** A device with no remote control has keys and buttons that do the same. */
async function pressKey(call: DeviceCall, key: Button | KeyboardKey, times = 1): Promise<{ keyCode?: number }> {
  const screenState = screenStateOf(call);
  screenState.hasSelection = false;
  if (key === "tab" || key === "enter") screenState.tappedField = undefined;
  if (isOfKeyboard(key)) return call.device.pressKey({ key, times }, call.ctx);
  try {
    for (let left = times; left > 1; left--) await press(call, key);
    return await press(call, key);
  } catch (error) {
    const substitute = SUBSTITUTES[key];
    if (!substitute || !hasCode(error, "unsupported")) throw error;
    return pressKey(call, substitute, times);
  }
}

async function openKeyboard(watcher: ScreenWatcher): Promise<void> {
  const { refs, tappedField } = watcher.screenState;
  const judge = (layout: Layout) => {
    const [first, second] = fieldsOf(layout);
    const field = focusedField(layout) ?? refs.itemOf(layout, tappedField) ?? (second ? undefined : first);
    if (field) return attempt(watcher, layout, { ref: watcher.refOf(field) }, { matches: [field.node] });
    const message = "No field has the focus, so there is nothing to open the keyboard for. Tap a field.";
    throw failure(layout, "element_not_found", message);
  };
  const { node, point, contested } = await waitUntil(watcher, DEFAULT_WAIT_MS, judge, { toTouch: true });
  warnIfUnconfirmed(watcher.call, node, contested);
  await tap(watcher.call, point, { action: "tap" }, node);
}

/** Back closes the keyboard before it does anything else. A device without it has Escape. */
async function closeKeyboard({ device, ctx }: DeviceCall): Promise<void> {
  try {
    await device.pressButton("back", ctx);
  } catch (error) {
    if (!hasCode(error, "unsupported")) throw error;
    await device.pressKey({ key: "escape" }, ctx);
  }
}

export function keyTools(core: Core): Pick<ToolHandlers<typeof inputTools>, KeyTool> {
  return {
    async pressButton({ button }, call) {
      return { message: `Pressed ${button}`, button, ...(await press(call, button)) };
    },

    async pressKey({ key, times = 1 }, call) {
      const pressed = await pressKey(call, isDirection(key) ? ARROWS[key] : key, times);
      return { message: `Pressed ${key}${times > 1 ? ` ${times} times` : ""}`, key, ...pressed };
    },

    async homeScreen(_args, call) {
      await press(call, "home");
      return { message: "Pressed home", navigationMethod: "hardware" };
    },

    async recentApps(_args, call) {
      await press(call, "recent");
      return { message: "Pressed recent" };
    },

    async keyboard({ action }, call) {
      const watcher = new ScreenWatcher(core, call);
      const first = await watcher.read();
      const wanted = action === "open";
      let { keyboard } = first.screen;
      if (action !== "detect" && (keyboard !== undefined) !== wanted) {
        await (wanted ? openKeyboard(watcher) : closeKeyboard(call));
        const message = wanted
          ? "The keyboard did not open. A device with a hardware keyboard attached shows none, and inputText works without it."
          : "The keyboard did not close. Use imeAction, or tap outside the field.";
        keyboard = await waitUntil(watcher, KEYBOARD_MS, (layout) =>
          (layout.screen.keyboard !== undefined) === wanted
            ? { found: layout.screen.keyboard }
            : { waitingFor: `the keyboard to ${action}`, explain: () => failure(layout, "action_failed", message) },
        );
      }
      return {
        message: `The keyboard is ${keyboard ? "open" : "closed"}`,
        open: keyboard !== undefined,
        bounds: keyboard,
      };
    },

    async rotate({ orientation }, call) {
      const watcher = new ScreenWatcher(core, call);
      const { screen } = await watcher.read();
      const value = rotationFor(orientation, screen);
      const previousOrientation = orientationOf(screen);
      const rotationPerformed = previousOrientation !== orientation;
      if (rotationPerformed) {
        await call.device.rotate(value, call.ctx);
        await waitUntil(watcher, ROTATION_MS, (layout) => {
          const current = orientationOf(layout.screen);
          const message = `The screen is still in ${current}: the app in front does not turn to ${orientation}.`;
          const explain = () => failure(layout, "action_failed", message, { currentOrientation: current });
          return current === orientation
            ? { found: true }
            : { waitingFor: `the screen to turn to ${orientation}`, explain };
        });
      }
      const message = rotationPerformed ? `Turned to ${orientation}` : `Already in ${orientation}`;
      return { message, orientation, value, previousOrientation, currentOrientation: orientation, rotationPerformed };
    },

    async shake({ duration, intensity }, call) {
      await call.device.shake({ durationMs: duration, intensity }, call.ctx);
      return { message: "Shook the device", duration, intensity };
    },
  };
}
