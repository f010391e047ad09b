import type { FarmConfig } from "../../protocol/config/farm.js";
import type { FarmWorker } from "../../protocol/methods/farm.js";
import type { MethodResult } from "../../protocol/methods/index.js";
import type { Core } from "../calls/core.js";
import { type Context, untilAborted } from "../runtime/context.js";
import { describeWorker, type Roster } from "./roster.js";
import type { Remotes } from "./router/remotes.js";
import type { Lanes } from "./transport/lanes.js";
import type { Presence } from "./worker/presence.js";

interface Member {
  core: Core;
  config: FarmConfig;
  lanes: Lanes;
  roster: Roster;
  presence?: Presence;
  remotes?: Remotes;
}

/** A user asks each worker, so that one which is heard but cannot be reached shows as such. */
export async function farmStatus(
  { core, config, lanes, roster, presence, remotes }: Member,
  ctx: Context,
): Promise<MethodResult<"farm/status">> {
  await untilAborted(roster.hearAll(), ctx.signal);
  const answers = await remotes?.gather(ctx, async (remote, step) => {
    const began = ctx.clock.monotonic();
    const { stats } = await remote.request("daemon/availableDevices", {}, step);
    return { devices: stats, roundTripMs: Math.round((ctx.clock.monotonic() - began) * 10) / 10 };
  });
  const workers = roster.all().map((heard): FarmWorker => {
    const worker = describeWorker(heard);
    if (!remotes || worker.state !== "online") return worker;
    const problem = `${heard.name} is heard, but does not answer. It may have just stopped, or the server's permissions may keep ${config.user} from it.`;
    return { ...worker, ...(answers?.get(remotes.named(heard.name)) ?? { problem }) };
  });
  const self = presence && lanes.calls.bus.server ? describeWorker(presence.describe()) : undefined;
  if (self) workers.unshift({ ...self, devices: await core.pool.devices.stats(ctx) });
  const { worker, user, servers } = config;
  const problem = lanes.calls.bus.problem ?? lanes.bulk.bus.problem ?? self?.problem;
  return { enabled: true, worker, user, servers, config, connectedTo: lanes.calls.bus.server, problem, workers };
}
