import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import { notRunning } from "../../shared/failures.js";
import { sh } from "../adb/command.js";
import { commandFailed, complains, type DeviceLink } from "../adb/link.js";
import { parsePid, requireInstalled } from "../apps/packages.js";

export async function memoryWarning(link: DeviceLink, appId: string | undefined, ctx: Context): Promise<void> {
  if (!appId) throw new HandsetError("action_failed", "No app is in front to warn. Launch one, or give its appId.");
  // The gravest level that Android allows for an app in front.
  const result = await link.shell(sh`am send-trim-memory ${appId} RUNNING_CRITICAL`, ctx);
  if (result.exitCode === 0 && !complains(result)) return;
  // Android 7 has one sentence for a process that is absent and for one that has been warned.
  if (parsePid((await link.shell(sh`pidof ${appId}`, ctx)).stdout) === undefined) {
    await requireInstalled(link, appId, ctx);
    throw notRunning(appId);
  }
  if (!/higher trim level|Failure to set the level/.test(result.stderr))
    throw commandFailed("The memory warning", result);
  const message = `Android gives ${appId} no second memory warning while the first, or a graver one, stands. Restart the app.`;
  throw new HandsetError("action_failed", message);
}
