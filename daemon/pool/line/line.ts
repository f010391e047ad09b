import { isDeepStrictEqual } from "node:util";
import { HandsetError, toHandsetError } from "../../../protocol/errors.js";
import type { WaiterInfo } from "../../../protocol/methods/sessions.js";
import type { Capability } from "../../../protocol/models/capabilities.js";
import { type Context, onAbort } from "../../runtime/context.js";
import type { DeviceEntry } from "../devices/entry.js";
import type { SessionRequest } from "../leases/leases.js";
import type { PoolSetup } from "../setup.js";
import { Assignment, type Fit } from "./assignment.js";

export const MAX_WAITERS = 4096;

interface Demand {
  requests: readonly SessionRequest[];
  needs: readonly Capability[];
}

/** One request for one or more devices, all or none. */
export interface Waiter extends Demand {
  readonly since: number;
  /** The calls that wait for it, in order of arrival. It leaves the line with the last of them. */
  readonly callers: Set<Caller>;
  /** The free devices kept for it until it has them all. Absent until those that it may mean are listed. */
  assignment?: Assignment<DeviceEntry>;
}

interface Caller extends Demand {
  ctx: Context;
  told?: string;
  granted(): void;
  refused(error: unknown): void;
}

/** Says that the request did nothing, so a retry under its idempotency key may run. */
function unstarted({ code, message }: HandsetError): HandsetError {
  return new HandsetError(code, message, { details: { started: false } });
}

function lineIsFull(): HandsetError {
  return new HandsetError("overloaded", `${MAX_WAITERS} requests already wait for a device. Retry later.`);
}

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
  readonly #waiters = new Set<Waiter>();
  readonly #bySession = new Map<string, Waiter>();
  /** Free, and kept for nobody. The most wanted is last. */
  #spare: DeviceEntry[] = [];
  #serving = false;
  #stale = false;
  #closed: HandsetError | undefined;

  constructor(
    private readonly setup: PoolSetup,
    private readonly host: LineHost,
  ) {}

  get spare(): readonly DeviceEntry[] {
    return this.#spare;
  }

  has(sessionId: string): boolean {
    return this.#bySession.has(sessionId);
  }

  /**
   * Waits for the leases, sharing the place of sessions that already wait. `then` runs in the same tick as the grant,
   * so calls that waited reach the device's queue in their order of arrival, and ahead of any that come later.
   */
  join<T>(
    ask: { requests: readonly SessionRequest[]; needs?: readonly Capability[]; callerGone?: AbortSignal },
    ctx: Context,
    then: () => Promise<T>,
  ): Promise<T> {
    return new Promise((resolve, reject) => {
      const gone = () =>
        unstarted(new HandsetError("cancelled", "The caller disconnected while it waited for a device."));
      const { requests, needs = [] } = ask;
      if (this.#closed) throw this.#closed;
      ctx.signal.throwIfAborted();
      const waiter = this.#placeOf(requests) ?? this.#newWaiter(requests, needs);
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
      if (ask.callerGone?.aborted) throw gone();
      waiter.callers.add(caller);
      if (!this.#waiters.has(waiter)) this.#arrive(waiter);
      if (!waiter.callers.has(caller)) return;
      if (waiter.assignment) this.#explain(waiter);
      else ctx.note("waiting for the devices to be listed");
      const leave = (error: unknown) => this.#leave(waiter, caller, error);
      undo.push(onAbort(ctx.signal, () => leave(ctx.signal.reason)));
      if (ask.callerGone) undo.push(onAbort(ask.callerGone, () => leave(gone())));
    });
  }

  /** Gives a device that has just become free to the first waiter that can use it. */
  offer(entry: DeviceEntry): void {
    this.#exclusively(() => {
      const couldEraseOrReplace = this.host.couldEraseOrReplace(entry);
      for (const waiter of this.#waiters) {
        if (waiter.assignment?.place(entry)) {
          if (waiter.assignment.full) this.#grant(waiter, waiter.assignment);
          else this.host.provide(waiter, []);
          return;
        }
        if (!couldEraseOrReplace || !waiter.assignment) continue;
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
    const waiter = this.#bySession.get(sessionId);
    if (waiter) this.#refuse(waiter, error);
  }

  close(error: HandsetError): void {
    this.#closed = unstarted(error);
    this.#exclusively(() => {
      for (const waiter of this.#waiters) this.#refuse(waiter, this.#closed);
    });
  }

  describe(): WaiterInfo[] {
    return [...this.#waiters].flatMap((waiter, index) =>
      waiter.requests.map(({ sessionId, owner, platform, deviceId, name, osVersion }) => ({
        position: index + 1,
        sessionId,
        owner,
        wants: { platform, deviceId, name, osVersion },
        since: waiter.since,
        preparing: this.host.preparing(waiter),
      })),
    );
  }

  #placeOf(requests: readonly SessionRequest[]): Waiter | undefined {
    const places = new Set(requests.map(({ sessionId }) => this.#bySession.get(sessionId)));
    if (places.size === 1) return [...places][0];
    const message = "Some of these sessions already wait in line and some do not. Release them, or use new ids.";
    throw new HandsetError("session_conflict", message);
  }

  #newWaiter(requests: readonly SessionRequest[], needs: readonly Capability[]): Waiter {
    return { requests, needs, since: this.setup.clock.now(), callers: new Set() };
  }

  #arrive(waiter: Waiter): void {
    this.#waiters.add(waiter);
    for (const { sessionId } of waiter.requests) this.#bySession.set(sessionId, waiter);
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
    const callers = [...waiter.callers];
    const asked = callers.flatMap(({ requests }) => requests);
    const requests = waiter.requests.flatMap(
      ({ sessionId }) => asked.find((each) => each.sessionId === sessionId) ?? [],
    );
    const needs = callers[0]?.needs ?? [];
    if (isDeepStrictEqual([requests, needs], [waiter.requests, waiter.needs])) return;
    for (const { sessionId } of waiter.requests) this.#bySession.delete(sessionId);
    for (const { sessionId } of requests) this.#bySession.set(sessionId, waiter);
    Object.assign(waiter, { requests, needs, assignment: undefined });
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
      if (assignment.full) {
        this.#grant(waiter, assignment, arriving);
        return;
      }
      if (isOneTooMany) throw lineIsFull();
      this.host.checkServable(waiter, fits, arriving);
      this.host.provide(waiter, this.#spare);
      if (!arriving) this.#explain(waiter);
    } catch (error) {
      this.#refuse(waiter, toHandsetError(error), arriving);
    }
  }

  #grant(waiter: Waiter, assignment: Assignment<DeviceEntry>, arriving = false): void {
    // A caller that has only just died, or run out of time, would be given a device that nobody is told of.
    for (const { ctx } of arriving ? [] : waiter.callers) ctx.recheck?.();
    if (!this.#waiters.has(waiter) || waiter.assignment !== assignment) return;
    try {
      const grants = waiter.requests.flatMap((request, index) => {
        const entry = assignment.devices[index];
        return entry ? [{ request, entry }] : [];
      });
      this.host.grant(grants);
    } catch (error) {
      this.#refuse(waiter, toHandsetError(error), arriving);
      return;
    }
    this.#remove(waiter);
    for (const caller of waiter.callers) caller.granted();
  }

  #refuse(waiter: Waiter, error: unknown, arriving = false): void {
    this.#remove(waiter);
    for (const caller of waiter.callers) caller.refused(error);
    if (!arriving) this.#emit("abandoned", waiter);
    if (waiter.assignment?.assigned.length) this.reassign();
  }

  #remove(waiter: Waiter): void {
    this.#waiters.delete(waiter);
    for (const { sessionId } of waiter.requests) this.#bySession.delete(sessionId);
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
    }
  }

  #explain(waiter: Waiter): void {
    const preparing = this.host.preparing(waiter);
    const cap = this.host.isAtCap() ? ", and pool.maxRunning in config.json lets no more be booted" : "";
    const message = preparing
      ? `waiting for ${preparing} to be ready`
      : `waiting in line for a free device (\`handset sessions\` shows the holders)${cap}`;
    for (const caller of waiter.callers) {
      if (caller.told === message) continue;
      caller.told = message;
      caller.ctx.note(message);
      caller.ctx.progress({ message, waiting: true });
    }
  }

  #emit(event: "queued" | "abandoned", waiter: Waiter): void {
    for (const { sessionId, owner, deviceId } of waiter.requests) {
      this.setup.events.emit("lease", { event, sessionId, owner, deviceId });
    }
  }
}
