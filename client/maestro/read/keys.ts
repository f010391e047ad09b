import type { ToolArguments } from "../../../protocol/tools/index.js";

/** Maestro's name for each key, with handset's. */
export const KEYS = {
  Enter: "enter",
  Backspace: "backspace",
  Back: "back",
  Home: "home",
  Lock: "lock",
  Power: "power",
  Tab: "tab",
  Escape: "escape",
  "Volume Up": "volume_up",
  "Volume Down": "volume_down",
  "Remote Dpad Up": "dpad_up",
  "Remote Dpad Down": "dpad_down",
  "Remote Dpad Left": "dpad_left",
  "Remote Dpad Right": "dpad_right",
  "Remote Dpad Center": "dpad_center",
  "Remote Media Play Pause": "media_play_pause",
  "Remote Media Stop": "media_stop",
  "Remote Media Next": "media_next",
  "Remote Media Previous": "media_previous",
  "Remote Media Rewind": "media_rewind",
  "Remote Media Fast Forward": "media_fast_forward",
  "Remote System Navigation Up": "system_navigation_up",
  "Remote System Navigation Down": "system_navigation_down",
  "Remote Button A": "button_a",
  "Remote Button B": "button_b",
  "Remote Menu": "menu",
  "TV Input": "tv_input",
  "TV Input HDMI 1": "tv_input_hdmi_1",
  "TV Input HDMI 2": "tv_input_hdmi_2",
  "TV Input HDMI 3": "tv_input_hdmi_3",
} as const satisfies Record<string, ToolArguments<"pressKey">["key"]>;

export type KeyName = keyof typeof KEYS;
