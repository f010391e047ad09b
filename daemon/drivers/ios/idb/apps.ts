import { basename, dirname } from "node:path";
import { HandsetError } from "../../../../protocol/errors.js";
import { type Context, sleep } from "../../../runtime/context.js";
import { appNotFound } from "../../shared/failures.js";
import { fileBytes } from "../../shared/local-files.js";
import type { AppBackend, AppPackage } from "../shared/apps.js";
import type { Companion } from "./companion.js";
import type { InstalledAppInfo } from "./generated/idb_pb.js";
import { gzippedTar, installArtifact } from "./upload.js";

const GONE_AFTER_MS = [0, 250, 1000];

/** Throws `app_not_found`. Its `processIdentifier` is 0 when it does not run. */
export async function findApp(companion: Companion, appId: string, ctx: Context): Promise<InstalledAppInfo> {
  const app = (await companion.read("list_apps", {}, ctx)).apps.find(({ bundleId }) => bundleId === appId);
  if (!app) throw appNotFound(appId);
  return app;
}

export async function stopApp(companion: Companion, appId: string, ctx: Context): Promise<{ wasRunning: boolean }> {
  // Depending on its version, the companion fails or says nothing when the app is not running.
  const { processIdentifier: pid } = await findApp(companion, appId, ctx);
  if (pid === 0n) return { wasRunning: false };
  await companion.act("terminate", { bundleId: appId }, ctx);
  // Since 1.5 it answers OK whatever went wrong.
  for (const pause of GONE_AFTER_MS) {
    await sleep(pause, ctx);
    if ((await findApp(companion, appId, ctx)).processIdentifier !== pid) return { wasRunning: true };
  }
  throw new HandsetError(
    "action_failed",
    `idb_companion did not stop ${appId}. Detach any debugger from it, and retry.`,
  );
}

async function install(companion: Companion, app: AppPackage, sharedFiles: boolean, ctx: Context): Promise<string> {
  // An .ipa travels as it is, and a bundle as a gzipped tar with the bundle at its top.
  const bytes = () =>
    app.kind === "archive" ? fileBytes(app.path) : gzippedTar(dirname(app.path), [basename(app.path)]);
  return installArtifact(companion, { ...app, destination: "app", bytes: sharedFiles ? undefined : bytes }, ctx);
}

/** Apps through a companion alone. With `sharedFiles` it is on this machine, and is given paths in place of bytes. */
export function companionApps(companion: Companion, { sharedFiles }: { sharedFiles: boolean }): AppBackend {
  const installed = async (withProcesses: boolean, ctx: Context) =>
    (await companion.read("list_apps", { suppressProcessState: !withProcesses }, ctx)).apps;

  return {
    terminateApp: (appId, ctx) => stopApp(companion, appId, ctx),

    async listApps(ctx) {
      return (await installed(false, ctx)).map(({ bundleId, name, installType }) => ({
        appId: bundleId,
        type: installType.startsWith("user") ? "user" : "system",
        name,
      }));
    },

    async runningApps(ctx) {
      const running = (await installed(true, ctx)).filter((app) => app.processIdentifier > 0n);
      return new Map(running.map((app) => [app.bundleId, Number(app.processIdentifier)]));
    },

    async launchApp({ appId, restart, args, env }, ctx) {
      if (restart) await stopApp(companion, appId, ctx);
      const value = { bundleId: appId, appArgs: args, env, foregroundIfRunning: true };
      let pid: number | undefined;
      for await (const reply of companion.stream("launch", [{ control: { case: "start", value } }], ctx)) {
        if (reply.debugger?.pid) pid = Number(reply.debugger.pid);
      }
      return { pid };
    },

    async install(app, ctx) {
      const before = await installed(false, ctx);
      const appId = await install(companion, app, sharedFiles, ctx);
      return { appId, upgrade: before.some(({ bundleId }) => bundleId === appId) };
    },

    async uninstallApp(appId, ctx) {
      await findApp(companion, appId, ctx);
      await companion.act("uninstall", { bundleId: appId }, ctx);
    },

    async openLink(url, ctx) {
      await companion.act("open_url", { url }, ctx);
    },
  };
}
