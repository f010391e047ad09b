import { z } from "zod";

export const button = z.enum(["home", "back", "menu", "power", "volume_up", "volume_down", "recent", "siri"]);

/** Those of a remote control or a game controller, and `lock`, which unlike `power` never wakes the screen. */
export const remoteButton = z.enum([
  "dpad_center",
  "media_play_pause",
  "media_stop",
  "media_next",
  "media_previous",
  "media_rewind",
  "media_fast_forward",
  "system_navigation_up",
  "system_navigation_down",
  "button_a",
  "button_b",
  "tv_input",
  "tv_input_hdmi_1",
  "tv_input_hdmi_2",
  "tv_input_hdmi_3",
  "lock",
]);
export type Button = z.infer<typeof button> | z.infer<typeof remoteButton>;

/** Other names for the arrows: to every device they are the same keys. */
export const dpadDirection = z.enum(["dpad_up", "dpad_down", "dpad_left", "dpad_right"]);

export const keyboardKey = z.enum([
  "enter",
  "tab",
  "space",
  "backspace",
  "delete",
  "escape",
  "arrow_up",
  "arrow_down",
  "arrow_left",
  "arrow_right",
]);
export type KeyboardKey = z.infer<typeof keyboardKey>;

export const imeAction = z.enum(["done", "next", "search", "send", "go", "previous"]);
export type ImeAction = z.infer<typeof imeAction>;
