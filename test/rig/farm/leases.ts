import { expect } from "vitest";

export const acquire = (daemon, request = {}) => daemon.call("daemon/acquireSession", request, { timeoutMs: 110_000 });
export const release = (daemon, { sessionId }) => daemon.call("daemon/releaseSession", { sessionId });

/** Resolves once it waits, with the promise of its lease. */
export async function wait(daemon, request) {
  const lease = acquire(daemon, request);
  lease.catch(() => {});
  const isListed = async () =>
    (await daemon.call("daemon/listSessions")).waiting.some(({ sessionId }) => sessionId === request.sessionId);
  await expect.poll(isListed).toBe(true);
  return { lease };
}

/** Ends the leases and the waits that these daemons' own callers have. */
export async function releaseAll(...daemons) {
  for (const daemon of daemons) {
    const { sessions, waiting } = await daemon.call("daemon/listSessions");
    for (const each of [...waiting, ...sessions]) if (!each.sessionId.includes("@farm/")) await release(daemon, each);
  }
}

/** A tap that carries a number below 30,000, and touches nothing of the sample app's. */
export const tap = (daemon, sessionUuid: string, number: number, envelope = {}) =>
  daemon.tool("tapAt", { sessionUuid, x: 1 + (number % 300), y: 700 + Math.floor(number / 300) }, envelope);

/** The numbers of the taps that a worker's virtual device has received since it was last asked. */
export async function tapsOn(worker, deviceId = "virtual-1"): Promise<number[]> {
  const { inputs, dropped } = await worker.call("virtual/received", { deviceId, clear: true });
  expect(dropped).toBe(0);
  return inputs.map(({ x, y }) => x - 1 + (y - 700) * 300);
}
