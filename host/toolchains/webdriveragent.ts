import { readFileSync } from "node:fs";
import { packagePath } from "../installation/package.js";

export const NO_PROJECT =
  "This copy of handset was built without WebDriverAgent's Xcode project. Install it again with the npm registry in reach.";

export const NO_TEAM =
  "An iPhone's screen is read and touched by WebDriverAgent, which must be signed: set ios.webDriverAgent.team in config.json to your Apple development team's id, and restart the daemon.";

export const DEVELOPER_MODE_OFF = "Developer Mode is off. Turn it on in Settings, under Privacy & Security.";

export const ADD_ACCOUNT = "In Xcode > Settings > Accounts, sign in to an account of that team";

/** WebDriverAgent's Xcode project, which the build puts in the package. */
export function shippedProject(): { folder: string; version: string } | undefined {
  try {
    const version = readFileSync(packagePath("dist/webdriveragent/VERSION"), "utf8");
    return { folder: packagePath("dist/webdriveragent"), version };
  } catch {
    return undefined;
  }
}
