import { type Capability, WEB_CAPABILITIES } from "../../../../protocol/models/capabilities.js";

const THROUGH_USBMUXD = [
  "describe",
  "connectPort",
  "readLogs",
  "followLogs",
  "listCrashes",
  "readCrash",
  "deleteCrashes",
  ...WEB_CAPABILITIES,
] as const;

/** Neither usbmuxd nor devicectl can touch the screen or read it. */
export const IPHONE_CAPABILITIES = {
  iphone: [
    ...THROUGH_USBMUXD,
    "listApps",
    "launchApp",
    "terminateApp",
    "installApp",
    "uninstallApp",
    "openLink",
    "listFiles",
    "pullFile",
  ],
  /** Before iOS 17, without Xcode 15, or with Developer Mode off. */
  iphoneWithoutDevicectl: THROUGH_USBMUXD,
} as const satisfies Record<string, readonly Capability[]>;
