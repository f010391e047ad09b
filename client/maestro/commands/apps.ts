import { HandsetError } from "../../../protocol/errors.js";
import type { Command } from "../flow.js";
import type { LaunchArgument } from "../read/values.js";
import { commandFailed, type FlowRun, type Handlers } from "../run/context.js";
import type { FlowSession } from "../run/session.js";
import { setPermissions } from "./permissions.js";

const EXTRAS = { boolean: "--ez", int: "--ei", long: "--el", double: "--ed", text: "--es" };
const BROWSERS = ["com.android.chrome", "org.mozilla.firefox"];
const OPEN_ONCE = "android:id/button_once";
const CHROME_WELCOME = ["com.android.chrome:id/terms_accept", "com.android.chrome:id/negative_button"];

type AppCommand = Pick<Command, "appId"> & { options: { appId?: string; url?: string } };

async function appIdOf(given: AppCommand["options"], { scripts }: FlowRun, command: AppCommand): Promise<string> {
  const appId = given.appId ?? given.url ?? (await scripts.fill(command.appId));
  if (appId !== "undefined" && appId !== "") return appId;
  const [, variable = "APP_ID"] = /\$\{\s*(\w+)/.exec(command.options.appId ?? command.appId) ?? [];
  throw new HandsetError("invalid_params", `The app's id has no value. Give it with -e ${variable}=com.example.app.`);
}

function argumentsOf(given: Record<string, LaunchArgument>, isAndroid: boolean): string[] {
  return Object.entries(given).flatMap(([key, { type, value }]) => {
    if (isAndroid) return [EXTRAS[type], key, value];
    return [type === "boolean" || key.startsWith("-") ? key : `-${key}`, value];
  });
}

/** Maestro does nothing to an app that is not installed. */
async function ifInstalled({ session }: FlowRun, tool: "terminateApp" | "killApp" | "clearAppData", appId: string) {
  await session.settle();
  const failure = await session.tolerating(["app_not_found"], () => session.call(tool, { appId }));
  if (failure) session.warn(`${appId} is not installed, so this did nothing.`);
  return !failure;
}

/** False when the device has neither of the browsers that Maestro knows. */
async function openInBrowser(session: FlowSession, link: string): Promise<boolean> {
  for (const appId of BROWSERS) {
    const { apps } = await session.call("listApps", { search: appId });
    if (!apps.some((app) => app.appId === appId)) continue;
    const command = ["am", "start", "-W", "-a", "android.intent.action.VIEW", "-d", link, appId];
    const { exitCode, stdout, stderr } = await session.call("openShell", { command });
    const [error] = /^Error.*/m.exec(`${stdout}\n${stderr}`) ?? [];
    if (!exitCode && !error) return true;
    throw commandFailed(`${appId} did not open the link: ${error ?? stderr}`);
  }
  return false;
}

/** Answers Android's question of which app opens a link, and Chrome's first questions. */
async function answerChooser(session: FlowSession, appId: string): Promise<void> {
  const shows = async (element: { id?: string; text?: string }) =>
    (await session.call("flowFind", { element, timeout: 0, onlyAsk: true })).holds;
  if (await shows({ id: OPEN_ONCE })) {
    const { apps } = await session.call("listApps", { search: appId });
    const text = apps.find((app) => app.appId === appId)?.name;
    if (text && (await shows({ text }))) await session.call("flowTap", { element: { text } });
    await session.call("flowTap", { element: { id: OPEN_ONCE } });
  }
  for (const id of CHROME_WELCOME) if (await shows({ id })) await session.call("flowTap", { element: { id } });
}

export const appCommands: Handlers<
  "launchApp" | "stopApp" | "killApp" | "clearState" | "clearKeychain" | "setPermissions" | "openLink"
> = {
  async launchApp(options, run, command) {
    const { session, settings } = run;
    const { clearKeychain, clearState, permissions, stopApp } = options;
    const appId = await appIdOf(options, run, command);
    await session.settle();
    // Android's on-device server takes seconds to start, and can do that while the app does.
    if (session.isAndroid) await session.call("flowPrepare", {});
    if (clearKeychain && !session.isAndroid) {
      const refusal = await session.tolerating(["unsupported"], () => session.call("clearKeychain", {}));
      if (refusal) session.warn(`The keychain was not cleared: ${refusal.message}`);
    }
    if (clearState) await session.call("clearAppData", { appId });
    await setPermissions(session, appId, permissions ?? { all: "allow" }, !permissions);
    const args = options.arguments && argumentsOf(options.arguments, session.isAndroid);
    // Clearing its data has stopped it.
    const launch = { appId, args, coldBoot: stopApp && !clearState };
    await (settings.launch?.(session, launch) ?? session.call("launchApp", launch));
  },

  stopApp: async (options, run, command) => ifInstalled(run, "terminateApp", await appIdOf(options, run, command)),
  killApp: async (options, run, command) => ifInstalled(run, "killApp", await appIdOf(options, run, command)),

  async clearState(options, run, command) {
    const appId = await appIdOf(options, run, command);
    const wasCleared = await ifInstalled(run, "clearAppData", appId);
    // Android resets the permissions with the data.
    if (wasCleared && !run.session.isAndroid) await setPermissions(run.session, appId, { all: "unset" }, true);
  },

  async clearKeychain(_options, { session }) {
    if (session.isAndroid) return session.warn("As in Maestro, clearKeychain does nothing on Android.");
    await session.settle();
    await session.call("clearKeychain", {});
  },

  async setPermissions(options, run, command) {
    await run.session.settle();
    await setPermissions(run.session, await appIdOf(options, run, command), options.permissions);
  },

  async openLink({ link, browser, autoVerify }, { session, scripts }, command) {
    await session.settle();
    const isInBrowser = browser && session.isAndroid && (await openInBrowser(session, link));
    if (!isInBrowser) await session.call("openLink", { url: link });
    if (autoVerify && session.isAndroid) await answerChooser(session, await scripts.fill(command.appId));
  },
};
