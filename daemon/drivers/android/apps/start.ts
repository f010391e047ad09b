import { HandsetError } from "../../../../protocol/errors.js";
import type { AppOperations } from "../../operations/apps.js";
import { sh } from "../adb/command.js";
import { commandFailed, type ShellResult } from "../adb/link.js";
import type { Target } from "../target.js";
import { launcherOf } from "./launcher.js";
import { activityClass, parsePid } from "./packages.js";

/** Any other word would be taken by `am` for an option of its own, or for another app to start. */
function requireExtras(args: readonly string[]): void {
  for (let at = 0; at < args.length; ) {
    const flag = args[at] ?? "";
    at += flag === "--esn" ? 2 : 3;
    if (at <= args.length && /^(-e|--e(sn|cn|z|u|[silfd](al?)?))$/.test(flag)) continue;
    const message = `"${flag}" does not begin a whole intent extra. Give each as three args, such as --es name value or --ez name true.`;
    throw new HandsetError("invalid_params", message);
  }
}

/** Before Android 16, `am start -W` may exit 0 after a failure. It also completes when the system keeps another activity in front. */
function didStart({ stdout }: ShellResult): boolean {
  return /^Complete$/m.test(stdout) && !/^Warning: .*being kept for the user/m.test(stdout);
}

export function startOperations(target: Target): Pick<AppOperations, "launchApp" | "openLink"> {
  const { link } = target;
  return {
    async launchApp({ appId, restart, args = [], env = {} }, ctx) {
      if (Object.keys(env).length > 0) {
        const message = "An Android app takes no environment. Pass intent extras in args, such as --es name value.";
        throw new HandsetError("unsupported", message);
      }
      requireExtras(args);
      const { intent, component } = await launcherOf(target, appId, ctx);
      // A task that is resumed keeps the intent that began it, and would never see the extras.
      const stopFirst = restart || args.length > 0;
      // Not `monkey`, which switches auto-rotate on.
      const start = sh`am start -W ${stopFirst ? ["-S"] : []} ${intent} -n ${component} ${args}`;
      const result = await link.shell(sh`${start}; pidof ${appId}`, ctx);
      if (!didStart(result)) throw commandFailed(`Launching ${appId}`, result);
      return { pid: parsePid(result.stdout), activity: activityClass(appId, component.slice(appId.length + 1)) };
    },

    async openLink(url, ctx) {
      const result = await link.shell(sh`am start -W -a android.intent.action.VIEW -d ${url}`, ctx);
      if (didStart(result)) return;
      if (!(result.stdout + result.stderr).includes("unable to resolve Intent")) {
        throw commandFailed("Opening the link", result);
      }
      throw new HandsetError("action_failed", `No app on the device opens ${url}. Install one that does.`);
    },
  };
}
