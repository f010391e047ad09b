import { ANDROID_CAPABILITIES } from "../../daemon/drivers/android/capabilities.js";
import { PERMISSION_NAMES, SINCE_API } from "../../daemon/drivers/android/state/permissions.js";
import { IOS_CAPABILITIES } from "../../daemon/drivers/ios/capabilities.js";
import { IPHONE_CAPABILITIES } from "../../daemon/drivers/ios/iphone/capabilities.js";
import { THROUGH_WDA, WDA_CAPABILITIES, WDA_ON_SIMULATOR } from "../../daemon/drivers/ios/wda/capabilities.js";
import { VIRTUAL_CAPABILITIES } from "../../daemon/drivers/virtual/capabilities.js";
import { CAPABILITIES, type Capability, type ToolSpec, tools } from "../../protocol/index.js";
import { code, page, table } from "./markdown.js";

const DECLARED = {
  ...IOS_CAPABILITIES,
  ...IPHONE_CAPABILITIES,
  ...ANDROID_CAPABILITIES,
  ...VIRTUAL_CAPABILITIES,
  ...WDA_CAPABILITIES,
  iphoneWithWda: [...IPHONE_CAPABILITIES.iphone, ...THROUGH_WDA, "updateService" as const],
  simulatorWithWda: [...IOS_CAPABILITIES.simulatorWithoutCompanion, ...WDA_ON_SIMULATOR],
};

const HEADINGS: Record<keyof typeof DECLARED, string> = {
  simulator: "Simulator",
  iphoneWithWda: "iPhone",
  emulator: "Emulator",
  phone: "Android phone",
  virtual: "Virtual",
  simulatorWithWda: "Simulator, no companion",
  simulatorWithoutCompanion: "Simulator, simctl alone",
  remoteSimulator: "Remote simulator",
  iphone: "iPhone, no team",
  namedRunner: "Named WebDriverAgent",
  iphoneWithoutDevicectl: "iPhone, no devicectl",
  remoteIphone: "Remote iPhone",
};

const KINDS: Record<string, readonly Capability[]> = Object.fromEntries(
  Object.entries(HEADINGS).map(([kind, heading]) => [heading, DECLARED[kind as keyof typeof DECLARED]]),
);

function androidPermissions(): string {
  const withLevel = (name: string) => code(name) + (SINCE_API[name] ? ` (from API ${SINCE_API[name]})` : "");
  const rows = Object.entries(PERMISSION_NAMES).map(([name, names]) => [code(name), names.map(withLevel).join(", ")]);
  return table(["Permission", "Android's names"], rows);
}

export function capabilitiesPage(): string {
  const rows = CAPABILITIES.map((capability) => [
    code(capability),
    ...Object.values(KINDS).map((declared) => (declared.includes(capability) ? "yes" : "")),
    Object.entries<ToolSpec>(tools)
      .filter(([, { needs }]) => needs?.includes(capability))
      .map(([name]) => name)
      .join(", "),
  ]);
  return page(
    "What each kind of device can do",
    "This is what the drivers declare. A tool that needs a capability which its device lacks is refused with " +
      "`unsupported` before anything runs. A driver can also refuse one case of a capability, such as the back button " +
      "on iOS: [iOS](../ios.md) and [Android](../android.md) list those.",
    table(["Capability", ...Object.keys(KINDS), "Tools that need it"], rows),
    "## Android's permissions",
    androidPermissions(),
  );
}
