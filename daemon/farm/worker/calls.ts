import { packageVersion } from "../../../host/installation/package.js";
import { readArguments } from "../../../protocol/arguments/read.js";
import type { ToolSpec } from "../../../protocol/define.js";
import { type Fields, isRecord } from "../../../protocol/envelope.js";
import { HandsetError } from "../../../protocol/errors.js";
import type { Progress } from "../../../protocol/events.js";
import type { ToolContent } from "../../../protocol/methods/mcp.js";
import { isToolName, tools } from "../../../protocol/tools/index.js";
import type { Core } from "../../calls/core.js";
import { unknownTool } from "../../calls/disabled.js";
import type { Context } from "../../runtime/context.js";
import type { MethodCall } from "../../server/handler.js";
import type { CallAnswer, WorkerParams } from "../wire.js";
import type { ReachCaller } from "./reversals.js";
import { type Guest, Visit } from "./visit.js";

const upgrade = (worker: string) => `${worker} runs handset ${packageVersion()}: upgrade it.`;

/** The first argument that reading left out. */
function droppedFrom(sent: unknown, read: unknown): string | undefined {
  if (typeof sent !== "object" || sent === null || typeof read !== "object" || read === null) return undefined;
  for (const [key, value] of Object.entries(sent)) {
    const dropped = value !== undefined && !(key in read) ? key : droppedFrom(value, Reflect.get(read, key));
    if (dropped) return dropped;
  }
  return undefined;
}

/** A socket's path is of no use on another machine. */
function offeringSockets(ctx: Context, { offers }: Guest): Context["send"] {
  return ({ item, ...rest }: Progress) =>
    ctx.send(
      isRecord(item) && typeof item.socketPath === "string"
        ? { ...rest, item: { socketHandle: offers.add({ kind: "socket", path: item.socketPath }) } }
        : { ...rest, item },
    );
}

/** The daemon that a user's connection comes from. */
export interface Router {
  /** Another may know arguments that this one does not. */
  isSameVersion: boolean;
  reach: ReachCaller;
}

/** Runs a tool for a user. */
export async function callFor(
  core: Core,
  guest: Guest,
  { name, arguments: sent, chosenDevice, files }: WorkerParams<"tools/call">,
  { ctx: outer, peer }: MethodCall,
  { isSameVersion, reach }: Router,
): Promise<CallAnswer> {
  const { ids, worker } = guest;
  if (!isToolName(name)) throw unknownTool(name, upgrade(worker));
  const { input, output, group }: ToolSpec = tools[name];
  const args: Fields = readArguments(input, sent, { what: `tool ${name}`, group });
  const dropped = isSameVersion ? undefined : droppedFrom(sent, args);
  if (dropped) throw new HandsetError("unsupported", `${name} has no ${dropped} on this worker. ${upgrade(worker)}`);
  const own = ids.inward(input, args);
  const folder = files && (await guest.files.openFolder(ids.user, files));
  const visit = new Visit(guest, folder, reach, chosenDevice && ids.ownDevice(chosenDevice));
  const ctx: Context = { ...outer, visitor: visit };
  if (name === "forwardPort") ctx.send = offeringSockets(outer, guest);
  const attached: ToolContent[] = [];
  const attach = (item: ToolContent) => void attached.push(item);
  const running = core.tools.callHere(name, own, { ctx, callerGone: peer.gone, attach });
  const end = () => visit.end(core.background);
  const ending = running.then(end, end);
  if (files) guest.offers.byCall.set(files.id, ending);
  const written = await ending;
  try {
    const deviceId = visit.deviceId && ids.device(visit.deviceId);
    return { deviceId, result: ids.outward(output, await running), attached, ...written };
  } catch (error) {
    if (!(error instanceof HandsetError)) throw error;
    const failure = ids.error(error, output);
    if (attached.length + written.files.length + written.recordings.length === 0) throw failure;
    const { code, message, details } = failure;
    return { failure: { code, message, details }, attached, ...written };
  }
}
