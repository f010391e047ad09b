import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import { appNotFound } from "../../shared/failures.js";
import { type Command, sh } from "../adb/command.js";
import { commandFailed, type DeviceLink, excerpt, type Input, type ShellResult } from "../adb/link.js";
import { FOR_CURRENT_USER } from "./users.js";

/** `run-as` starts no shell of its own, so a redirection outside this one would be made as the wrong user. */
export function asApp(appId: string, script: Command): Command {
  return sh`run-as ${appId} ${FOR_CURRENT_USER} sh -c ${script.toString()}`;
}

/** Throws when it was `run-as` that failed, and not the script. */
export function requireAccess(appId: string, result: ShellResult): void {
  if (result.exitCode === 0 || !result.stderr.startsWith("run-as:")) return;
  if (/unknown package|is unknown/.test(result.stderr)) throw appNotFound(appId);
  if (!/not debuggable|not an application/.test(result.stderr)) throw commandFailed(`Acting as ${appId}`, result);
  const message = `Android keeps the data of ${appId} closed (${excerpt(result.stderr)}). Install a debug build of it.`;
  throw new HandsetError("app_not_debuggable", message);
}

/** Runs a script as the app, in its data folder. */
export async function runAs(
  link: DeviceLink,
  { appId, script, input }: { appId: string; script: Command; input?: Input },
  ctx: Context,
): Promise<ShellResult> {
  const result = await link.shell(asApp(appId, script), ctx, input);
  requireAccess(appId, result);
  return result;
}
