import { randomUUID } from "node:crypto";
import type { ToolSpec } from "../../../protocol/define.js";
import type { Fields } from "../../../protocol/envelope.js";
import { type ErrorCode, HandsetError, hasCode } from "../../../protocol/errors.js";
import type { Progress } from "../../../protocol/events.js";
import { pathsIn } from "../../../protocol/path-roles.js";
import { type ToolName, tools } from "../../../protocol/tools/index.js";
import type { ToolCall } from "../../calls/call.js";
import type { Farm } from "../../calls/farm.js";
import { type Context, within } from "../../runtime/context.js";
import { mapTexts } from "../../runtime/map-texts.js";
import { forwardPort } from "../../tools/developer/forward.js";
import { notOverFarm, runsOnWorkers } from "../tools.js";
import type { CallAnswer, WorkerParams } from "../wire.js";
import type { Deliveries } from "./deliveries.js";
import type { Files, NamedFile } from "./files.js";
import { keepAlive } from "./keep-alive.js";
import type { Remote } from "./remote.js";

export interface Forwarding {
  chosenDevice?: string;
  /** Those that a plan names, beside the tool's own arguments. */
  files?: readonly NamedFile[];
  /** The leases that must outlast the sending of the files. The call's own, unless given. */
  sessionIds?: readonly string[];
  /** The call has just leased its device, so a retry might go to another worker. */
  isOnNewLease?: boolean;
}

/** Runs one tool call on a worker, with its files, its progress and its pictures. */
export class Forwarder {
  /** By terminal, the worker that has it. */
  readonly terminals = new Map<string, Remote>();
  lastObserved: Farm["lastObserved"];

  constructor(
    private readonly background: Context,
    private readonly files: Files,
    private readonly deliveries: Deliveries,
  ) {}

  /** A call without files is on its way when this returns. */
  async call(remote: Remote, tool: ToolName, args: Fields, caller: ToolCall, more: Forwarding = {}): Promise<Fields> {
    if (!runsOnWorkers(tool)) throw notOverFarm(tool, remote.name);
    const { ctx } = caller;
    const own = pathsIn(tools[tool].input, args);
    const named = [...own, ...(more.files ?? [])];
    const overwrite = !("overwrite" in tools[tool].input.shape) || args.overwrite === true;
    const send = async () => {
      for (const { path, role } of own) if (role === "output") await this.files.checkOutput(path, overwrite);
      // Under one idempotency key the request must be the same each time.
      return { id: ctx.idempotencyKey ?? randomUUID(), ...(await this.files.send(remote, named, ctx)) };
    };
    const sessionIds = more.sessionIds ?? (typeof args.sessionUuid === "string" ? [args.sessionUuid] : []);
    const files = named.length > 0 ? await keepAlive(sessionIds, remote, this.background, send) : undefined;
    const call = {
      named,
      mayUpdateBaselines: args.update === true || more.files !== undefined,
      isListing: tool === "listRecordings" && args.recordingId === undefined,
    };
    const params = { name: tool, arguments: args, chosenDevice: more.chosenDevice, files };
    const answer = await this.#ask(remote, params, caller, more).catch((error: unknown) => {
      const wasStopped = hasCode(error, "cancelled", "timeout");
      if (files && wasStopped && named.some(({ role }) => role === "output"))
        this.deliveries.fetchLeftovers(remote, files.id, call);
      throw error;
    });
    const { deviceId, result, failure, attached } = answer;
    if (tool === "observe" && deviceId !== undefined) this.lastObserved = { deviceId, at: ctx.clock.monotonic() };
    for (const item of attached) caller.attach(item);

    const fetch = () => this.deliveries.deliver(remote, call, answer, ctx);
    const hasFiles = answer.files.length + answer.recordings.length > 0;
    const moved = hasFiles ? await keepAlive(sessionIds, remote, this.background, fetch) : undefined;
    const asHere = <T>(value: T): T =>
      value && moved?.size
        ? mapTexts(value, (text) => [...moved].reduce((sum, [there, here]) => sum.replaceAll(there, () => here), text))
        : value;
    if (!failure) return asHere(result ?? {});
    throw new HandsetError(failure.code as ErrorCode, asHere(failure.message), { details: asHere(failure.details) });
  }

  async #ask(
    remote: Remote,
    params: WorkerParams<"tools/call"> & { name: ToolName },
    { ctx, callerGone }: ToolCall,
    { isOnNewLease }: Forwarding,
  ): Promise<CallAnswer> {
    const { effect, concurrent }: ToolSpec = tools[params.name];
    // The daemon's own calls share their request's key, and have no connection.
    const idempotencyKey = callerGone && ctx.idempotencyKey;
    const isRepeatable = (effect === "reads" && !concurrent) || idempotencyKey !== undefined;
    const over = params.name === "forwardPort" ? new AbortController() : undefined;
    let terminalId: string | undefined;
    const onProgress = async (progress: Progress) => {
      const { item, output, message } = progress;
      if (message) ctx.note(message);
      if (over && typeof item?.socketHandle === "string")
        return void this.#servePort(remote, item.socketHandle, params.arguments, over, ctx);
      if (typeof item?.terminalId === "string") {
        terminalId = item.terminalId;
        this.terminals.set(terminalId, remote);
      }
      if (item || output) await ctx.send(progress);
      else ctx.progress(progress);
    };
    const ask = (step: Context) =>
      remote.request("tools/call", params, step, { callerGone, idempotencyKey, isRepeatable, onProgress });
    try {
      return await (over ? within(ctx, { signal: over.signal }, ask) : ask(ctx));
    } catch (error) {
      if (!hasCode(error, "connection_lost") && !(hasCode(error, "device_lost") && !remote.isOnline)) throw error;
      const doubt = effect === "reads" ? "" : " The call may or may not have run, and was not sent again.";
      const details = idempotencyKey !== undefined && !isOnNewLease ? { keyKeptBy: remote.name } : undefined;
      const cause =
        error.code === "connection_lost"
          ? `The connection to the worker ${remote.name} was lost. ${error.message}`
          : error.message;
      throw new HandsetError(error.code, cause + doubt, { details });
    } finally {
      over?.abort();
      if (terminalId !== undefined) this.terminals.delete(terminalId);
    }
  }

  /** The worker serves the device's port on a socket of its own, and each connection to ours gets a tunnel to that. */
  #servePort(remote: Remote, handle: string, { port }: Fields, over: AbortController, ctx: Context): void {
    const device = { connectPort: async () => remote.tunnel("bulk", { for: "offer", handle }) };
    within(ctx, { signal: over.signal }, (step) => forwardPort(device, Number(port), step)).catch((error) =>
      over.abort(error),
    );
  }
}
