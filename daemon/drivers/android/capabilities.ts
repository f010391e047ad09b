import type { Capability } from "../../../protocol/models/capabilities.js";
import { allBut, ONLY_IOS } from "../capabilities.js";

const NEED_CONSOLE = ["shake", "isBiometricEnrolled", "enrollBiometric", "presentBiometric"] as const;

/** The most that each kind of device can do. `capabilitiesOf` takes away what one device cannot. */
export const ANDROID_CAPABILITIES = {
  emulator: allBut(...ONLY_IOS, "hitTest", "pushNotification"),
  phone: allBut(...ONLY_IOS, "hitTest", "pushNotification", ...NEED_CONSOLE),
};

export type AndroidKind = keyof typeof ANDROID_CAPABILITIES;
export type AndroidCapability = (typeof ANDROID_CAPABILITIES)[AndroidKind][number];

/** What only the on-device server can do. */
export const NEED_SERVER: Capability[] = ["pinch", "writeClipboard"];

/** From Android 10 only the app in front and the keyboard may read the clipboard. Others are told that it is empty. */
const PRIVATE_CLIPBOARD_API = 29;
const DRAG_COMMAND_API = 26;
const RADIOS_WITHOUT_ROOT_API = 26;
const AIRPLANE_COMMAND_API = 28;
const DARK_THEME_API = 29;
const TEST_PROVIDER_COMMANDS_API = 31;

export function capabilitiesOf(device: {
  kind: AndroidKind;
  apiLevel: number | undefined;
  fastPath: boolean;
  console: boolean;
}): Capability[] {
  const { kind, apiLevel = Number.POSITIVE_INFINITY, fastPath, console } = device;
  const canLocate = console || apiLevel >= TEST_PROVIDER_COMMANDS_API;
  const conditions: Partial<Record<Capability, boolean>> = {
    drag: apiLevel >= DRAG_COMMAND_API,
    pinch: fastPath,
    writeClipboard: fastPath,
    readClipboard: fastPath && apiLevel < PRIVATE_CLIPBOARD_API,
    ...Object.fromEntries(NEED_CONSOLE.map((name) => [name, console])),
    setAirplaneMode: apiLevel >= AIRPLANE_COMMAND_API,
    setRadios: apiLevel >= RADIOS_WITHOUT_ROOT_API,
    readAppearance: apiLevel >= DARK_THEME_API,
    setAppearance: apiLevel >= DARK_THEME_API,
    setLocation: canLocate,
    clearLocation: canLocate,
  };
  return ANDROID_CAPABILITIES[kind].filter((name) => conditions[name] ?? true);
}
