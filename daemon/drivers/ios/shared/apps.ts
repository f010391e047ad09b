import { stat } from "node:fs/promises";
import { extname, resolve } from "node:path";
import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { AppOperations } from "../../operations/apps.js";

export interface AppPackage {
  path: string;
  /** An .app folder, or an .ipa or .zip file. */
  kind: "bundle" | "archive";
  debuggable?: boolean;
}

type Shared = "listApps" | "launchApp" | "terminateApp" | "uninstallApp" | "openLink";

/** One tool's way with apps: simctl's or a companion's. */
export interface AppBackend extends Pick<AppOperations, Shared> {
  install(app: AppPackage, ctx: Context): Promise<{ appId: string; upgrade: boolean }>;
  /** The pid of each app that runs. */
  runningApps(ctx: Context): Promise<Map<string, number>>;
}

/** Told of what handset does to apps, since it bears on what the screen shows. */
export interface AppObserver {
  launched(appId: string, pid: number | undefined): void;
  stopping(appId: string): void;
  /** Another app may have come to the front. */
  leaving(): void;
  installed(appId: string): void;
}

/** In an app's environment, as Xcode sets it: `print` is otherwise held back until 4 KiB have gathered. */
export const UNBUFFERED = { NSUnbufferedIO: "YES" };

async function inspectPackage(paths: string[]): Promise<AppPackage> {
  const [given, ...others] = paths;
  if (given === undefined || others.length > 0) {
    throw new HandsetError("invalid_params", `iOS installs one .app or .ipa at a time, not ${paths.length} files.`);
  }
  const path = resolve(given);
  const found = await stat(path).catch(() => undefined);
  if (!found)
    throw new HandsetError("file_not_found", `There is nothing at ${path}. Give the path of an .app or .ipa.`);
  const extension = extname(path).toLowerCase();
  if (found.isDirectory() && extension === ".app") return { path, kind: "bundle" };
  if (found.isFile() && (extension === ".ipa" || extension === ".zip")) return { path, kind: "archive" };
  throw new HandsetError("install_failed", `${path} is not an iOS app. Give an .app folder or an .ipa file.`);
}

type Launches = Pick<AppOperations, "launchApp" | "terminateApp" | "openLink">;

/** The operations that change which app is in front. */
export function launchOperations(backend: Launches, observer: AppObserver): Launches {
  return {
    async launchApp(launch, ctx) {
      const { args = [], env = {} } = launch;
      // An app that already runs is only brought to the front, and would never see them.
      const restart = launch.restart || args.length > 0 || Object.keys(env).length > 0;
      if (restart) observer.stopping(launch.appId);
      const { pid } = await backend.launchApp({ ...launch, restart }, ctx);
      observer.launched(launch.appId, pid);
      return { pid };
    },

    terminateApp(appId, ctx) {
      observer.stopping(appId);
      return backend.terminateApp(appId, ctx);
    },

    openLink(url, ctx) {
      observer.leaving();
      return backend.openLink(url, ctx);
    },
  };
}

/** The app operations of an iOS device, whichever tool does the work. */
export function appOperations(backend: AppBackend, observer: AppObserver): Pick<AppOperations, Shared | "installApp"> {
  return {
    listApps: backend.listApps,
    ...launchOperations(backend, observer),

    async installApp({ paths, debuggable }, ctx) {
      const result = await backend.install({ ...(await inspectPackage(paths)), debuggable }, ctx);
      observer.installed(result.appId);
      return result;
    },

    uninstallApp(appId, ctx) {
      observer.stopping(appId);
      return backend.uninstallApp(appId, ctx);
    },
  };
}
