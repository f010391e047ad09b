import { randomUUID } from "node:crypto";
import { type HandsetError, toHandsetError } from "../../../protocol/errors.js";
import type { SessionInfo } from "../../../protocol/methods/sessions.js";
import type { Core } from "../../calls/core.js";
import { type Context, within } from "../../runtime/context.js";
import { RouterTickets } from "../router-tickets.js";
import type { TicketNews, WorkerParams } from "../wire.js";
import type { Remote } from "./remote.js";

/** Others of the same kind wait while a claim is out, so a worker that has frozen must not keep it for long. */
const CLAIM_MS = 4000;
const CLOCK_SAMPLES = 8;

/** A machine in whose line a router can keep tickets: a worker, or its own. */
export interface Site {
  readonly remote?: Remote;
  /** False once the tickets that it had are gone. */
  readonly isOpen: boolean;
  queue(params: WorkerParams<"farm/queue">): void;
  move(params: WorkerParams<"farm/move">): void;
  claim(params: WorkerParams<"farm/claim">): Promise<SessionInfo[] | undefined>;
  leave(ticket: number): void;
}

type Tell = (news: TicketNews) => void;

const refusal = (ticket: number, { code, message }: HandsetError): TicketNews => ({
  ticket,
  state: "refused",
  error: { code, message },
});

export function ownSite(core: Core, tell: Tell): Site {
  // Without an owner a ticket is not listed, since those that it stands for are.
  const tickets = new RouterTickets(core, (want) => ({ ...want, sessionId: randomUUID() }), tell);
  return {
    isOpen: true,
    queue(params) {
      try {
        tickets.queue(params);
      } catch (error) {
        queueMicrotask(() => tell(refusal(params.ticket, toHandsetError(error))));
      }
    },
    move: (params) => tickets.move(params),
    claim: async (params) => tickets.claim(params),
    leave: (ticket) => tickets.leave(ticket),
  };
}

/** It lasts as long as the worker's standing link. */
export function remoteSite(remote: Remote, { background, clock }: Core, tell: Tell): Site {
  const link = remote.standing;
  // A message's delay puts its waiter back by as much, and the first to a worker that has just started is the slowest.
  async function compareClocks(): Promise<void> {
    for (let left = CLOCK_SAMPLES; left > 0; left--) {
      await link.ask("farm/move", { ticket: 0, arrivedAt: 0, hasMore: false, now: clock.monotonic() }, background);
    }
  }
  compareClocks().catch(() => {});
  return {
    remote,
    get isOpen() {
      return link.isOpen && remote.isOnline;
    },
    queue(params) {
      link.ask("farm/queue", params, background).catch((error) => link.isOpen && tell(refusal(params.ticket, error)));
    },
    move: (params) => link.tell("farm/move", params),
    async claim(params) {
      const ask = (ctx: Context) => link.ask("farm/claim", params, ctx, { dueBy: remote.dueBy(ctx) });
      return (await within(background, { timeoutMs: CLAIM_MS }, ask)).sessions;
    },
    leave: (ticket) => link.tell("farm/leave", { ticket }),
  };
}
