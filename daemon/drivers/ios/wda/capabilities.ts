import type { Capability } from "../../../../protocol/models/capabilities.js";

/** WebDriverAgent cannot say what is at a point, or shake a device. */
export const WDA_SCREEN_AND_INPUT = [
  "readScreen",
  "foregroundApp",
  "tap",
  "swipe",
  "drag",
  "pinch",
  "typeText",
  "clearText",
  "selectAll",
  "pressButton",
  "pressKey",
  "imeAction",
  "rotate",
] as const satisfies readonly Capability[];

/** All that a runner does by itself. */
export const THROUGH_WDA = [
  ...WDA_SCREEN_AND_INPUT,
  "screenshot",
  "streamJpeg",
  "recordVideo",
  "launchApp",
  "terminateApp",
  "openLink",
  "setLocation",
  "clearLocation",
  "setAppearance",
] as const satisfies readonly Capability[];

export const WDA_CAPABILITIES = {
  namedRunner: [...THROUGH_WDA, "describe"],
} as const satisfies Record<string, readonly Capability[]>;

/** As `automation.path` gives it. */
export const WDA_PATH = "WebDriverAgent";
