import type { Fields } from "../../../protocol/envelope.js";
import type { RecordingInfo } from "../../../protocol/models/diagnostics.js";
import type { History } from "../../../protocol/plan-history.js";
import type { ToolCall } from "../../calls/call.js";
import type { Here } from "../../calls/farm.js";
import { HISTORIES_PER_PAGE, newestFirst, pageOf } from "../../calls/paging.js";
import type { Parts } from "./parts.js";
import type { Remote } from "./remote.js";

/** More than a machine keeps of either. */
const ALL = { limit: 5000, cursor: undefined };

/** What every machine keeps of the user's, each with the worker that has it. */
async function everywhere<Item>(
  { remotes, forwarder }: Parts,
  tool: "listHistories" | "listRecordings",
  args: Fields,
  caller: ToolCall,
  here: Here,
): Promise<{ item: Item; remote?: Remote }[]> {
  const key = tool === "listHistories" ? "histories" : "recordings";
  // A recording that is named is fetched, which may take long.
  const patienceMs = args.recordingId === undefined ? undefined : Number.POSITIVE_INFINITY;
  const ask = (remote: Remote, ctx: ToolCall["ctx"]) =>
    forwarder.call(remote, tool, { ...args, ...ALL }, { ctx, attach() {} });
  const [own, answers] = await Promise.all([here({ ...args, ...ALL }), remotes.gather(caller.ctx, ask, patienceMs)]);
  return [[undefined, own] as const, ...answers].flatMap(([remote, result]) =>
    (result[key] as Item[]).map((item) => ({ item, remote })),
  );
}

export async function listHistories(parts: Parts, args: Fields, caller: ToolCall, here: Here): Promise<Fields> {
  const found = await everywhere<History>(parts, "listHistories", args, caller, here);
  const keyOf = ({ item, remote }: (typeof found)[number]) =>
    newestFirst(item.startedAt, `${remote?.name} ${item.historyId}`);
  const { items, nextCursor } = pageOf("listHistories", found, keyOf, {
    ...args,
    limit: Number(args.limit ?? HISTORIES_PER_PAGE),
  });
  return { histories: items.map(({ item }) => item), nextCursor };
}

export async function listRecordings(parts: Parts, args: Fields, caller: ToolCall, here: Here): Promise<Fields> {
  const found = await everywhere<RecordingInfo>(parts, "listRecordings", args, caller, here);
  const { deviceId } = args;
  // Each worker would take another's id, or one of this machine's, for one of its own.
  const recordings = found
    .map(({ item }) => item)
    .filter((each) => deviceId === undefined || each.deviceId === deviceId);
  const { items, nextCursor } = pageOf(
    "listRecordings",
    recordings,
    (each) => newestFirst(each.startedAt, each.recordingId),
    args,
  );
  return { recordings: items, nextCursor };
}

/** The worker that has a session's history, which outlives the lease. Undefined for this machine. */
export async function workerWithHistory(
  parts: Parts,
  { sessionUuid, historyId }: Fields,
  caller: ToolCall,
): Promise<Remote | undefined> {
  const { core, routes, remotes } = parts;
  const sessionId = String(sessionUuid);
  const route = routes.get(sessionId);
  if (historyId === undefined && route) return remotes.named(route.worker);
  if (historyId === undefined && core.pool.findSession(sessionId)) return undefined;
  const here: Here = (args) => core.tools.callHere("listHistories", args, caller);
  const found = await everywhere<History>(parts, "listHistories", { sessionUuid }, caller, here);
  const meant = found.filter(({ item }) => historyId === undefined || item.historyId === historyId);
  return meant.sort((a, b) => b.item.startedAt - a.item.startedAt)[0]?.remote;
}
