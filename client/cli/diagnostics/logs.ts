import type { LogEntry } from "../../../protocol/models/diagnostics.js";
import type { ToolArguments } from "../../../protocol/tools/index.js";
import type { Cli } from "../frame/cli.js";
import { usageError } from "../frame/exit.js";
import { safeLine, safeText, toJson } from "../frame/format.js";
import { keepLease } from "../frame/keep-lease.js";
import { type PagingOptions, printList } from "../frame/lists.js";
import { formatTime } from "../frame/times.js";

const DEFAULT_TAIL = 200;

type Query = ToolArguments<"readLogs">;

/** Later lines of a message are indented, so that an app cannot write what looks like another entry. */
function formatEntry({ time, level, tag, process: name, pid, message }: LogEntry): string {
  const source = safeLine(`${tag ?? name ?? ""}${pid === undefined ? "" : `[${pid}]`}`);
  const text = safeText(message.trimEnd()).replaceAll("\n", "\n    ");
  return `${formatTime(time, "ms")} ${level.padEnd(7)} ${source && `${source}: `}${text}`;
}

export function queryLogs(cli: Cli, query: Query, paging: PagingOptions): Promise<void> {
  const asked = [query.since, paging.limit, paging.next, paging.paginate, paging.stream].some(
    (each) => each !== undefined,
  );
  const tail = query.tail ?? (asked ? undefined : DEFAULT_TAIL);
  return printList(cli, paging, {
    field: "entries",
    empty: "No entry matches.",
    fetch: (page) => cli.tool("readLogs", { ...query, tail, ...page }),
    format: (entries: LogEntry[]) => entries.map(formatEntry).join("\n"),
  });
}

/** Until Ctrl-C, or for as long as `--timeout`. */
export async function followLogs(cli: Cli, query: Query, paging: PagingOptions): Promise<void> {
  const { appId, level, text, ...past } = query;
  const { limit, next, paginate, stream } = paging;
  const [stray] = Object.entries({ ...past, limit, next, paginate }).filter(([, value]) => value !== undefined);
  if (stray) throw usageError(`--follow shows entries from now on. Leave out --${stray[0]}.`);
  const { deviceId } = await cli.tool("describeDevice");
  const events = await cli.client.subscribe(["log"], { deviceId, appId, level, text, signal: cli.signal });
  const { timeout } = cli.options;
  const timer = timeout && setTimeout(() => events.close(), timeout);
  const stopRenewing = keepLease(cli);
  try {
    for await (const event of events) {
      if (event.topic === "missed")
        cli.note(`${event.count} entries were missed, as they came faster than they were read.`);
      else await cli.write(`${cli.json || stream ? toJson(event.entry) : formatEntry(event.entry)}\n`);
    }
  } finally {
    stopRenewing();
    clearTimeout(timer);
  }
}
