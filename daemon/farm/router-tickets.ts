import type { z } from "zod";
import { HandsetError } from "../../protocol/errors.js";
import type { LeaseRequest, SessionInfo } from "../../protocol/methods/sessions.js";
import type { Core } from "../calls/core.js";
import type { SessionRequest } from "../pool/leases/leases.js";
import type { Ticket } from "../pool/line/tickets.js";
import type { Place } from "../pool/line/waiter.js";
import type { TicketNews, ticketMethods } from "./wire.js";

/** How long devices are kept for a router that has been offered them and says nothing. */
const OFFER_MS = 5000;
const MAX_TICKETS = 4096;
/** Two machines' clocks drift apart by less than this share of the time that passes. */
const DRIFT = 1e-4;
/** A smaller correction of the clocks' offset is not worth moving the tickets for. */
const CORRECTION_MS = 0.5;

type Params<Name extends keyof typeof ticketMethods> = z.output<(typeof ticketMethods)[Name]["input"]>;

/** One router's tickets in this machine's line. */
export class RouterTickets {
  readonly #tickets = new Map<number, { ticket: Ticket; asked: Place; keepOffer(): void }>();
  /** From the router's clock to ours. The least that was seen is the one that its message's delay spoils least. */
  #offset = { ms: Number.POSITIVE_INFINITY, at: 0 };
  /** The offset that all the tickets have their places by. */
  #placedByMs = Number.POSITIVE_INFINITY;

  /** `label` gives a ticket's request the id and the owner that the line shows. */
  constructor(
    private readonly core: Pick<Core, "pool" | "clock">,
    private readonly label: (want: LeaseRequest) => SessionRequest,
    private readonly tell: (news: TicketNews) => void,
  ) {}

  queue({ ticket: id, wants, needs, mayBoot, ...arrival }: Params<"farm/queue">): void {
    const { pool, clock } = this.core;
    this.leave(id);
    if (this.#tickets.size >= MAX_TICKETS) {
      throw new HandsetError("overloaded", `${MAX_TICKETS} different requests already wait here. Retry later.`);
    }
    const request = { requests: wants.map(this.label), needs, mayBoot, ...this.#onOurClock(arrival) };
    const lapse = () => {
      this.leave(id);
      this.tell({ ticket: id, state: "lapsed" });
    };
    const ticket = pool.tickets.take(request, ({ state, preparing, error }) => {
      held.keepOffer();
      if (state === "offered") held.keepOffer = clock.after(OFFER_MS, lapse);
      if (state === "refused") this.#tickets.delete(id);
      const reason = error && { code: error.code, message: error.message, details: error.details };
      this.tell({ ticket: id, state, preparing, error: reason });
    });
    const held = { ticket, asked: arrival, keepOffer() {} };
    this.#tickets.set(id, held);
  }

  /** Without such a ticket, it only tells the router's time. */
  move({ ticket: id, ...arrival }: Params<"farm/move">): void {
    const place = this.#onOurClock(arrival);
    const held = this.#tickets.get(id);
    if (!held) return;
    held.ticket.move(place);
    held.asked = arrival;
  }

  /** The ticket first takes the place of the waiter that it is claimed for, who may have come later than it did. */
  claim({ requests, ...place }: Params<"farm/claim">): SessionInfo[] | undefined {
    const taken = requests.find(({ sessionId }) => this.core.pool.findSession(sessionId));
    if (taken) {
      const message = `Session ${taken.sessionId} was given a device meanwhile, from another machine. Retry to use it.`;
      throw new HandsetError("session_conflict", message);
    }
    this.move(place);
    const held = this.#tickets.get(place.ticket);
    held?.keepOffer();
    return held?.ticket.claim(requests);
  }

  leave(id: number): void {
    const held = this.#tickets.get(id);
    this.#tickets.delete(id);
    held?.keepOffer();
    held?.ticket.leave();
  }

  close(): void {
    for (const id of this.#tickets.keys()) this.leave(id);
  }

  #onOurClock({ now, ...place }: Place & { now: number }): Place {
    const at = this.core.clock.monotonic();
    this.#offset = { ms: Math.min(at - now, this.#offset.ms + (at - this.#offset.at) * DRIFT), at };
    const correctionMs = this.#offset.ms - this.#placedByMs;
    const placeOf = ({ arrivedAt, hasMore }: Place) => ({
      arrivedAt: Math.min(at, arrivedAt + this.#placedByMs),
      hasMore,
    });
    if (Math.abs(correctionMs) > CORRECTION_MS) {
      this.#placedByMs = this.#offset.ms;
      // The foremost in the direction of the move goes first, so that none passes another on the way.
      const inTurn = [...this.#tickets.values()].sort(
        (a, b) => (b.asked.arrivedAt - a.asked.arrivedAt) * Math.sign(correctionMs),
      );
      for (const held of inTurn) held.ticket.move(placeOf(held.asked));
    }
    return placeOf(place);
  }
}
