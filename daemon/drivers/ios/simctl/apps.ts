import { isAbsolute, join } from "node:path";
import { HandsetError, messageOf } from "../../../../protocol/errors.js";
import type { AppInfo } from "../../../../protocol/models/apps.js";
import type { Context } from "../../../runtime/context.js";
import { appNotFound } from "../../shared/failures.js";
import type { AppBackend, AppPackage } from "../shared/apps.js";
import { isDictionary, parseOpenStep, readPlistFile } from "../shared/plists.js";
import { type SimulatorRef, simctlFailure } from "./simctl.js";

export interface ListedApp extends AppInfo {
  /** Its bundle, which moves at each install. */
  path?: string;
  /** The name of its process. */
  executable?: string;
}

/** simctl's exit status is the errno of the failure. */
const ENOENT = 2;
const ESRCH = 3;

export async function parseAppList(text: string): Promise<ListedApp[]> {
  const apps = await parseOpenStep(text).catch(() => undefined);
  if (!isDictionary(apps)) {
    const message = `simctl listapps printed something that is no list: ${JSON.stringify(text.slice(0, 120))}. Try again.`;
    throw new HandsetError("action_failed", message);
  }
  return Object.entries(apps).flatMap(([appId, app]) => {
    if (!isDictionary(app)) return [];
    const first = (...keys: string[]) => keys.map((key) => app[key]).find((value) => typeof value === "string");
    return {
      appId,
      type: app.ApplicationType === "User" ? "user" : "system",
      name: first("CFBundleDisplayName", "CFBundleName"),
      version: first("CFBundleShortVersionString", "CFBundleVersion"),
      path: first("Path"),
      executable: first("CFBundleExecutable"),
    };
  });
}

/** `launchctl list` has a line for each job: its pid or a dash, its last status, and its label. */
export function parseRunningApps(text: string): Map<string, number> {
  const jobs = text.matchAll(/^(\d+)\s+\S+\s+UIKitApplication:([^[\s]+)/gm);
  return new Map(Array.from(jobs, ([, pid, appId = ""]) => [appId, Number(pid)]));
}

/** A folder of an installed app, on this machine. Undefined when the app is not installed. */
async function findContainer({ simctl, udid }: SimulatorRef, appId: string, which: "app" | "data", ctx: Context) {
  const result = await simctl.attempt(["get_app_container", udid, appId, which], ctx);
  if (result.exitCode === ENOENT) return undefined;
  if (result.exitCode !== 0) throw simctlFailure("get_app_container", result);
  return result.stdout.replace(/\n$/, "");
}

export async function requireInstalled(simulator: SimulatorRef, appId: string, ctx: Context): Promise<void> {
  if ((await findContainer(simulator, appId, "app", ctx)) === undefined) throw appNotFound(appId);
}

export async function installedApps({ simctl, udid }: SimulatorRef, ctx: Context): Promise<ListedApp[]> {
  return parseAppList(await simctl.run(["listapps", udid], ctx));
}

/** simctl hands on to an app only those of its own variables that have this prefix. */
export function forApp(env: Record<string, string>): Record<string, string> {
  return Object.fromEntries(Object.entries(env).map(([name, value]) => [`SIMCTL_CHILD_${name}`, value]));
}

/** It changes when the app is installed anew, so it is never kept. */
export async function dataContainer(simulator: SimulatorRef, appId: string, ctx: Context): Promise<string> {
  const path = await findContainer(simulator, appId, "data", ctx);
  if (path === undefined) throw appNotFound(appId);
  if (!isAbsolute(path) || !path.includes("/Containers/Data/")) {
    throw new HandsetError("unsupported", `${appId} has no data container of its own, like some of the system's apps.`);
  }
  return path;
}

async function bundleIdOf(path: string): Promise<string> {
  try {
    const id = (await readPlistFile(join(path, "Info.plist"))).CFBundleIdentifier;
    if (typeof id !== "string" || !/^[\w.][\w.-]*$/.test(id)) throw new Error("it has no usable CFBundleIdentifier");
    return id;
  } catch (error) {
    const message = `The Info.plist of ${path} cannot be used: ${messageOf(error)}. Build the app for a simulator again.`;
    throw new HandsetError("install_failed", message);
  }
}

export function simctlApps(simulator: SimulatorRef): AppBackend {
  const { simctl, udid } = simulator;
  const list = (ctx: Context) => installedApps(simulator, ctx);
  const isInstalled = async (appId: string, ctx: Context) =>
    (await findContainer(simulator, appId, "app", ctx)) !== undefined;
  const install = (path: string, ctx: Context) =>
    simctl.run(["install", udid, path], ctx, { failure: "install_failed" });

  /** simctl does not say what it installed, but that app's bundle is in a new place. */
  async function installArchive({ path }: AppPackage, ctx: Context) {
    const before = new Map((await list(ctx)).map((app) => [app.appId, app.path]));
    await install(path, ctx);
    const [app, another] = (await list(ctx)).filter(({ appId, path }) => before.get(appId) !== path);
    if (app && !another) return { appId: app.appId, upgrade: before.has(app.appId) };
    const message = `simctl accepted ${path}, but the list of apps does not show which app it held. Check listApps.`;
    throw new HandsetError("outcome_unknown", message);
  }

  return {
    async listApps(ctx) {
      return (await list(ctx)).map(({ path: _path, executable: _executable, ...app }) => app);
    },

    async runningApps(ctx) {
      return parseRunningApps(await simctl.run(["spawn", udid, "launchctl", "list"], ctx));
    },

    async launchApp({ appId, restart, args = [], env = {} }, ctx) {
      const flags = restart ? ["--terminate-running-process"] : [];
      const result = await simctl.attempt(["launch", ...flags, udid, appId, ...args], ctx, { env: forApp(env) });
      if (result.exitCode !== 0) {
        // It fails in the same words for an app that is missing and for one that cannot start.
        throw (await isInstalled(appId, ctx)) ? simctlFailure("launch", result) : appNotFound(appId);
      }
      return { pid: Number(/: (\d+)\s*$/.exec(result.stdout)?.[1]) || undefined };
    },

    async terminateApp(appId, ctx) {
      const result = await simctl.attempt(["terminate", udid, appId], ctx);
      if (result.exitCode === 0) return { wasRunning: true };
      await requireInstalled(simulator, appId, ctx);
      if (result.exitCode === ESRCH || result.stderr.includes("found nothing to terminate"))
        return { wasRunning: false };
      throw simctlFailure("terminate", result);
    },

    async install(app, ctx) {
      if (app.kind === "archive") return installArchive(app, ctx);
      const appId = await bundleIdOf(app.path);
      const upgrade = await isInstalled(appId, ctx);
      await install(app.path, ctx);
      return { appId, upgrade };
    },

    async uninstallApp(appId, ctx) {
      // simctl reports success for an app that is not there.
      await requireInstalled(simulator, appId, ctx);
      await simctl.run(["uninstall", udid, appId], ctx);
    },

    async openLink(url, ctx) {
      const result = await simctl.attempt(["openurl", udid, url], ctx);
      if (result.exitCode === 0) return;
      const failure = simctlFailure("openurl", result);
      if (failure.code !== "action_failed") throw failure;
      throw new HandsetError(failure.code, `${failure.message} Check the link, and that an installed app handles it.`);
    },
  };
}
