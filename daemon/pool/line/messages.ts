// What a line says to those who wait in it, and of them.
import { HandsetError } from "../../../protocol/errors.js";
import type { WaiterInfo } from "../../../protocol/methods/sessions.js";
import type { Events } from "../../runtime/events.js";
import type { SessionRequest } from "../leases/leases.js";
import type { Caller } from "./waiter.js";
import { MAX_WAITERS } from "./waiters.js";

/** Says that the request did nothing, so a retry under its idempotency key may run. */
export function unstarted({ code, message }: HandsetError): HandsetError {
  return new HandsetError(code, message, { details: { started: false } });
}

export function callerLeft(): HandsetError {
  return unstarted(new HandsetError("cancelled", "The caller disconnected while it waited for a device."));
}

/** `preparing` names the device that is being made ready for the waiter. */
function waitingMessage(preparing: string | undefined, isAtCap: boolean): string {
  if (preparing) return `waiting for ${preparing} to be ready`;
  const cap = isAtCap ? ", and pool.maxRunning in config.json lets no more be booted" : "";
  return `waiting in line for a free device (\`handset sessions\` shows the holders)${cap}`;
}

export function lineIsFull(): HandsetError {
  return new HandsetError("overloaded", `${MAX_WAITERS} requests already wait for a device. Retry later.`);
}

/** Tells each caller what it waits for, unless it has been told that. */
export function tellWaiting(
  callers: Iterable<Pick<Caller, "ctx" | "told">>,
  preparing: string | undefined,
  isAtCap = false,
): void {
  const message = waitingMessage(preparing, isAtCap);
  for (const caller of callers) {
    if (caller.told === message) continue;
    caller.told = message;
    caller.ctx.note(message);
    caller.ctx.progress({ message, waiting: true });
  }
}

export function emitFor(requests: readonly SessionRequest[], event: "queued" | "abandoned", events: Events): void {
  for (const { sessionId, owner, deviceId } of requests) events.emit("lease", { event, sessionId, owner, deviceId });
}

export function describeWaiter(
  { requests, since }: { requests: readonly SessionRequest[]; since: number },
  position: number,
  preparing: string | undefined,
): WaiterInfo[] {
  return requests.map(({ sessionId, owner, platform, deviceId, name, osVersion }) => {
    const wants = { platform, deviceId, name, osVersion };
    return { position, sessionId, owner, wants, since, preparing };
  });
}
