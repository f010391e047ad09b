import { join, posix } from "node:path";
import { unescape as unescapeLeniently } from "node:querystring";
import { z } from "zod";
import { HandsetError, hasCode } from "../../../../protocol/errors.js";
import { type Context, sleep } from "../../../runtime/context.js";
import { appNotFound } from "../../shared/failures.js";
import { type AppBackend, type AppObserver, appOperations } from "../shared/apps.js";
import { readPlistFile } from "../shared/plists.js";
import type { Devicectl } from "./devicectl.js";

const SAFARI = "com.apple.mobilesafari";
const SIGKILL = "9";
const EXIT_POLL_MS = 200;

const appList = z.object({
  apps: z.array(
    z.object({
      bundleIdentifier: z.string(),
      name: z.string().optional(),
      version: z.string().optional(),
      url: z.string().optional(),
      defaultApp: z.boolean().optional(),
      removable: z.boolean().optional(),
    }),
  ),
});
const processInfo = z.object({ processIdentifier: z.number(), executable: z.string().optional() });
const installed = z.object({ installedApplications: z.tuple([z.object({ bundleID: z.string() })], z.unknown()) });
const urlTypes = z.array(z.object({ CFBundleURLSchemes: z.array(z.string()).catch([]) })).catch([]);

/** Without the flag, devicectl lists only the apps that a developer built. */
async function listApps(devicectl: Devicectl, filter: string[], ctx: Context) {
  const options = ["--include-all-apps", ...filter];
  return (await devicectl.run({ name: "device info apps", options, result: appList }, ctx)).apps;
}

async function requireApp(devicectl: Devicectl, appId: string, ctx: Context) {
  const app = (await listApps(devicectl, ["--bundle-id", appId], ctx)).find((each) => each.bundleIdentifier === appId);
  if (!app) throw appNotFound(appId);
  return app;
}

/** devicectl's words for a missing app differ between versions, so a failure is put down to one only after a look. */
export async function blamingMissingApp<T>(work: Promise<T>, devicectl: Devicectl, appId: string, ctx: Context) {
  try {
    return await work;
  } catch (error) {
    if (!hasCode(error, "action_failed")) throw error;
    const verdict = await requireApp(devicectl, appId, ctx).catch((reason: unknown) => reason);
    throw hasCode(verdict, "app_not_found") ? verdict : error;
  }
}

/** /var is a link to /private/var. One process with a malformed URL must not hide the others. */
function pathOf(url: string): string {
  return posix.resolve("/", unescapeLeniently(url.replace(/^file:\/\/[^/]*/, ""))).replace(/^\/private\//, "/");
}

async function schemesOf(bundle: string): Promise<string[]> {
  const info = await readPlistFile(join(bundle, "Info.plist")).catch(() => undefined);
  return urlTypes.parse(info?.CFBundleURLTypes).flatMap((type) => type.CFBundleURLSchemes);
}

const NO_SCREEN: AppObserver = { launched() {}, stopping() {}, leaving() {}, installed() {} };

/** The app operations of one phone. */
export function devicectlApps(devicectl: Devicectl, observer = NO_SCREEN) {
  /** devicectl hands a link to an app that it is told, and cannot say which app claims a scheme. */
  const schemeOwners = new Map<string, string>();

  function forgetSchemes(appId: string): void {
    for (const [scheme, owner] of schemeOwners) if (owner === appId) schemeOwners.delete(scheme);
  }

  async function launch(options: string[], appId: string, args: string[], ctx: Context) {
    const result = z.object({ process: processInfo });
    const work = devicectl.run({ name: "device process launch", options, operands: [appId, ...args], result }, ctx);
    return { pid: (await blamingMissingApp(work, devicectl, appId, ctx)).process.processIdentifier };
  }

  /** A process has no bundle id, only a path. An app's extensions lie deeper in its bundle, and run on their own. */
  async function pidsOf(apps: z.infer<typeof appList>["apps"], ctx: Context): Promise<Map<string, number>> {
    const result = z.object({ runningProcesses: z.array(processInfo) });
    const { runningProcesses } = await devicectl.run({ name: "device info processes", result }, ctx);
    const owners = new Map(apps.map(({ url, bundleIdentifier }) => [url && pathOf(url), bundleIdentifier]));
    const pids = new Map<string, number>();
    for (const { executable, processIdentifier } of runningProcesses) {
      const appId = executable && owners.get(posix.dirname(pathOf(executable)));
      if (appId) pids.set(appId, processIdentifier);
    }
    return pids;
  }

  const backend: AppBackend = {
    runningApps: async (ctx) => pidsOf(await listApps(devicectl, [], ctx), ctx),

    async listApps(ctx) {
      return (await listApps(devicectl, [], ctx)).map(({ bundleIdentifier, name, version, defaultApp, removable }) => ({
        appId: bundleIdentifier,
        type: defaultApp || removable === false ? "system" : "user",
        name,
        version,
      }));
    },

    launchApp({ appId, restart, args = [], env = {} }, ctx) {
      const environment = Object.keys(env).length > 0 ? ["--environment-variables", JSON.stringify(env)] : [];
      return launch([...(restart ? ["--terminate-existing"] : []), ...environment], appId, args, ctx);
    },

    async terminateApp(appId, ctx) {
      const app = await requireApp(devicectl, appId, ctx);
      if (!app.url)
        throw new HandsetError("unsupported", `devicectl does not say where ${appId} is, so it cannot be stopped.`);
      const currentPid = async () => (await pidsOf([app], ctx)).get(appId);
      const pid = await currentPid();
      if (pid === undefined) return { wasRunning: false };
      const options = ["--signal", SIGKILL, "--pid", String(pid)];
      await devicectl.run({ name: "device process signal", options, result: z.unknown() }, ctx).catch(async (error) => {
        // It may have ended by itself since the listing.
        if (!hasCode(error, "action_failed") || (await currentPid()) === pid) throw error;
      });
      while ((await currentPid()) === pid) await sleep(EXIT_POLL_MS, ctx);
      return { wasRunning: true };
    },

    async install({ path, kind }, ctx) {
      const before = await listApps(devicectl, [], ctx);
      const command = { name: "device install app", result: installed, failure: "install_failed" } as const;
      const appId = (await devicectl.run({ ...command, options: [path] }, ctx)).installedApplications[0].bundleID;
      forgetSchemes(appId);
      for (const scheme of kind === "bundle" ? await schemesOf(path) : [])
        schemeOwners.set(scheme.toLowerCase(), appId);
      return { appId, upgrade: before.some((app) => app.bundleIdentifier === appId) };
    },

    async uninstallApp(appId, ctx) {
      await requireApp(devicectl, appId, ctx);
      await devicectl.run({ name: "device uninstall app", options: [appId], result: z.unknown() }, ctx);
      forgetSchemes(appId);
    },

    async openLink(url, ctx) {
      const scheme = /^([a-z][a-z\d+.-]*):/i.exec(url)?.[1]?.toLowerCase() ?? "";
      const appId = scheme === "http" || scheme === "https" ? SAFARI : schemeOwners.get(scheme);
      if (!appId) {
        throw new HandsetError(
          "unsupported",
          `An iPhone does not tell which app opens ${JSON.stringify(url)}. Install that app's .app folder with installApp, which learns its link schemes, or give an http or https link.`,
        );
      }
      await launch(["--payload-url", url], appId, [], ctx);
    },
  };
  return appOperations(backend, observer);
}
