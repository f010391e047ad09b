import type { sessionMethods } from "../../protocol/methods/sessions.js";
import type { Core } from "../calls/core.js";
import { countsOf, releaseAnswer } from "../pool/answers.js";
import type { MethodHandlers } from "../server/handler.js";

export function createSessionMethods({ pool }: Core): MethodHandlers<typeof sessionMethods> {
  return {
    async "daemon/availableDevices"(_params, { ctx }) {
      return countsOf(await pool.devices.stats(ctx));
    },
    async "daemon/refreshDevices"(_params, { ctx }) {
      const { added, problems } = await pool.devices.refresh(ctx);
      const stats = await pool.devices.stats(ctx);
      const counts = { addedDevices: added, totalDevices: stats.total, availableDevices: stats.idle, stats };
      return problems.length > 0 ? { ...counts, problems } : counts;
    },
    "daemon/sessionInfo": ({ sessionId }) => pool.sessionInfo(sessionId),
    async "daemon/releaseSession"({ sessionId }, { ctx }) {
      return releaseAnswer(sessionId, await pool.release(sessionId, ctx));
    },
    "daemon/acquireSession": (request, { ctx, peer }) => pool.acquire(request, ctx, peer.gone),
    async "daemon/acquireSessions"({ requests }, { ctx, peer }) {
      return { sessions: await pool.acquireAll(requests, ctx, peer.gone) };
    },
    "daemon/heartbeat": ({ sessionId }) => pool.heartbeat(sessionId),
    "daemon/listSessions": () => pool.listSessions(),
  };
}
