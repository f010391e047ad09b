import { HandsetError, toHandsetError } from "../../../protocol/errors.js";
import type { WaiterInfo } from "../../../protocol/methods/sessions.js";
import { type Context, onAbort } from "../../runtime/context.js";
import type { DeviceEntry } from "../devices/entry.js";
import type { SessionRequest } from "../leases/leases.js";
import type { PoolSetup } from "../setup.js";
import { Assignment, type Fit } from "./assignment.js";
import { callerLeft, describeWaiter, emitFor, lineIsFull, tellWaiting, unstarted } from "./messages.js";
import {
  type Ask,
  type Caller,
  type Demand,
  demandOfCallers,
  grantsOf,
  holdsBack,
  offeredTo,
  type Place,
  type Waiter,
} from "./waiter.js";
import { MAX_WAITERS, Waiters } from "./waiters.js";

/** What the line asks of the rest of the pool. */
export interface LineHost {
  /** The devices that could be leased now, the most wanted last. */
  freeDevices(): DeviceEntry[];
  isFree(entry: DeviceEntry): boolean;
  /** Undefined while the devices that it may mean are still being listed. */
  fitsOf(waiter: Waiter): Fit[] | undefined;
  /** Throws when waiting is no use. */
  checkServable(waiter: Waiter, fits: readonly Fit[], arriving: boolean): void;
  /** Starts to boot, create or erase what the waiter lacks. It may take devices from `spare` for that. */
  provide(waiter: Waiter, spare: readonly DeviceEntry[]): void;
  /** Whether `provide` could make anything of this device. */
  couldEraseOrReplace(entry: DeviceEntry): boolean;
  isAtCap(): boolean;
  /** The name of a device that is being made ready for the waiter. */
  preparing(waiter: Waiter): string | undefined;
  grant(grants: { request: SessionRequest; entry: DeviceEntry }[]): void;
}

/**
 * Those who wait for devices, in order of arrival. No spare device ever fits a waiter, so an arrival looks only at the
 * spare devices and a freed device only at the waiters. Anything rarer has all devices assigned afresh.
 */
export class Line {
  readonly #waiters = new Waiters<Waiter>();
  /** Free, and kept for nobody. The most wanted is last. */
  #spare: DeviceEntry[] = [];
  #serving = false;
  #stale = false;
  #closed: HandsetError | undefined;
  /** Called when anyone's prospects may have changed. */
  onChange = () => {};

  constructor(
    private readonly setup: PoolSetup,
    private readonly host: LineHost,
  ) {}

  get spare(): readonly DeviceEntry[] {
    return this.#spare;
  }

  /** Free, and kept for tickets until their holders answer. */
  get onOffer(): DeviceEntry[] {
    return [...this.#waiters].flatMap(offeredTo);
  }

  /** Whether a device that fits is on offer to an earlier ticket, whose holder may have another and not need it. */
  isContested(waiter: Waiter): boolean {
    for (const earlier of this.#waiters) {
      if (earlier === waiter) break;
      if (offeredTo(earlier).some((entry) => waiter.assignment?.fits.some((fit) => fit(entry)))) return true;
    }
    return false;
  }

  has(sessionId: string): boolean {
    return this.#waiters.ofSession(sessionId) !== undefined;
  }

  /**
   * Waits for the leases, sharing the place of sessions that already wait. `then` runs in the same tick as the grant,
   * so calls that waited reach the device's queue in their order of arrival, and ahead of any that come later.
   */
  join<T>(ask: Ask, ctx: Context, then: () => Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      const { requests, needs = [] } = ask;
      if (this.#closed) throw this.#closed;
      ctx.signal.throwIfAborted();
      const waiter = this.#waiters.sharedBy(requests) ?? this.#newWaiter({ requests, needs });
      const undo: (() => void)[] = [];
      const settle = () => {
        waiter.callers.delete(caller);
        for (const step of undo) step();
      };
      const caller: Caller = {
        requests,
        needs,
        ctx,
        granted() {
          settle();
          resolve(then());
        },
        refused(error) {
          settle();
          reject(error);
        },
      };
      if (ask.callerGone?.aborted) throw callerLeft();
      waiter.callers.add(caller);
      if (!this.#waiters.has(waiter)) this.#arrive(waiter);
      if (!waiter.callers.has(caller)) return;
      if (waiter.assignment) this.#explain(waiter);
      else ctx.note("waiting for the devices to be listed");
      const leave = (error: unknown) => this.#leave(waiter, caller, error);
      undo.push(onAbort(ctx.signal, () => leave(ctx.signal.reason)));
      if (ask.callerGone) undo.push(onAbort(ask.callerGone, () => leave(callerLeft())));
    });
  }

  /** Puts a ticket in the line, ahead of those who arrived later. `refused` may be called before this returns. */
  keepPlace(ask: Demand & Place & { mayBoot: boolean }, ctx: Context, refused: Caller["refused"]): Waiter {
    const { requests, needs, arrivedAt, mayBoot } = ask;
    const { clock } = this.setup;
    const since = Math.round(clock.now() - clock.monotonic() + arrivedAt);
    // Nothing is booted for it until it has its place, where it may get devices that others had kept.
    const ticket = { mayBoot: false, hasMore: ask.hasMore, heldBack: [] };
    const waiter: Waiter = { requests, needs, since, arrivedAt, ticket, callers: new Set() };
    const leave = (error: unknown) => {
      waiter.callers.clear();
      refused(error);
    };
    waiter.callers.add({ requests, needs, ctx, granted() {}, refused: leave });
    if (this.#closed) leave(this.#closed);
    else this.#arrive(waiter);
    this.movePlace(waiter, ask);
    ticket.mayBoot = mayBoot;
    if (mayBoot && this.#waiters.has(waiter)) this.#exclusively(() => this.host.provide(waiter, this.#spare));
    return waiter;
  }

  movePlace(waiter: Waiter, { arrivedAt, hasMore }: Place): void {
    const hasOtherTerms = waiter.ticket?.hasMore !== hasMore;
    if (waiter.ticket) waiter.ticket.hasMore = hasMore;
    waiter.arrivedAt = arrivedAt;
    const hasMoved = this.#waiters.sort();
    if (!hasMoved && !hasOtherTerms) return;
    if ([...this.#waiters].some(({ assignment }) => assignment?.assigned.length)) this.reassign();
  }

  /** Leases the devices that are kept for a ticket. False when it does not have them all. */
  claimPlace(waiter: Waiter, requests: readonly SessionRequest[]): boolean {
    const { assignment } = waiter;
    if (!this.#waiters.has(waiter) || !assignment?.full) return false;
    this.host.grant(grantsOf(requests, assignment));
    waiter.assignment = new Assignment(assignment.fits);
    if (waiter.ticket?.mayBoot) this.givePlaceUp(waiter);
    else if (waiter.ticket?.heldBack.length) this.reassign();
    else this.#exclusively(() => this.#serve(waiter, false));
    // A ticket that keeps its place comes before those who keep some devices, or have all of theirs on offer. And one
    // that may boot has waited to see what became of this offer.
    const isAffected = ({ assignment, ticket }: Waiter) => assignment?.assigned.length || ticket?.mayBoot;
    if ([...this.#waiters].some((other) => other !== waiter && isAffected(other))) this.reassign();
    return true;
  }

  givePlaceUp(waiter: Waiter): void {
    if (this.#waiters.has(waiter)) this.#refuse(waiter, new HandsetError("cancelled", "The ticket was given up."));
  }

  /** Gives a device that has just become free to the first waiter that can use it. */
  offer(entry: DeviceEntry): void {
    this.#exclusively(() => {
      const couldEraseOrReplace = this.host.couldEraseOrReplace(entry);
      for (const waiter of this.#waiters) {
        if (waiter.assignment?.place(entry)) {
          if (waiter.assignment.full) this.#grant(waiter, waiter.assignment);
          else this.#provide(waiter, []);
          return;
        }
        if (holdsBack(waiter, entry)) {
          waiter.ticket?.heldBack.push(entry);
          return;
        }
        if (!couldEraseOrReplace || !waiter.assignment || waiter.assignment.full) continue;
        // Which machine prepares a device for a ticket is its holder's to say, unless this one would be gone by then.
        if (waiter.ticket?.mayBoot === false && !this.#isWanted(entry)) continue;
        this.host.provide(waiter, [entry]);
        if (!this.host.isFree(entry)) return;
      }
      this.#spare.push(entry);
    });
  }

  /** Call after any change to the devices but a lease's beginning or end. */
  reassign(): void {
    this.#stale = true;
    this.#exclusively(() => {});
  }

  /** Takes a session out of the line, with those that it asked together with. */
  withdraw(sessionId: string, error: HandsetError): void {
    const waiter = this.#waiters.ofSession(sessionId);
    if (waiter) this.#refuse(waiter, error);
  }

  close(error: HandsetError): void {
    this.#closed = unstarted(error);
    this.#exclusively(() => {
      for (const waiter of this.#waiters) this.#refuse(waiter, this.#closed);
    });
  }

  describe(): WaiterInfo[] {
    const listed = [...this.#waiters].filter(({ ticket, requests }) => !ticket || requests[0]?.owner !== undefined);
    return listed.flatMap((waiter, index) => describeWaiter(waiter, index + 1, this.host.preparing(waiter)));
  }

  #newWaiter({ requests, needs }: Demand): Waiter {
    const { clock } = this.setup;
    return { requests, needs, since: clock.now(), arrivedAt: clock.monotonic(), callers: new Set() };
  }

  #isWanted(entry: DeviceEntry): boolean {
    return [...this.#waiters].some(({ assignment }) => !assignment?.full && assignment?.fits.some((fit) => fit(entry)));
  }

  #provide(waiter: Waiter, spare: readonly DeviceEntry[]): void {
    const mayBoot = !waiter.ticket || (waiter.ticket.mayBoot && !this.isContested(waiter));
    if (mayBoot) this.host.provide(waiter, spare);
  }

  #arrive(waiter: Waiter): void {
    this.#waiters.add(waiter);
    this.#exclusively(() => this.#serve(waiter, true));
    if (this.#waiters.has(waiter)) this.#emit("queued", waiter);
  }

  /** The others keep the place, for what they themselves asked: nothing is leased on behalf of one who left. */
  #leave(waiter: Waiter, caller: Caller, error: unknown): void {
    if (waiter.callers.size === 1) {
      this.#refuse(waiter, error);
      return;
    }
    caller.refused(error);
    const demand = demandOfCallers(waiter);
    if (!demand) return;
    this.#waiters.update(waiter, { ...demand, assignment: undefined });
    this.reassign();
  }

  #serve(waiter: Waiter, arriving: boolean): void {
    try {
      const fits = waiter.assignment?.fits ?? this.host.fitsOf(waiter);
      const isOneTooMany = arriving && this.#waiters.size > MAX_WAITERS;
      if (!fits && isOneTooMany) throw lineIsFull();
      if (!fits) return;
      const assignment = new Assignment<DeviceEntry>(fits);
      waiter.assignment = assignment;
      for (let index = this.#spare.length - 1; index >= 0 && !assignment.full; index--) {
        const entry = this.#spare[index];
        if (entry && assignment.place(entry)) this.#spare.splice(index, 1);
      }
      if (waiter.ticket) {
        waiter.ticket.heldBack = this.#spare.filter((entry) => holdsBack(waiter, entry));
        if (waiter.ticket.heldBack.length > 0) this.#spare = this.#spare.filter((entry) => !holdsBack(waiter, entry));
      }
      if (assignment.full) {
        this.#grant(waiter, assignment, arriving);
        return;
      }
      if (isOneTooMany) throw lineIsFull();
      this.host.checkServable(waiter, fits, arriving);
      this.#provide(waiter, this.#spare);
      if (!arriving) this.#explain(waiter);
    } catch (error) {
      this.#refuse(waiter, toHandsetError(error), arriving);
    }
  }

  #grant(waiter: Waiter, assignment: Assignment<DeviceEntry>, arriving = false): void {
    if (waiter.ticket) return;
    // A caller that has only just died, or run out of time, would be given a device that nobody is told of.
    for (const { ctx } of arriving ? [] : waiter.callers) ctx.recheck?.();
    if (!this.#waiters.has(waiter) || waiter.assignment !== assignment) return;
    try {
      this.host.grant(grantsOf(waiter.requests, assignment));
    } catch (error) {
      this.#refuse(waiter, toHandsetError(error), arriving);
      return;
    }
    this.#waiters.remove(waiter);
    for (const caller of waiter.callers) caller.granted();
  }

  #refuse(waiter: Waiter, error: unknown, arriving = false): void {
    this.#waiters.remove(waiter);
    for (const caller of waiter.callers) caller.refused(error);
    if (!arriving) this.#emit("abandoned", waiter);
    if (waiter.assignment?.assigned.length) this.reassign();
    this.onChange();
  }

  /** A change that arrives in the middle of another is dealt with after it, by assigning all devices afresh. */
  #exclusively(step: () => void): void {
    if (this.#serving) {
      this.#stale = true;
      return;
    }
    this.#serving = true;
    try {
      step();
      while (this.#stale) {
        this.#stale = false;
        this.#spare = this.host.freeDevices();
        for (const waiter of this.#waiters) {
          this.#serve(waiter, false);
          // Devices that came back from a refused waiter belong to the next in line, not to whoever is reached next.
          if (this.#stale) break;
        }
      }
    } finally {
      this.#serving = false;
      this.onChange();
    }
  }

  #explain(waiter: Waiter): void {
    tellWaiting(waiter.callers, this.host.preparing(waiter), this.host.isAtCap());
  }

  #emit(event: "queued" | "abandoned", { ticket, requests }: Waiter): void {
    if (!ticket) emitFor(requests, event, this.setup.events);
  }
}
