import { HandsetError } from "../../../../protocol/errors.js";
import { type Context, onAbort } from "../../../runtime/context.js";
import type { AppOperations, Launch, Terminal } from "../../operations/apps.js";
import { loadApp } from "../app/load.js";
import type { Player } from "../app/player.js";
import type { VirtualDevice } from "../device.js";

/** What a process that aborts exits with. */
const CRASH_EXIT_CODE = 134;

/** The console is what the app logs, with errors on stderr. */
function openConsole(player: Player, { appId, args, env }: Launch, ctx: Context): Terminal {
  const { apps } = player;
  apps.terminate(appId);
  const ended = new AbortController();
  const entries = apps.logs.follow(ended.signal);
  const { pid } = player.launch(appId, { args, values: env });
  const finish = () => {
    if (apps.running(appId)?.pid !== pid) ended.abort();
  };
  const undo = [apps.exits.listen(finish), onAbort(ctx.signal, () => ended.signal.aborted || apps.terminate(appId))];
  finish();
  onAbort(ended.signal, () => {
    for (const step of undo) step();
  });

  async function* output(): Terminal["output"] {
    for await (const entry of entries) {
      if (entry.pid !== pid) continue;
      const stream = entry.level === "error" || entry.level === "fatal" ? "stderr" : "stdout";
      yield { stream, data: Buffer.from(`${entry.message}\n`) };
    }
  }
  return {
    output: output(),
    // An app file has no way to read its input, or to ask the size of its terminal.
    async write() {},
    closeInput() {},
    resize() {},
    exitCode: async () => (apps.crashes.entries.some((crash) => crash.pid === pid) ? CRASH_EXIT_CODE : 0),
  };
}

export function appOperations(device: VirtualDevice): Omit<AppOperations, "openShell"> {
  return {
    listApps: async () => device.player.apps.list(),
    launchApp: async ({ appId, restart, args, env }) => device.player.launch(appId, { restart, args, values: env }),
    launchConsole: async (launch, ctx) => openConsole(device.player, launch, ctx),
    terminateApp: async (appId) => device.player.terminate(appId),
    killInBackground: async (appId) => device.player.kill(appId),
    async installApp({ paths }) {
      const [path] = paths;
      if (!path || paths.length > 1 || !/\.(ya?ml|jsonc?)$/i.test(path)) {
        throw new HandsetError(
          "install_failed",
          `${device.deviceId} is virtual and cannot run ${paths.join(", ")}. Give it one app file, .yaml or .json.`,
        );
      }
      const app = await loadApp(path);
      return { appId: app.appId, ...device.player.apps.install(app) };
    },
    async uninstallApp(appId) {
      device.player.apps.uninstall(appId);
      await device.disk.removeContainer(appId);
    },
    async clearAppData(appId) {
      device.player.apps.clearData(appId);
      await device.disk.removeContainer(appId);
    },
    async openLink(url) {
      if (device.player.openLink(url)) return;
      throw new HandsetError("action_failed", `No installed app opens ${url}. Add it to \`links\` in the app's file.`);
    },
  };
}
