import type { LogEntry } from "../../../../protocol/models/diagnostics.js";
import type { Context } from "../../../runtime/context.js";
import { Latest } from "../../../runtime/latest.js";
import type { LogFilter } from "../../operations/diagnostics.js";
import { sh } from "../adb/command.js";
import type { DeviceLink } from "../adb/link.js";
import { dumpPackage } from "../apps/packages.js";
import { type LogRecord, logcat } from "./logcat.js";

const UIDS_PER_USER = 100_000;
const MAX_NAMES = 10_000;

/** An app's further processes are named like `com.example:remote`. */
export function appOfProcess(name: string): string | undefined {
  return /^([a-z]\w*(?:\.\w+)+)(?::|$)/i.exec(name)?.[1];
}

/** Knows who wrote each record, and whether that is the app that was asked for. */
export class LogReader {
  private constructor(
    /** When `open` was called, on the device's clock, which need not agree with this machine's. */
    readonly openedAt: number,
    private readonly names: Map<number, string>,
    private readonly app?: { appId: string; uid?: number },
  ) {}

  static async open(link: DeviceLink, appId: string | undefined, ctx: Context): Promise<LogReader> {
    const calledAt = ctx.clock.monotonic();
    const deviceTime = async () => {
      // An old `date` has no %N, and its whole seconds only make the answer earlier.
      const now = Number.parseFloat(await link.check("Reading the clock", sh`date +%s.%N`, ctx)) * 1000;
      return Math.floor(now - (ctx.clock.monotonic() - calledAt));
    };
    const [openedAt, processes, dump] = await Promise.all([
      deviceTime(),
      // Android 7's `ps` takes no options.
      link.shell(sh`ps -A -o PID,NAME | grep -v PID || ps`, ctx),
      appId && dumpPackage(link, appId, ctx),
    ]);
    const lines = processes.stdout.matchAll(/^(?:[a-z]\S*)? *(\d+) (?:.* )?(\S+)$/gm);
    const names = new Latest<number, string>(MAX_NAMES);
    for (const [, pid, name = ""] of lines) names.set(Number(pid), name);
    // The uid also covers processes that have ended, but says nothing where several apps share it.
    const uid = dump && !/^\s*sharedUser=/m.test(dump) ? /^\s*(?:userId|appId)=(\d+)/m.exec(dump)?.[1] : undefined;
    return new LogReader(openedAt, names, appId ? { appId, uid: uid ? Number(uid) : undefined } : undefined);
  }

  /** Undefined for a record of another app. Give it every record, in order. */
  entryOf({ time, level, tag, message, pid, uid }: LogRecord): LogEntry | undefined {
    if (tag === "ActivityManager") this.#learn(message);
    const { app } = this;
    const process = this.names.get(pid);
    const ownUid = uid !== undefined && uid % UIDS_PER_USER === app?.uid;
    if (app && !ownUid && appOfProcess(process ?? "") !== app.appId) return undefined;
    return { time, level, message, tag, pid, process: process ?? app?.appId };
  }

  #learn(message: string): void {
    const [, pid, name] = /^Start proc (\d+):([^/\s]+)\//.exec(message) ?? [];
    if (name) this.names.set(Number(pid), name);
  }
}

export async function* readLogs(
  link: DeviceLink,
  { appId, since, follow }: LogFilter & { follow: boolean },
  ctx: Context,
): AsyncGenerator<LogEntry> {
  const reader = await LogReader.open(link, appId, ctx);
  for await (const record of logcat(link, { follow, since: follow ? reader.openedAt : since }, ctx)) {
    const entry = reader.entryOf(record);
    if (entry) yield entry;
  }
}
