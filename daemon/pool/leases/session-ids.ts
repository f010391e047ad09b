import { createHash, randomUUID } from "node:crypto";
import { HandsetError } from "../../../protocol/errors.js";
import type { LeaseRequest } from "../../../protocol/methods/sessions.js";

/** A UUID, whose last eight digits are a check on the others. A plan's session has a prefix. */
const MADE_UP = /^(?:plan-)?([\da-f-]{28})([\da-f]{8})$/;

const checkOf = (start: string) => createHash("sha256").update(`handset session ${start}`).digest("hex").slice(0, 8);

/** It can be told from a caller's id with nothing stored, and so after any restart and at any age. */
export function makeUpSessionId(): string {
  const start = randomUUID().slice(0, 28);
  return start + checkOf(start);
}

/** Makes up an id for each request that has none. */
export function withSessionIds(wanted: readonly LeaseRequest[]): (LeaseRequest & { sessionId: string })[] {
  const requests = wanted.map((request) => ({ ...request, sessionId: request.sessionId ?? makeUpSessionId() }));
  if (new Set(requests.map(({ sessionId }) => sessionId)).size === requests.length) return requests;
  throw new HandsetError("invalid_params", "Two requests have the same sessionId. A session holds one device.");
}

/** For an id that holds no lease. One that the daemon made up named one lease, so whoever still has it is mistaken. */
export function refuseIfMadeUp(sessionId: string): void {
  const [, start, check] = MADE_UP.exec(sessionId) ?? [];
  if (start === undefined || checkOf(start) !== check) return;
  const cure = "Acquire a new lease (`handset acquire`), or leave the session out (`unset HANDSET_SESSION`).";
  throw new HandsetError("session_ended", `Session ${sessionId} was released, and holds no device. ${cure}`);
}
