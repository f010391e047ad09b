import { MEMBER_NAME } from "../../protocol/config/farm.js";

const MARK = "@farm/";

/** On a worker, a user's sessions and idempotency keys begin with this, so no id of a user's can name another's. */
export const prefixOf = (user: string) => `${user}${MARK}`;

/** The member that a session's id on a worker, or the stand-in for another's, begins with. */
export function memberOf(sessionId: string): string | undefined {
  const name = sessionId.slice(0, Math.max(0, sessionId.indexOf(MARK)));
  return MEMBER_NAME.test(name) ? name : undefined;
}

export const farmDeviceId = (worker: string, deviceId: string) => `${worker}/${deviceId}`;

/** The worker that a device's id would name, if there is one of that name. */
export function workerIn(deviceId: string): string | undefined {
  const name = deviceId.slice(0, Math.max(0, deviceId.indexOf("/")));
  return MEMBER_NAME.test(name) ? name : undefined;
}
