import { isDeepStrictEqual } from "node:util";
import type { Capability } from "../../../protocol/models/capabilities.js";
import type { Context } from "../../runtime/context.js";
import type { DeviceEntry } from "../devices/entry.js";
import type { SessionRequest } from "../leases/leases.js";
import type { Assignment } from "./assignment.js";

/** What a call joins a line with. */
export interface Ask {
  requests: readonly SessionRequest[];
  needs?: readonly Capability[];
  callerGone?: AbortSignal;
}

export interface Demand {
  requests: readonly SessionRequest[];
  needs: readonly Capability[];
}

/** One request for one or more devices, all or none. */
export interface Waiter extends Demand {
  readonly since: number;
  /** On `clock.monotonic()`. The line is in this order. */
  arrivedAt: number;
  /** Of one who also waits on other machines: its devices are kept, and leased only when it claims them. */
  readonly ticket?: TicketTerms;
  /** The calls that wait for it, in order of arrival. It leaves the line with the last of them. */
  readonly callers: Set<Caller>;
  /** The free devices kept for it until it has them all. Absent until those that it may mean are listed. */
  assignment?: Assignment<DeviceEntry>;
}

interface TicketTerms {
  mayBoot: boolean;
  /** Others wait behind the one that it stands for, and may have come before those who are next in this line. */
  hasMore: boolean;
  /** While it has more, and an offer, the other free devices that fit it go to nobody. */
  heldBack: DeviceEntry[];
}

export interface Place {
  /** On `clock.monotonic()`. */
  arrivedAt: number;
  hasMore: boolean;
}

export const holdsBack = ({ ticket, assignment }: Waiter, entry: DeviceEntry) =>
  ticket?.hasMore === true && assignment?.full === true && assignment.fits.some((fit) => fit(entry));

export const offeredTo = ({ ticket, assignment }: Waiter): DeviceEntry[] =>
  ticket && assignment?.full ? [...assignment.assigned, ...ticket.heldBack] : [];

export interface Caller extends Demand {
  ctx: Context;
  told?: string;
  granted(): void;
  refused(error: unknown): void;
}

export function grantsOf(requests: readonly SessionRequest[], { devices }: Assignment<DeviceEntry>) {
  return requests.flatMap((request, index) => {
    const entry = devices[index];
    return entry ? [{ request, entry }] : [];
  });
}

/** What a waiter's callers themselves have asked, if that differs from what it waits for. */
export function demandOfCallers(waiter: Waiter): Demand | undefined {
  const callers = [...waiter.callers];
  const asked = callers.flatMap(({ requests }) => requests);
  const requests = waiter.requests.flatMap(({ sessionId }) => asked.find((each) => each.sessionId === sessionId) ?? []);
  const needs = callers[0]?.needs ?? [];
  return isDeepStrictEqual([requests, needs], [waiter.requests, waiter.needs]) ? undefined : { requests, needs };
}
