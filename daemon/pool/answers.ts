import type { PoolStats } from "../../protocol/methods/sessions.js";

/** In AutoMobile's fields. */
export function countsOf(stats: PoolStats) {
  const { idle, total, assigned, error } = stats;
  return { availableDevices: idle, totalDevices: total, assignedDevices: assigned, errorDevices: error, stats };
}

/** In AutoMobile's words. `device` is the one that was freed. */
export function releaseAnswer(sessionId: string, device: string | undefined) {
  return device === undefined
    ? { message: `Session ${sessionId} already released or never existed`, alreadyReleased: true }
    : { message: `Session ${sessionId} released`, device, alreadyReleased: false };
}
