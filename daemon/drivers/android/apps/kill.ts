import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import { eventually } from "../../shared/eventually.js";
import { sh } from "../adb/command.js";
import type { DeviceLink } from "../adb/link.js";
import { parsePid, requireInstalled } from "./packages.js";

const KILL_MS = 8000;

/** `am kill` spares, in silence, a process that still matters, as one does until its activity has saved its state. */
export async function killInBackground(
  link: DeviceLink,
  appId: string,
  ctx: Context,
): Promise<{ wasRunning: boolean }> {
  const pid = parsePid((await link.shell(sh`pidof ${appId}`, ctx)).stdout);
  if (pid === undefined) await requireInstalled(link, appId, ctx);
  const kill = sh`am kill ${appId} && { pidof ${appId} || true; }`;
  ctx.note(`waiting for Android to let go of ${appId}`);
  const hasEnded = async () => {
    const now = parsePid(await link.check(`Killing ${appId}`, kill, ctx));
    // A service of the app may be started again at once, in another process.
    return now === undefined || now !== pid;
  };
  if (await eventually(KILL_MS, ctx, hasEnded)) return { wasRunning: pid !== undefined };
  const message = `Android keeps ${appId} alive: it still shows, as under a prompt, or runs a foreground service. End that first, or use terminateApp.`;
  throw new HandsetError("action_failed", message);
}
