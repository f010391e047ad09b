import type { DeviceTarget } from "../../protocol/define.js";
import { HandsetError, shuttingDown } from "../../protocol/errors.js";
import type { LeaseRequest, SessionInfo, WaiterInfo } from "../../protocol/methods/sessions.js";
import { atMost, backgroundContext, type Context, remainingMs } from "../runtime/context.js";
import { Allocator } from "./allocator.js";
import { Devices } from "./devices/devices.js";
import { Health } from "./devices/health.js";
import { describeWanted, matcher } from "./devices/matching.js";
import { type Call, Calls } from "./leases/calls.js";
import type { Access, HeldDevice } from "./leases/held-device.js";
import { type Lease, releasedError } from "./leases/leases.js";
import { makeUpSessionId, refuseIfMadeUp, withSessionIds } from "./leases/session-ids.js";
import type { UndoLog } from "./leases/undo-log.js";
import { Tickets } from "./line/tickets.js";
import { conflict, sessionNotFound } from "./refusals.js";
import type { PoolSetup } from "./setup.js";

/** A release is answered once the session's work is undone, or after this long. The next holder waits regardless. */
const RELEASE_WAIT_MS = 2000;
/** At shutdown a hung device has this long to be put back in order. Its driver must still get to end its processes. */
const UNDO_WAIT_MS = 7000;
const SHUTDOWN_CURE = "Leases are kept: retry once it is back.";

/** The one way to a device: leases it, and runs calls on it. */
export class Pool {
  readonly devices: Devices;
  readonly undoLog: UndoLog;
  readonly tickets: Tickets;
  readonly #lifetime = new AbortController();
  readonly #allocator: Allocator;
  readonly #calls: Calls;

  constructor(private readonly setup: PoolSetup) {
    const background = backgroundContext(setup, this.#lifetime.signal);
    const allocator = new Allocator(setup, background);
    this.#allocator = allocator;
    this.#calls = new Calls(allocator.leases, new Health(setup, background, () => allocator.changed()));
    this.devices = new Devices(allocator);
    this.undoLog = allocator.undoLog;
    this.tickets = new Tickets(allocator, background);
  }

  /** Restores stored leases and starts tracking. It does not wait for a listing: calls that need one do. */
  start(): void {
    this.#allocator.start();
  }

  /** Finds the device, by lease or otherwise, and runs the work in its turn. */
  async use<T>(
    target: DeviceTarget,
    access: Access,
    ctx: Context,
    work: (held: HeldDevice, ctx: Context) => Promise<T>,
  ): Promise<T> {
    this.#lifetime.signal.throwIfAborted();
    const { inventory, leases, line } = this.#allocator;
    const { sessionUuid: sessionId, deviceId, platform } = target;
    const call = { access, ctx, work };
    if (sessionId === undefined) {
      if (access.effect === "destroys" && deviceId === undefined) {
        const message = `${access.name} cannot be undone, so it never guesses the device. Pass deviceId or sessionUuid.`;
        throw new HandsetError("invalid_params", message);
      }
      const canChoose = () => inventory.settled || (deviceId !== undefined && inventory.knows(deviceId));
      const chosen = { deviceId: deviceId ?? ctx.visitor?.chosenDevice, platform };
      return inventory.when(canChoose, ctx, async () => this.#calls.run(this.devices.choose(chosen), undefined, call));
    }
    // Not `target` itself, which is all of a tool's arguments: a crash report's `name` is no device's.
    const run = async () => this.#useLease(this.#lease(sessionId), { deviceId, platform }, call);
    if (leases.ofSession(sessionId)) return run();
    const isUnseen = !line.has(sessionId);
    if (isUnseen) {
      const ending = leases.endingOf(sessionId);
      if (ending) throw ending;
      // A farm's user waits on all of its machines at once, through tickets.
      if (ctx.visitor) throw sessionNotFound(sessionId);
      refuseIfMadeUp(sessionId);
    }
    const { needs, callerGone } = access;
    return line.join({ requests: [{ sessionId, deviceId, platform }], needs, callerGone }, ctx, () => {
      if (isUnseen) this.tellOfLease(sessionId, ctx);
      return run();
    });
  }

  /** Has the response say that the call leased a device for a session, though it was not asked to acquire one. */
  tellOfLease(sessionId: string, ctx: Context): void {
    const lease = this.#allocator.leases.ofSession(sessionId);
    if (lease) ctx.leased?.({ sessionId, deviceId: lease.deviceId, deviceName: lease.deviceName, ttlMs: lease.ttlMs });
  }

  async acquire(request: LeaseRequest, ctx: Context, callerGone?: AbortSignal): Promise<SessionInfo> {
    const sessionId = request.sessionId ?? makeUpSessionId();
    const [session] = await this.acquireAll([{ ...request, sessionId }], ctx, callerGone);
    return session ?? this.sessionInfo(sessionId);
  }

  /** All or none. A request that repeats a live session's id renews that lease, and must fit its device. */
  async acquireAll(wanted: readonly LeaseRequest[], ctx: Context, callerGone?: AbortSignal): Promise<SessionInfo[]> {
    const { leases, line } = this.#allocator;
    const requests = withSessionIds(wanted);
    const held = requests.flatMap((request) => {
      const lease = leases.ofSession(request.sessionId);
      return lease ? [{ lease, request }] : [];
    });
    for (const { lease, request } of held) this.#checkFit(lease, request);
    const fresh = requests.filter(({ sessionId }) => !leases.ofSession(sessionId));
    // These did not set their lease's terms, since it was granted or asked for before they came.
    const repeated = requests.filter(({ sessionId }) => leases.ofSession(sessionId) || line.has(sessionId));
    const answer = async () => {
      for (const request of repeated) this.#checkFit(this.#lease(request.sessionId), request);
      for (const request of repeated) leases.amend(this.#lease(request.sessionId), request);
      return requests.map(({ sessionId }) => leases.describe(this.#lease(sessionId)));
    };
    if (fresh.length === 0) return answer();
    if (held[0]) {
      const message = `Session ${held[0].lease.sessionId} already holds a device. Leave it out of the requests, or release it.`;
      throw new HandsetError("session_conflict", message);
    }
    return line.join({ requests, callerGone }, ctx, answer);
  }

  /** Resolves to the device that it freed, if the session held one. */
  async release(sessionId: string, ctx: Context): Promise<string | undefined> {
    const { inventory, leases, line } = this.#allocator;
    const lease = leases.release(sessionId);
    if (!lease) {
      if (line.has(sessionId)) line.withdraw(sessionId, releasedError(sessionId));
      return undefined;
    }
    const handover = inventory.get(lease.deviceId)?.handover;
    if (handover) await atMost(Math.min(RELEASE_WAIT_MS, remainingMs(ctx) / 2), ctx.clock, handover);
    return lease.deviceId;
  }

  heartbeat(sessionId: string): SessionInfo {
    const { leases } = this.#allocator;
    const lease = this.#lease(sessionId);
    leases.renew(lease);
    return leases.describe(lease);
  }

  /** Whether the session holds a device, waits for one, or has ended and not been released since. */
  knows(sessionId: string): boolean {
    const { leases, line } = this.#allocator;
    return leases.ofSession(sessionId) !== undefined || line.has(sessionId) || leases.endingOf(sessionId) !== undefined;
  }

  isWaiting(sessionId: string): boolean {
    return this.#allocator.line.has(sessionId);
  }

  holderOf(deviceId: string): string | undefined {
    return this.#allocator.leases.onDevice(deviceId)?.sessionId;
  }

  /** A live session, without renewing it. */
  findSession(sessionId: string): SessionInfo | undefined {
    const lease = this.#allocator.leases.ofSession(sessionId);
    return lease && this.#allocator.leases.describe(lease);
  }

  sessionInfo(sessionId: string): SessionInfo {
    const session = this.findSession(sessionId);
    if (!session) throw sessionNotFound(sessionId, this.#allocator.leases.endingOf(sessionId));
    return session;
  }

  listSessions(): { sessions: SessionInfo[]; waiting: WaiterInfo[] } {
    const { leases, line } = this.#allocator;
    return { sessions: leases.all().map((lease) => leases.describe(lease)), waiting: line.describe() };
  }

  /** Answers those who wait in line with `shutting_down`, and grants nothing more. Calls on devices go on. */
  drain(): void {
    this.#allocator.drain(shuttingDown(SHUTDOWN_CURE));
  }

  /** Ends every tenancy's work, closes the devices and stops the drivers. Leases stay stored. */
  async stop(): Promise<void> {
    const { inventory, leases, jobs } = this.#allocator;
    const reason = shuttingDown(SHUTDOWN_CURE);
    this.drain();
    this.#lifetime.abort(reason);
    leases.stop();
    for (const lease of leases.all()) {
      const entry = inventory.get(lease.deviceId);
      entry?.handOver(lease.tenancy, reason);
      // No daemon may ever come back to do it.
      if (entry) this.undoLog.settle(entry);
    }
    await atMost(UNDO_WAIT_MS, this.setup.clock, Promise.all([inventory.stop(reason), jobs.stop()]));
    await Promise.all(this.setup.drivers.map((driver) => driver.stop()));
  }

  #lease(sessionId: string): Lease {
    const { leases } = this.#allocator;
    const lease = leases.ofSession(sessionId);
    if (!lease) throw leases.endingOf(sessionId) ?? sessionNotFound(sessionId);
    return lease;
  }

  #checkFit(lease: Lease, request: LeaseRequest): void {
    if (!this.#fits(lease, request)) throw conflict(lease, describeWanted(request));
  }

  #fits(lease: Lease, request: LeaseRequest): boolean {
    const { platform, deviceId, name, osVersion } = request;
    const namesNoOtherDevice = deviceId === undefined || deviceId === lease.deviceId;
    const leaseAloneDecides = namesNoOtherDevice && name === undefined && osVersion === undefined;
    if (leaseAloneDecides) return platform === undefined || platform === lease.platform;
    const info = this.#allocator.inventory.get(lease.deviceId)?.info;
    const isNotListedYet = info === undefined;
    return isNotListedYet ? deviceId === undefined : matcher(request, () => [info])(info);
  }

  /** A device that is booting, or not yet listed after a restart, is waited for. One that is offline is not. */
  #useLease<T>(lease: Lease, target: DeviceTarget, call: Call<T>): Promise<T> {
    const { inventory, leases } = this.#allocator;
    const ended = lease.tenancy.signal;
    const isDecided = () => {
      const entry = inventory.get(lease.deviceId);
      return ended.aborted || (entry ? entry.info.state !== "booting" : inventory.hasFailed(lease.driver));
    };
    const run = async () => {
      ended.throwIfAborted();
      this.#checkFit(lease, target);
      const entry = inventory.get(lease.deviceId);
      if (entry) return this.#calls.run(entry, lease, call);
      const message = `${lease.deviceId} has not been seen since the daemon restarted. Its lease is kept.`;
      throw new HandsetError("device_not_ready", [message, ...inventory.problems].join(" "));
    };
    if (isDecided()) return run();
    return leases.keepAlive(
      lease,
      inventory.when(isDecided, call.ctx, run, `waiting for ${lease.deviceId} to be ready`),
    );
  }
}
