import { basename, resolve } from "node:path";
import { packageVersion } from "../host/installation/package.js";
import { AUTOMOBILE_PROCESS_TITLE } from "../host/places.js";
import { readyLine } from "../host/socket/ready-line.js";
import { startDaemon } from "./daemon.js";
import { systemClock } from "./runtime/clock.js";
import { keepHeapSmallSoon } from "./runtime/heap.js";

export { dryRun } from "./plans/validate.js";

const STOP_SIGNALS = ["SIGTERM", "SIGINT", "SIGHUP"] as const;

/** Makes this process the daemon, until a signal stops it. Throws when it cannot start. */
export async function runDaemon(options: { virtual?: number; app?: string; motion?: boolean }): Promise<void> {
  const signalled = new Promise<string>((done) => {
    for (const signal of STOP_SIGNALS) process.on(signal, done);
  });
  const { app, motion } = options;
  const virtual = { count: options.virtual ?? (app || motion ? 1 : 0), appFile: app && resolve(app), motion };
  const { log, places, stop } = await startDaemon({ env: process.env, clock: systemClock, virtual });
  if (basename(places.socket).startsWith("auto-mobile-daemon")) process.title = AUTOMOBILE_PROCESS_TITLE;

  process.on("unhandledRejection", (error) => log.error({ err: error }, "a rejection was not handled"));
  process.on("uncaughtExceptionMonitor", (error) => log.error({ err: error }, "crashed"));
  // Whoever started us may stop reading.
  process.stderr.on("error", () => {});
  process.stderr.write(readyLine(packageVersion(), places.socket));
  log.info({ version: packageVersion(), socket: places.socket }, "started");
  keepHeapSmallSoon();

  log.info({ signal: await signalled }, "stopping");
  await stop();
  log.info({}, "stopped");
  process.exit(0);
}
