import { HandsetError } from "../../../../protocol/errors.js";
import type { AppInfo } from "../../../../protocol/models/apps.js";
import type { Context } from "../../../runtime/context.js";
import type { AppOperations } from "../../operations/apps.js";
import { type Command, sh } from "../adb/command.js";
import { commandFailed } from "../adb/link.js";
import { appConsole } from "../logs/console.js";
import { LogReader } from "../logs/reader.js";
import type { Target } from "../target.js";
import { openShell } from "../terminal.js";
import { installApks } from "./install.js";
import { killInBackground } from "./kill.js";
import { packageOfApk } from "./manifest.js";
import { forceStop, installedPaths, packageLines, requireInstalled } from "./packages.js";
import { startOperations } from "./start.js";
import { FOR_CURRENT_USER } from "./users.js";

export function appOperations(target: Target): AppOperations {
  const { link } = target;
  const start = startOperations(target);

  async function manage(what: string, appId: string, command: Command, ctx: Context): Promise<void> {
    const result = await link.shell(command, ctx);
    if (/^Success/m.test(result.stdout)) return;
    await requireInstalled(link, appId, ctx);
    throw commandFailed(`${what} ${appId}`, result);
  }

  return {
    ...start,

    async listApps(ctx) {
      // Without a user it asks about them all, and fails on one closed to the shell, such as Samsung's Secure Folder.
      const listing = sh`pm list packages ${FOR_CURRENT_USER}`;
      const list = async (flag: string, type: AppInfo["type"]) =>
        packageLines(await link.check("Listing apps", sh`${listing} ${flag}`, ctx))
          .sort()
          .map((appId) => ({ appId, type }));
      return (await Promise.all([list("-3", "user"), list("-s", "system")])).flat();
    },

    async terminateApp(appId, ctx) {
      const stopped = await forceStop(link, appId, ctx);
      if (!stopped.wasRunning) await requireInstalled(link, appId, ctx);
      return stopped;
    },

    killInBackground: (appId, ctx) => killInBackground(link, appId, ctx),

    async installApp({ paths }, ctx) {
      const [appId, ...others] = new Set(await Promise.all(paths.map(packageOfApk)));
      if (!appId || others.length > 0) {
        const message = `The files must be the APKs of one app, not of ${[appId, ...others].join(" and ")}. Install each app by itself.`;
        throw new HandsetError("invalid_params", message);
      }
      const upgrade = (await installedPaths(link, appId, ctx)).length > 0;
      await installApks(link, paths, ctx);
      return { appId, upgrade };
    },

    async uninstallApp(appId, ctx) {
      await manage("Uninstalling", appId, sh`pm uninstall ${appId}`, ctx);
      if ((await installedPaths(link, appId, ctx)).length === 0) return;
      const message = `${appId} is part of the system, so only its updates were removed. Disable it in Settings instead.`;
      throw new HandsetError("action_failed", message);
    },

    clearAppData: (appId, ctx) => manage("Clearing the data of", appId, sh`pm clear ${FOR_CURRENT_USER} ${appId}`, ctx),

    async launchConsole(launch, ctx) {
      const { appId } = launch;
      const reader = await LogReader.open(link, appId, ctx);
      const { pid } = await start.launchApp(launch, ctx);
      return appConsole(link, { appId, pid, reader }, ctx);
    },

    openShell: (shell, ctx) => openShell(link, shell, ctx),
  };
}
