import { type Context, sleep, within } from "../../../runtime/context.js";
import type { Terminal } from "../../operations/apps.js";
import { sh } from "../adb/command.js";
import { commandFailed, type DeviceLink } from "../adb/link.js";
import { type LogRecord, logcat } from "./logcat.js";
import type { LogReader } from "./reader.js";

const ALIVE_CHECK_MS = 1000;

/** Android sends an app's stdout and stderr to the log, under these tags. */
function printed({ tag, level, message }: LogRecord) {
  const bare = tag === "System.out" || tag === "System.err";
  const trouble = tag === "System.err" || level === "error" || level === "fatal";
  const data = Buffer.from(bare ? `${message}\n` : `${tag}: ${message}\n`);
  return { stream: trouble ? ("stderr" as const) : ("stdout" as const), data };
}

/** What a launched app logs, until its process ends. `pid` is absent when it has ended already. */
export function appConsole(
  link: DeviceLink,
  { appId, pid, reader }: { appId: string; pid?: number; reader: LogReader },
  ctx: Context,
): Terminal {
  const since = reader.openedAt;

  async function runs(watch: Context): Promise<boolean> {
    // It is silent, and exits with 1, when there is no such process.
    const result = await link.shell(sh`pidof ${appId}`, watch);
    if (result.exitCode > 1) throw commandFailed(`Looking for ${appId}`, result);
    return result.stdout.split(/\s/).includes(String(pid));
  }

  async function untilExit(watch: Context): Promise<void> {
    do await sleep(ALIVE_CHECK_MS, watch);
    while (await runs(watch));
  }

  async function* records(): AsyncGenerator<LogRecord> {
    let newest = 0n;
    if (pid) {
      const exited = new AbortController();
      let unknown: unknown;
      within(ctx, { signal: exited.signal }, untilExit)
        .catch((error: unknown) => {
          if (!exited.signal.aborted) unknown = error;
        })
        .finally(() => exited.abort());
      try {
        for await (const record of logcat(link, { follow: true, since }, { ...ctx, signal: exited.signal })) {
          if (record.stamp > newest) newest = record.stamp;
          yield record;
        }
      } catch (error) {
        if (!exited.signal.aborted) throw error;
      } finally {
        exited.abort();
      }
      // A device that could not be asked has not said that the app is gone.
      if (unknown && !ctx.signal.aborted) throw unknown;
    }
    // Its last words, such as a crash, may still have been on their way.
    const rest = logcat(link, { since: Math.max(since, Number(newest / 1_000_000n)) }, ctx);
    for await (const record of rest) if (record.stamp > newest) yield record;
  }

  async function* output() {
    for await (const record of records()) if (reader.entryOf(record) || record.pid === pid) yield printed(record);
  }

  // An Android app has no input and no terminal, and the system tells nobody its exit code.
  return { output: output(), async write() {}, closeInput() {}, resize() {}, exitCode: async () => undefined };
}
