import type { Context } from "../../../runtime/context.js";
import type { DriverSetup } from "../../driver.js";
import { Aliases } from "../../transcript/aliases.js";
import { Transcript } from "../../transcript/transcript.js";
import { sh } from "../adb/command.js";
import type { DeviceLink } from "../adb/link.js";
import { packageLines } from "../apps/packages.js";
import { FOR_CURRENT_USER } from "../apps/users.js";
import type { Profile } from "../profile.js";
import { cutAndroid } from "./cut.js";

/** A name as it is, and as a hierarchy may spell it. */
function spellings(name: string): string[] {
  const escaped = name.replaceAll("&", "&amp;").replaceAll("<", "&lt;").replaceAll(">", "&gt;");
  return [name, escaped.replaceAll('"', "&quot;"), escaped.replaceAll('"', "&quot;").replaceAll("'", "&apos;")];
}

/** Asks the device, over a link that is not transcribed, for the names that the transcript must not hold. */
export async function androidTranscript(
  { link, serial, profile }: { link: DeviceLink; serial: string; profile: Profile },
  setup: DriverSetup,
  ctx: Context,
): Promise<Transcript> {
  const [apps, named, accounts] = await Promise.all([
    link.check("Listing apps", sh`pm list packages ${FOR_CURRENT_USER} -3`, ctx),
    link.shell(sh`settings get global device_name; settings get secure bluetooth_name`, ctx),
    link.shell(sh`dumpsys account`, ctx),
  ]);
  const aliases = new Aliases(setup);
  const addName = (name: string | undefined, alias: string) => {
    if (!name || name === "null" || name === profile.model) return;
    for (const spelling of spellings(name)) aliases.names.add(spelling, alias);
  };
  for (const name of [profile.avd, ...named.stdout.split(/\r?\n/)]) addName(name, "Device");
  for (const [, name] of accounts.stdout.matchAll(/Account \{name=(.*), type=/g)) {
    addName(name, "Account");
  }
  const ownApps = packageLines(apps).filter((appId) => !appId.startsWith("io.appium.uiautomator2."));
  for (const [index, appId] of ownApps.entries()) aliases.ids.add(appId, `com.example.app${index + 1}`);
  for (const id of [serial, profile.serialNumber]) if (id !== "unknown") aliases.ids.add(id, "SERIAL");
  aliases.ids.add(profile.booted?.androidId, "0123456789abcdef");
  return new Transcript(aliases, cutAndroid(aliases));
}
