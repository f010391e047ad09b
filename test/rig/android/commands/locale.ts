import type { FakeDevice } from "../device.js";
import { type DeviceCommand, optionIn } from "../shims.js";

export const CUSTOM_LOCALE = "com.android.customlocale2";
const OFFERED = ["en-US", "en-GB", "fr-FR", "de-DE", "ja-JP", "zh-Hans-CN", "ar-EG"];

/** It replaces the whole list. */
export function setDeviceLocale(device: FakeDevice, tag: string) {
  device.settings.set("system/system_locales", tag);
  device.player.apps.settings.languages = [tag];
}

export const localeCommands: Record<string, DeviceCommand> = {
  "cmd locale"([verb, subject, ...rest], { device, out, err }) {
    const { apps } = device.player;
    const setsDevice = device.faults.setsLocaleBy === "command";
    if (device.apiLevel < 33) {
      err("cmd: Can't find service: locale\n");
      return 20;
    }
    if (verb === "help") {
      out(`Locale manager (locale) shell commands:\n  set-app-locales\n${setsDevice ? "  set-device-locale\n" : ""}`);
      return 255;
    }
    if (verb === "set-device-locale" && setsDevice) {
      if (OFFERED.includes(subject)) return setDeviceLocale(device, subject);
      err(`Error: Invalid locale tag: ${subject}\n`);
      return 254;
    }
    if (!verb.endsWith("-app-locales")) {
      out(`Unknown command: ${verb}\n`);
      return 255;
    }
    if (!apps.has(subject)) return out(`Unknown package ${subject} for userId 0\n`);
    if (verb.startsWith("get")) return out(`Locales for ${subject} for user 0 are [${apps.get(subject).languages}]\n`);
    apps.get(subject).languages = optionIn(rest, "--locales")?.split(",") ?? [];
  },
};
