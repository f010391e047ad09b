import { HandsetError } from "../../../../protocol/errors.js";
import type { Button, KeyboardKey } from "../../../../protocol/models/input.js";
import type { Context } from "../../../runtime/context.js";
import type { InputOperations } from "../../operations/interaction.js";
import { sh } from "../adb/command.js";
import type { Target } from "../target.js";
import { injectByServer, injectByShell } from "./inject.js";

// The numbers are those of android.view.KeyEvent.
const BUTTONS: Partial<Record<Button, number>> = {
  home: 3,
  back: 4,
  volume_up: 24,
  volume_down: 25,
  power: 26,
  menu: 82,
  recent: 187,
  dpad_center: 23,
  media_play_pause: 85,
  media_stop: 86,
  media_next: 87,
  media_previous: 88,
  media_rewind: 89,
  media_fast_forward: 90,
  button_a: 96,
  button_b: 97,
  tv_input: 178,
  tv_input_hdmi_1: 243,
  tv_input_hdmi_2: 244,
  tv_input_hdmi_3: 245,
  lock: 276,
  system_navigation_up: 280,
  system_navigation_down: 281,
};

export const KEYS: Record<KeyboardKey, number> = {
  arrow_up: 19,
  arrow_down: 20,
  arrow_left: 21,
  arrow_right: 22,
  tab: 61,
  space: 62,
  enter: 66,
  backspace: 67,
  escape: 111,
  delete: 112,
};

export const SELECT_ALL = { modifier: 113, metastate: 0x1000, keycode: 29 };
const SHIFT_TAB = { modifier: 59, metastate: 0x1, keycode: KEYS.tab };

/** From here `input keycombination` holds its modifier down for the key that follows. */
export const KEY_COMBINATION_API = 33;

type KeyOperations = Pick<InputOperations, "pressButton" | "pressKey" | "imeAction" | "selectAll">;

export function keyOperations(target: Target): KeyOperations {
  const { server, profile } = target;
  const pressOnServer = (body: object, ctx: Context) =>
    injectByServer(target, "The key press", { method: "POST", path: "/appium/device/press_keycode", body }, ctx);

  async function press(keyCode: number, ctx: Context, times = 1): Promise<{ keyCode: number }> {
    const codes = Array<number>(times).fill(keyCode);
    // With `flags` the server injects the two events and returns. Without, it first waits for the screen to rest.
    if (server.running) for (const keycode of codes) await pressOnServer({ keycode, flags: 0 }, ctx);
    else await injectByShell(target, { what: "The key press", command: sh`input keyevent ${codes}` }, ctx);
    return { keyCode };
  }

  async function pressChord(what: string, { modifier, ...key }: typeof SELECT_ALL, ctx: Context): Promise<void> {
    if (!server.running && profile.apiLevel >= KEY_COMBINATION_API) {
      await injectByShell(target, { what, command: sh`input keycombination ${modifier} ${key.keycode}` }, ctx);
      return;
    }
    await server.require(`${what} before Android 13`, ctx);
    await pressOnServer({ ...key, flags: 0 }, ctx);
  }

  return {
    async pressButton(button, ctx) {
      const keyCode = BUTTONS[button];
      if (keyCode !== undefined) return press(keyCode, ctx);
      throw new HandsetError(
        "unsupported",
        `Android has no ${button} button. It has ${Object.keys(BUTTONS).join(", ")}.`,
      );
    },

    pressKey: ({ key, times }, ctx) => press(KEYS[key], ctx, times),

    selectAll: (ctx) => pressChord("Selecting all", SELECT_ALL, ctx),

    async imeAction(action, ctx) {
      // Only a keyboard can name an action. Enter makes a single-line field do the one that it declares.
      if (action === "previous") await pressChord("Moving to the previous field", SHIFT_TAB, ctx);
      else await press(action === "next" ? KEYS.tab : KEYS.enter, ctx);
    },
  };
}
