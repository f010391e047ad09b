import type { Context } from "../../runtime/context.js";
import type { Remote } from "./remote.js";

/** Keeps leases from running out under work that their worker does not see, such as a transfer or a build. */
export async function keepAlive<T>(
  sessionIds: readonly string[],
  remote: Remote,
  background: Context,
  work: () => Promise<T>,
): Promise<T> {
  const timers = new Map<string, () => void>();
  let isOver = false;
  const beat = async (sessionId: string) => {
    const { ttlMs } = await remote.request("daemon/heartbeat", { sessionId }, background, { isRepeatable: true });
    if (isOver) return;
    const stop = background.clock.after(Math.max(100, ttlMs / 4), () => beat(sessionId).catch(() => {}));
    timers.set(sessionId, stop);
  };
  // A session that has ended fails the work's own call, in its own words.
  for (const sessionId of sessionIds) beat(sessionId).catch(() => {});
  return work().finally(() => {
    isOver = true;
    for (const stop of timers.values()) stop();
  });
}
