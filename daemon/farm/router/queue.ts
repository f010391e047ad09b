import { type ErrorCode, HandsetError, hasCode, toHandsetError } from "../../../protocol/errors.js";
import type { LeaseRequest, SessionInfo } from "../../../protocol/methods/sessions.js";
import type { Capability } from "../../../protocol/models/capabilities.js";
import type { SessionRequest } from "../../pool/leases/leases.js";
import type { Clock } from "../../runtime/clock.js";
import type { TicketNews } from "../wire.js";
import type { Refusal } from "./refusals.js";
import type { Site } from "./sites.js";

/** How long a worker that has not answered for a ticket keeps another from booting a device. */
const ANSWER_MS = 4000;
const RECHECK_MS = 500;
/** A ticket that took longer than this to be answered may have been given too late a place. */
const DELAYED_MS = 100;
/** A lone waiter first asks this many machines, for this long, since each that has a free device keeps one for it. */
const FIRST_ROUND = { sites: 4, ms: 50 };

export interface Waiter {
  readonly requests: readonly SessionRequest[];
  /** On `clock.monotonic()`. */
  readonly arrivedAt: number;
  tell(preparing: string | undefined): void;
  /** False when nobody is left to take them. */
  grant(site: Site, sessions: SessionInfo[]): boolean;
  refuse(error: HandsetError): void;
}

export interface QueueHost {
  clock: Clock;
  /** Those that could serve it now, this machine first. */
  sites(): Site[];
  /** Whether the workers have had time to answer the first roll call. */
  isSettled(): boolean;
  /** Whether one that is not among them may be within its grace. */
  expectsMore(): boolean;
  explain(refusals: Refusal[]): HandsetError;
  /** The sessions may have been leased there, and nobody will use them. */
  giveBack(site: Site, sessionIds: string[]): void;
  /** Gives a ticket's number, and has its news delivered until `forget`. */
  register(listener: (news: TicketNews) => void): number;
  forget(ticket: number): void;
  emptied(): void;
}

interface Ticket extends Omit<TicketNews, "state"> {
  state: TicketNews["state"] | "asked";
  site: Site;
  askedAt: number;
  /** Its machine was last told that more than one wait. */
  hasMore?: boolean;
}

const canPrepare = ({ state }: Ticket) => state === "bootable" || state === "coming";

/**
 * This router's waiters that want the same, in order of arrival. One ticket in each machine's line stands for them
 * all, so a grant costs the same however many machines there are. A ticket may keep the place of a waiter who has
 * since been served. That only brings it an offer too early: a claim first moves it to the place of the first waiter.
 */
export class Queue {
  readonly waiters = new Set<Waiter>();
  readonly #tickets = new Map<Site, Ticket>();
  /** Further tickets, each of which has a machine prepare devices for one waiter. */
  #boots: Ticket[] = [];
  #isClaiming = false;
  #isAdvanceDue = false;
  #asksAll = false;
  /** It has found that no device is free. */
  #isWaiting = false;
  #stopWaiting = () => {};

  constructor(
    private readonly demand: { wants: LeaseRequest[]; needs: Capability[] },
    private readonly host: QueueHost,
  ) {}

  add(waiter: Waiter): void {
    this.waiters.add(waiter);
    this.#asksAll ||= this.waiters.size > 1;
    if (this.#isWaiting) waiter.tell(undefined);
    if (this.waiters.size > 1)
      for (const ticket of this.#tickets.values()) if (!ticket.hasMore) this.#moveToFirst(ticket);
    this.advance();
  }

  remove(waiter: Waiter): void {
    if (!this.waiters.delete(waiter)) return;
    this.#keepGroupsInPlace();
    this.advance();
  }

  /** A machine that had no such device may have one now. */
  askAgain(site: Site | undefined): void {
    const ticket = site && this.#tickets.get(site);
    if (ticket?.state !== "refused") return;
    this.#drop(ticket);
    this.advanceSoon();
  }

  /** Once for all the news that came together, since each step looks at every ticket. */
  advanceSoon(): void {
    if (this.#isAdvanceDue) return;
    this.#isAdvanceDue = true;
    queueMicrotask(() => {
      this.#isAdvanceDue = false;
      this.advance();
    });
  }

  /** Takes the next step that the tickets' states allow. */
  advance(): void {
    if (this.#isClaiming) return;
    this.#stopWaiting();
    const [first] = this.waiters;
    for (const ticket of [...this.#tickets.values(), ...this.#boots]) {
      if (!first || !ticket.site.isOpen || ticket.state === "lapsed") this.#drop(ticket);
    }
    if (!first) {
      this.host.emptied();
      return;
    }
    const isOfNoUse = ({ state }: Ticket, index: number) =>
      index >= this.waiters.size || state === "busy" || state === "refused";
    for (const ticket of this.#boots.filter(isOfNoUse)) this.#drop(ticket);

    const sites = this.host.sites();
    this.#asksAll ||= sites.length <= FIRST_ROUND.sites;
    for (const site of this.#asksAll ? sites : this.#firstRound(sites)) {
      const { state } = this.#tickets.get(site) ?? this.#take(site, first, false);
      // A free device of this machine is preferred, and then nobody else need be asked.
      if (!site.remote && (state === "asked" || state === "listing")) return;
      if (!site.remote && state === "offered") break;
    }
    const tickets = [...this.#tickets.values()];
    const offers = [...this.#boots, ...tickets].filter(({ state }) => state === "offered");
    const offer = offers.find(({ site }) => !site.remote) ?? offers[0];
    if (offer) void this.#claim(offer, first);
    else if (!this.#asksAll) this.#endFirstRound(tickets);
    else if (tickets.every(({ state }) => state === "refused")) this.#refuseAll(tickets);
    else this.#prepare(tickets, first);
  }

  /** This machine, and workers from anywhere in the list. */
  #firstRound(sites: Site[]): Site[] {
    const start = Math.floor(Math.random() * sites.length);
    const own = sites.filter(({ remote }) => !remote);
    const all = new Set([...own, ...this.#tickets.keys(), ...sites.slice(start), ...sites.slice(0, start)]);
    return [...all].slice(0, FIRST_ROUND.sites);
  }

  #endFirstRound(tickets: Ticket[]): void {
    const askAll = () => {
      this.#asksAll = true;
      this.advance();
    };
    if (tickets.some(({ state }) => state === "asked"))
      this.#stopWaiting = this.host.clock.after(FIRST_ROUND.ms, askAll);
    else askAll();
  }

  #take(site: Site, first: Waiter, mayBoot: boolean): Ticket {
    const now = this.host.clock.monotonic();
    let isAnswered = false;
    const id = this.host.register((news) => {
      const isDelayed = !isAnswered && this.host.clock.monotonic() - now > DELAYED_MS;
      isAnswered = true;
      Object.assign(ticket, { preparing: undefined }, news);
      if (isDelayed && !mayBoot) this.#moveToFirst(ticket);
      const beside = this.#tickets.get(site);
      // Its other ticket says that a device can be booted, and none was.
      if (mayBoot && news.state === "busy" && beside && canPrepare(beside)) beside.state = "busy";
      this.advanceSoon();
    });
    const ticket: Ticket = { ticket: id, site, state: "asked", askedAt: now };
    if (mayBoot) this.#boots.push(ticket);
    else this.#tickets.set(site, ticket);
    site.queue({ ...this.demand, ...this.#placeOf(ticket, first), mayBoot });
    return ticket;
  }

  #placeOf(ticket: Ticket, { arrivedAt }: Waiter) {
    const isBoot = this.#boots.includes(ticket);
    ticket.hasMore = !isBoot && this.waiters.size > 1;
    return {
      ticket: ticket.ticket,
      // Just ahead of the other, or the device that it boots would go to that one, and it would boot another.
      arrivedAt: arrivedAt - Number(isBoot),
      now: this.host.clock.monotonic(),
      hasMore: ticket.hasMore,
    };
  }

  #drop(ticket: Ticket): void {
    const { site, state } = ticket;
    this.host.forget(ticket.ticket);
    if (state !== "refused" && state !== "lapsed") site.leave(ticket.ticket);
    if (this.#tickets.get(site) === ticket) this.#tickets.delete(site);
    else this.#boots = this.#boots.filter((each) => each !== ticket);
  }

  /** One at a time, so that no waiter passes an earlier one. */
  async #claim(offer: Ticket, waiter: Waiter): Promise<void> {
    const { site } = offer;
    const { requests } = waiter;
    const isBoot = this.#boots.includes(offer);
    const sessionIds = requests.map(({ sessionId }) => sessionId);
    this.#isClaiming = true;
    Object.assign(offer, { state: "asked", askedAt: this.host.clock.monotonic() });
    // The claim moves a ticket back to this waiter's place, and it must stay ahead of the one that boots nothing.
    const beside = isBoot && this.#tickets.get(site);
    if (beside) this.#moveToFirst(beside);
    try {
      const sessions = await site.claim({ ...this.#placeOf(offer, waiter), requests: [...requests] });
      if (sessions) {
        if (isBoot) this.#drop(offer);
        if (!(this.waiters.delete(waiter) && waiter.grant(site, sessions))) this.host.giveBack(site, sessionIds);
        this.#keepGroupsInPlace();
      }
    } catch (error) {
      this.#drop(offer);
      if (hasCode(error, "timeout", "connection_lost", "device_lost", "shutting_down"))
        this.host.giveBack(site, sessionIds);
      else if (this.waiters.delete(waiter)) waiter.refuse(toHandsetError(error));
    }
    this.#isClaiming = false;
    this.advance();
  }

  /** A group's ticket keeps devices while it waits for the rest, which it must not do in an earlier waiter's place. */
  #keepGroupsInPlace(): void {
    if (this.demand.wants.length > 1) for (const ticket of this.#tickets.values()) this.#moveToFirst(ticket);
  }

  #moveToFirst(ticket: Ticket): void {
    const [first] = this.waiters;
    if (first) ticket.site.move(this.#placeOf(ticket, first));
  }

  /** Has one machine boot for the next waiter that nothing is coming for, once it is sure that no device is free. */
  #prepare(tickets: Ticket[], first: Waiter): void {
    const { clock } = this.host;
    const isUnanswered = ({ state, askedAt }: Ticket) =>
      state === "contested" || ((state === "asked" || state === "listing") && clock.monotonic() - askedAt < ANSWER_MS);
    if ([...tickets, ...this.#boots].some(isUnanswered) || !this.host.isSettled()) {
      this.#stopWaiting = clock.after(RECHECK_MS, () => this.advance());
      return;
    }
    const cost = ({ site, state }: Ticket) =>
      state === "coming" ? -1 : this.#boots.filter((boot) => boot.site === site).length;
    // All routers choose alike. A machine that boots for two of them boots no third when they swap their devices.
    const nameOf = ({ site }: Ticket) => site.remote?.name ?? "";
    const [able] = tickets.filter(canPrepare).sort((a, b) => cost(a) - cost(b) || nameOf(a).localeCompare(nameOf(b)));
    if (able && this.#boots.length < this.waiters.size) {
      this.#take(able.site, first, true);
      this.#stopWaiting = clock.after(ANSWER_MS, () => this.advance());
      return;
    }
    let index = 0;
    for (const waiter of this.waiters) {
      waiter.tell(this.#boots[index]?.preparing);
      if (++index > this.#boots.length && this.#isWaiting) break;
    }
    this.#isWaiting = true;
  }

  #refuseAll(tickets: Ticket[]): void {
    if (this.host.expectsMore()) return;
    const refusals = tickets.map(({ site, error }) => ({
      site,
      error: new HandsetError(error?.code as ErrorCode, error?.message ?? "", error),
    }));
    const error = this.host.explain(refusals);
    const waiters = [...this.waiters];
    this.waiters.clear();
    for (const waiter of waiters) waiter.refuse(error);
    this.advance();
  }
}
