import { basename } from "node:path";
import type { appTools } from "../../../protocol/tools/apps.js";
import type { Core, Feature } from "../../calls/core.js";
import { requireReadable } from "../../calls/host-files.js";
import { requireNamedDevice } from "../../calls/named-device.js";
import { pageOf } from "../../calls/paging.js";
import { runCleanup } from "../../pool/leases/tenancy.js";
import { backgroundContext } from "../../runtime/context.js";
import { Terminals } from "../../streams/terminals.js";
import { killApp } from "./kill.js";

export function createAppTools(core: Core): Feature<typeof appTools> {
  const terminals = new Terminals();
  return {
    tools: {
      async listApps({ type, search = "", ...page }, { device, ctx }) {
        const sought = search.toLowerCase();
        const apps = (await device.listApps(ctx)).filter(
          (app) => (!type || app.type === type) && `${app.appId}\n${app.name ?? ""}`.toLowerCase().includes(sought),
        );
        const { items, nextCursor } = pageOf("listApps", apps, (app) => app.appId, page);
        return { apps: items, nextCursor };
      },

      async launchApp({ appId, args, env, coldBoot, clearAppData, ...target }, { device, ctx }) {
        if (clearAppData) {
          requireNamedDevice(target, "clearAppData");
          await device.clearAppData(appId, ctx);
        }
        // A process that is already running would never see them.
        const restart = coldBoot || Boolean(args?.length) || Object.keys(env ?? {}).length > 0;
        const { pid, activity } = await device.launchApp({ appId, args, env, restart }, ctx);
        return { message: `Launched ${appId}`, appId, packageName: appId, activityName: activity, pid };
      },

      async terminateApp({ appId }, { device, ctx }) {
        const { wasRunning } = await device.terminateApp(appId, ctx);
        const message = wasRunning ? `Stopped ${appId}` : `${appId} was not running`;
        return { message, appId, packageName: appId, wasInstalled: true, wasRunning };
      },

      async killApp({ appId }, call) {
        const { wasRunning, wasInFront } = await killApp(appId, call);
        const ended = wasInFront ? `Sent ${appId} to the background and ended it` : `Ended ${appId} in the background`;
        return { message: wasRunning ? ended : `${appId} was not running`, appId, wasRunning, wasInFront };
      },

      async installApp({ path, apkPath, paths: splits, debuggable }, { device, ctx }) {
        const paths = splits ?? [path ?? apkPath].filter((given) => given !== undefined);
        await requireReadable(...paths);
        // Not every driver can count bytes: simctl copies an app in silence.
        ctx.progress({ message: `Installing ${basename(paths[0] ?? "")}` });
        const { appId, upgrade } = await device.installApp({ paths, debuggable }, ctx);
        const message = `${upgrade ? "Updated" : "Installed"} ${appId}`;
        return { message, appId, packageName: appId, apkPath: paths[0] ?? "", upgrade };
      },

      async uninstallApp({ appId }, { device, ctx }) {
        ctx.progress({ message: `Uninstalling ${appId}` });
        await device.uninstallApp(appId, ctx);
        return { message: `Uninstalled ${appId}`, appId };
      },

      async clearAppData({ appId }, { device, ctx }) {
        ctx.progress({ message: `Clearing the data of ${appId}` });
        await device.clearAppData(appId, ctx);
        return { message: `Cleared the data of ${appId}`, appId };
      },

      async openLink({ url }, { device, ctx }) {
        await device.openLink(url, ctx);
        return { message: `Opened ${url}`, url };
      },

      async launchConsole({ appId, args, env, ...options }, call) {
        let launched = false;
        try {
          return await terminals.run(options, call, async (ctx) => {
            const terminal = await call.device.launchConsole({ appId, args, env, restart: true }, ctx);
            launched = true;
            return terminal;
          });
        } catch (error) {
          // An Android app is no child of its console, and would run on into the next lease.
          if (launched)
            await runCleanup(backgroundContext(core), async (ctx) => void (await call.device.terminateApp(appId, ctx)));
          throw error;
        }
      },

      openShell: ({ command, size, ...options }, call) =>
        terminals.run(options, call, (ctx) => call.device.openShell({ command, size }, ctx)),

      async writeTerminal({ terminalId, data = "", end = false }, call) {
        await terminals.write(terminalId, Buffer.from(data, "base64"), end, call);
        return {};
      },

      async resizeTerminal({ terminalId, ...size }, call) {
        terminals.resize(terminalId, size, call);
        return {};
      },
    },
  };
}
