import { basename } from "node:path";
import { onAbort } from "../../../runtime/context.js";
import { appNotFound } from "../../shared/failures.js";
import { findApp } from "../idb/apps.js";
import type { Companion } from "../idb/companion.js";
import { installedApps, type ListedApp } from "../simctl/apps.js";
import { type SimulatorRef, simctlFailure } from "../simctl/simctl.js";
import { openPipes } from "../simctl/terminal.js";
import { type LogSource, quoted } from "./operations.js";

const KEPT_STDERR_CHARS = 2000;

const processName = ({ executable, path = "" }: ListedApp) => executable ?? basename(path, ".app");

export function simctlLogs(simulator: SimulatorRef): LogSource {
  const { simctl, udid } = simulator;
  return {
    async *run(args, ctx) {
      const left = new AbortController();
      const stopListening = onAbort(ctx.signal, () => left.abort(ctx.signal.reason));
      try {
        const log = await openPipes(simctl.command(["spawn", udid, "log", ...args]), { ...ctx, signal: left.signal });
        log.closeInput();
        let stderr = "";
        for await (const { stream, data } of log.output) {
          if (stream === "stdout") yield data;
          else stderr = `${stderr}${data}`.slice(-KEPT_STDERR_CHARS);
        }
        ctx.signal.throwIfAborted();
        const exitCode = await log.exitCode();
        if (exitCode !== 0) throw simctlFailure("spawn log", { exitCode, signal: undefined, stderr });
      } finally {
        stopListening();
        left.abort();
      }
    },

    // By name, because a bundle's path changes at each install. Names repeat: every Flutter app is called Runner.
    async appFilter(appId, ctx) {
      const apps = await installedApps(simulator, ctx);
      const app = apps.find((each) => each.appId === appId);
      if (!app) throw appNotFound(appId);
      const namesakes = apps.filter((other) => other !== app && processName(other) === processName(app));
      return {
        predicate: `process == ${quoted(processName(app))}`,
        otherBundles: namesakes.flatMap(({ path }) => path ?? []),
      };
    },
  };
}

export function companionLogs(companion: Companion): LogSource {
  return {
    async *run(args, ctx) {
      const sibling = companion.sibling();
      try {
        for await (const { output } of sibling.stream("log", [{ arguments: args }], ctx)) yield output;
      } finally {
        await sibling.close();
      }
    },

    // The companion tells only a bundle's name, which is nearly always its executable's too.
    async appFilter(appId, ctx) {
      const { name } = await findApp(companion, appId, ctx);
      const predicate = `process == ${quoted(name)} OR processImagePath CONTAINS ${quoted(`/${name}.app/`)}`;
      return { predicate, otherBundles: [] };
    },
  };
}
