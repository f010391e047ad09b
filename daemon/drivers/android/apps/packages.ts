import type { Context } from "../../../runtime/context.js";
import { appNotFound } from "../../shared/failures.js";
import { sh } from "../adb/command.js";
import { commandFailed, complains, type DeviceLink } from "../adb/link.js";
import { FOR_CURRENT_USER } from "./users.js";

/** The values of the `package:` lines that `pm` prints. */
export function packageLines(output: string): string[] {
  return Array.from(output.matchAll(/^package:(.+?)\r?$/gm), ([, value = ""]) => value);
}

/** An app's APKs on the device, base first. Empty when it is not installed. */
export async function installedPaths(link: DeviceLink, appId: string, ctx: Context): Promise<string[]> {
  const result = await link.shell(sh`pm path ${FOR_CURRENT_USER} ${appId}`, ctx);
  const paths = packageLines(result.stdout);
  // It is silent about an app that is not there. Words mean that the package manager itself is in trouble.
  if (paths.length === 0 && complains(result)) throw commandFailed("pm", result);
  return paths;
}

export async function requireInstalled(link: DeviceLink, appId: string, ctx: Context): Promise<void> {
  if ((await installedPaths(link, appId, ctx)).length === 0) throw appNotFound(appId);
}

/** Android shortens the name of a class in the app's own package to what follows that. */
export function activityClass(appId: string, name: string): string {
  return name.startsWith(".") ? appId + name : name;
}

export function parsePid(output: string): number | undefined {
  const pid = /^(\d+)[ \d]*\r?$/m.exec(output)?.[1];
  return pid ? Number(pid) : undefined;
}

export async function forceStop(link: DeviceLink, appId: string, ctx: Context): Promise<{ wasRunning: boolean }> {
  const output = await link.check(`Stopping ${appId}`, sh`pidof ${appId}; am force-stop ${appId}`, ctx);
  return { wasRunning: parsePid(output) !== undefined };
}

/** A user's part of a dump ends at the next user or the next package. Its own headings may be no deeper than it is. */
const USER_PART = /^ {4}User (\d+):.*\n(?:(?! {4}User \d+:) {4}.*\n)*/gm;

/** What `dumpsys package` says of an app of the current user: its uid and its permissions among much else. */
export async function dumpPackage(link: DeviceLink, appId: string, ctx: Context): Promise<string> {
  const output = await link.check(`Looking up ${appId}`, sh`am get-current-user && dumpsys package ${appId}`, ctx);
  const user = Number.parseInt(output, 10);
  const start = output.indexOf(`Package [${appId}]`);
  if (start === -1) throw appNotFound(appId);
  const dump = output.slice(start).replace(USER_PART, (part, owner) => (Number(owner) === user ? part : ""));
  // Android keeps the record of an app that another user has, or whose data was kept when it was uninstalled.
  if (/^ {4}User \d+:.* installed=(\w+)/m.exec(dump)?.[1] === "false") throw appNotFound(appId);
  return dump;
}
