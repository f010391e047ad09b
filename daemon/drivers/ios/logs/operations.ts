import { readLines } from "../../../../host/socket/lines.js";
import type { LogEntry } from "../../../../protocol/models/diagnostics.js";
import type { Context } from "../../../runtime/context.js";
import type { DiagnosticOperations, LogFilter } from "../../operations/diagnostics.js";
import { formatAppleTime } from "../shared/apple-time.js";
import { parseLogLine } from "./parse.js";

/** How to pick one app's entries. */
export interface AppFilter {
  predicate: string;
  /** The bundles of other apps that the predicate would let through. */
  otherBundles: string[];
}

/** One way to the simulator's `log` tool. */
export interface LogSource {
  /** What it prints. It is ended when the loop is left. */
  run(args: string[], ctx: Context): AsyncIterable<Uint8Array>;
  /** Throws `app_not_found`. */
  appFilter(appId: string, ctx: Context): Promise<AppFilter>;
}

/** How far back a query with no `since` reads. A simulator can log 100 MB in half a minute. */
const DEFAULT_SPAN_MS = { app: 60 * 60_000, device: 5 * 60_000 };
/** The last time that `log` can be given. */
const LATEST_MS = Date.UTC(9999, 0);

/** A string in a predicate. */
export function quoted(text: string): string {
  return `"${text.replace(/["\\]/g, "\\$&")}"`;
}

/** The least of the log's own levels that the filter can need. */
function depthOf({ level = "verbose" }: LogFilter): "debug" | "info" | "default" {
  if (level === "verbose" || level === "debug") return "debug";
  return level === "info" ? "info" : "default";
}

export function logOperations(source: LogSource): Pick<DiagnosticOperations, "readLogs" | "followLogs"> {
  async function* entries(args: string[], { appId }: LogFilter, ctx: Context): AsyncGenerator<LogEntry> {
    const app = appId === undefined ? undefined : await source.appFilter(appId, ctx);
    const predicate = app ? ["--predicate", app.predicate] : [];
    for await (const line of readLines(source.run([...args, "--style", "ndjson", ...predicate], ctx))) {
      const parsed = parseLogLine(line);
      if (parsed && !app?.otherBundles.some((bundle) => parsed.imagePath.startsWith(`${bundle}/`))) yield parsed.entry;
    }
  }

  return {
    async *readLogs(filter, ctx) {
      const now = ctx.clock.now();
      const { appId, until } = filter;
      const since = filter.since ?? Math.min(until ?? now, now) - DEFAULT_SPAN_MS[appId ? "app" : "device"];
      if (until !== undefined && until < since) return;
      const second = (ms: number) => Math.floor(Math.min(Math.max(ms, 0), LATEST_MS) / 1000);
      const end = until === undefined ? [] : ["--end", formatAppleTime(second(until) + 1)];
      const levels = { debug: ["--info", "--debug"], info: ["--info"], default: [] }[depthOf(filter)];
      yield* entries(["show", "--start", formatAppleTime(second(since)), ...end, ...levels], filter, ctx);
    },

    followLogs: (filter, ctx) => entries(["stream", "--level", depthOf(filter)], filter, ctx),
  };
}
