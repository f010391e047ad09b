import { type HandsetError, toHandsetError } from "../../../protocol/errors.js";
import type { SessionInfo } from "../../../protocol/methods/sessions.js";
import type { Context } from "../../runtime/context.js";
import type { Allocator } from "../allocator.js";
import type { DeviceEntry } from "../devices/entry.js";
import type { SessionRequest } from "../leases/leases.js";
import type { Demand, Place, Waiter } from "./waiter.js";

/**
 * `offered`: its devices are kept for it. `preparing`: one is being made ready for it. `bootable`: all that it lacks
 * could be. `coming`: all that it lacks is being made ready, for nobody else.
 * `contested`: one that fits is on offer to another ticket, and may be free again in a moment.
 */
export const TICKET_STATES = ["listing", "offered", "preparing", "contested", "coming", "bootable", "busy"] as const;

export interface TicketNews {
  state: (typeof TICKET_STATES)[number] | "refused";
  /** The device that is being made ready. */
  preparing?: string;
  error?: HandsetError;
}

/** A place in this pool's line, for a request that also waits elsewhere. Nothing is leased until it is claimed. */
export interface Ticket {
  move(place: Place): void;
  /** Leases the devices on offer, if they still are. A ticket that may boot is then used up; another keeps its place. */
  claim(requests: readonly SessionRequest[]): SessionInfo[] | undefined;
  leave(): void;
}

export interface TicketRequest extends Demand, Place {
  mayBoot: boolean;
}

interface Holder {
  tell(news: TicketNews): void;
  told?: string;
  /** It has had to wait in line. */
  hasWaited?: boolean;
}

/** Gives out tickets, and tells each holder when the state of theirs changes. */
export class Tickets {
  readonly #held = new Map<Waiter, Holder>();
  #isReviewDue = false;

  constructor(
    private readonly allocator: Allocator,
    private readonly background: Context,
  ) {
    allocator.line.onChange = () => this.#reviewSoon();
  }

  /** `tell` is first called after this has returned. */
  take(request: TicketRequest, tell: (news: TicketNews) => void): Ticket {
    const { line, leases } = this.allocator;
    let hasLeft = false;
    const waiter: Waiter = line.keepPlace(request, this.background, (error) =>
      queueMicrotask(() => {
        this.#held.delete(waiter);
        if (!hasLeft) tell({ state: "refused", error: toHandsetError(error) });
      }),
    );
    const holder: Holder = { tell };
    this.#held.set(waiter, holder);
    this.#reviewSoon();
    const leave = () => {
      hasLeft = true;
      this.#held.delete(waiter);
      line.givePlaceUp(waiter);
    };
    return {
      move: (place) => line.movePlace(waiter, place),
      claim: (requests) => {
        // Its holder takes an offer to be over once it has been claimed, and must hear of the next.
        holder.told = undefined;
        this.#reviewSoon();
        if (!line.claimPlace(waiter, requests)) return undefined;
        if (request.mayBoot) leave();
        return requests
          .flatMap(({ sessionId }) => leases.ofSession(sessionId) ?? [])
          .map((each) => leases.describe(each));
      },
      leave,
    };
  }

  #reviewSoon(): void {
    if (this.#isReviewDue || this.#held.size === 0) return;
    this.#isReviewDue = true;
    queueMicrotask(() => {
      this.#isReviewDue = false;
      const { onOffer } = this.allocator.line;
      for (const [waiter, holder] of this.#held) {
        if (waiter.callers.size === 0) continue;
        const news = this.#newsOf(waiter, onOffer, holder);
        holder.hasWaited ||= news.state === "busy";
        const told = `${news.state} ${news.preparing}`;
        if (holder.told === told) continue;
        holder.told = told;
        holder.tell(news);
      }
    });
  }

  #newsOf(waiter: Waiter, onOffer: readonly DeviceEntry[], { hasWaited }: Holder): TicketNews {
    const { line, supply, provisioner } = this.allocator;
    const { assignment, ticket } = waiter;
    if (assignment?.full) return { state: "offered" };
    if (!assignment || !supply.settled) return { state: "listing" };
    if (ticket?.mayBoot) {
      const preparing = provisioner.comingFor(waiter);
      if (preparing !== undefined) return { state: "preparing", preparing };
      return { state: line.isContested(waiter) ? "contested" : "busy" };
    }
    const state = provisioner.prospectOf(waiter, line.spare) ?? "busy";
    // Or every grant would be news to every ticket, twice.
    if (state === "busy" && hasWaited) return { state };
    return { state: onOffer.some((entry) => assignment.fits.some((fit) => fit(entry))) ? "contested" : state };
  }
}
