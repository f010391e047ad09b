import { type Capability, WEB_CAPABILITIES } from "../../../protocol/models/capabilities.js";

/** Both a companion and WebDriverAgent can do these. */
export const SCREEN_AND_INPUT = [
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
] as const;

export const BEYOND_WDA = ["hitTest", "shake"] as const;

const APPS = ["listApps", "launchApp", "terminateApp", "installApp", "uninstallApp"] as const;

/** Both simctl and a companion can do these. */
const EITHER_WAY = [
  ...APPS,
  "screenshot",
  "openLink",
  "launchConsole",
  "listFiles",
  "pushFile",
  "pullFile",
  "moveFile",
  "removeFile",
  "makeFolder",
  "readLogs",
  "followLogs",
  "listCrashes",
  "readCrash",
  "deleteCrashes",
  "recordVideo",
  "recordInstruments",
  "describe",
  "setPermission",
  "addMedia",
  "pushNotification",
  "clearKeychain",
  "setLocation",
] as const;

const ONLY_SIMCTL = [
  ...WEB_CAPABILITIES,
  "clearAppData",
  "readClipboard",
  "writeClipboard",
  "listPreferenceFiles",
  "readPreferences",
  "editPreferences",
  "openShell",
  "readAppearance",
  "setAppearance",
  "setTextSize",
  "setStatusBar",
  "clearLocation",
  "connectPort",
  "readLocale",
  "setLocale",
  "isBiometricEnrolled",
  "enrollBiometric",
  "presentBiometric",
  "readNetwork",
  "reversePort",
] as const;

const ONLY_COMPANION = [
  ...SCREEN_AND_INPUT,
  ...BEYOND_WDA,
  "streamVideo",
  "replaceContacts",
  "memoryWarning",
  "focusWindow",
  "installTestBundle",
  "listTestBundles",
  "listTests",
  "runTests",
  "debugServer",
  "installDylib",
] as const;

/** What a simulator of this Mac needs idb_companion for. */
export const NEED_COMPANION = [...ONLY_COMPANION, "updateService"] as const;

/** What each kind of iOS device can do. */
export const IOS_CAPABILITIES = {
  simulator: [...EITHER_WAY, ...ONLY_SIMCTL, ...NEED_COMPANION],
  /** A simulator of this Mac, when idb_companion is not installed. */
  simulatorWithoutCompanion: [...EITHER_WAY, ...ONLY_SIMCTL],
  /** Behind a configured companion: no simctl, and no files in common. */
  remoteSimulator: [...EITHER_WAY, ...ONLY_COMPANION],
  /** idb has no accessibility tree or links for a physical device. */
  remoteIphone: [...APPS, "screenshot", "describe"],
} as const satisfies Record<string, readonly Capability[]>;
