import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import { sh } from "../adb/command.js";
import type { Target } from "../target.js";
import { requireInstalled } from "./packages.js";
import { isLockedSinceBoot } from "./users.js";

/** The categories by which an app offers its first activity: to a phone, a TV or a car, or with no icon at all. */
const CATEGORIES = ["LAUNCHER", "LEANBACK_LAUNCHER", "CAR_LAUNCHER", "INFO"];

interface Launcher {
  /** The options of `am start` that give the intent which the device's own launcher would send. */
  intent: string[];
  component: string;
}

/** Debug builds get a further icon from LeakCanary. */
const isAppsOwn = ({ component }: Launcher) => !component.slice(component.indexOf("/")).includes("leakcanary");

export async function launcherOf({ link, profile }: Target, appId: string, ctx: Context): Promise<Launcher> {
  const found: Launcher[] = [];
  for (const category of new Set(profile.booted.television ? ["LEANBACK_LAUNCHER", ...CATEGORIES] : CATEGORIES)) {
    const intent = ["-a", "android.intent.action.MAIN", "-c", `android.intent.category.${category}`];
    // `resolve-activity` would answer with the system's chooser for an app that has two launcher activities.
    const { stdout } = await link.shell(sh`cmd package query-activities --brief ${intent} ${appId}`, ctx);
    const lines = stdout.split("\n").map((line) => line.trim());
    found.push(...lines.filter((line) => line.startsWith(`${appId}/`)).map((component) => ({ intent, component })));
    const own = found.find(isAppsOwn);
    if (own) return own;
  }
  if (found[0]) return found[0];
  await requireInstalled(link, appId, ctx);
  const message = (await isLockedSinceBoot(link, ctx))
    ? `${appId} cannot start, since the device has been locked ever since it restarted. Unlock it once.`
    : `${appId} has no launcher activity, or is disabled. Open one of its links instead, or enable it in Settings.`;
  throw new HandsetError("action_failed", message);
}
