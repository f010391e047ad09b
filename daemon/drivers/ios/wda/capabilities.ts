import type { Capability } from "../../../../protocol/models/capabilities.js";
import type { ReportedDevice } from "../../driver.js";
import { SCREEN_AND_INPUT } from "../capabilities.js";

/** What a runner adds to a simulator. */
export const WDA_ON_SIMULATOR = [...SCREEN_AND_INPUT, "streamJpeg", "updateService"] as const;

/** All that a runner does by itself. */
export const THROUGH_WDA = [
  ...SCREEN_AND_INPUT,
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

/** Says in a device's listing why its runner last failed to start. */
export function withRunnerFailure(device: ReportedDevice, failure: string | undefined): ReportedDevice {
  if (!failure || device.automation?.path !== WDA_PATH) return device;
  const reason = [failure, device.automation.reason].filter(Boolean).join("\n");
  return { ...device, automation: { path: WDA_PATH, reason, cause: "failure" } };
}
