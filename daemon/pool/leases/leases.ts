import { HandsetError, toHandsetError } from "../../../protocol/errors.js";
import type { TopicEvent } from "../../../protocol/events.js";
import type { LeaseRequest, SessionInfo } from "../../../protocol/methods/sessions.js";
import { type Ending, type LeaseQueries, type LeaseRecord, leaseQueries } from "../../store/leases.js";
import { type DeviceEntry, labelOf } from "../devices/entry.js";
import type { PoolSetup } from "../setup.js";
import { Tenancy } from "./tenancy.js";

/** How often renewals are written, all in one commit. */
const TICK_MS = 1000;
/** A short lease is written sooner, so that a crash never costs it more than this share of its time. */
const MAX_UNSAVED_SHARE = 0.1;
/** A gap between two looks at the clock that is this much longer than expected means that the machine slept. */
const SLEEP_MS = 10_000;
/** The time of day and the monotonic clock drift apart by less than this, unless the time was changed. */
const CLOCK_STEP_MS = 1000;
/** Holders slept too, so a lease that ran out meanwhile gets this long to be renewed. */
export const WAKE_GRACE_MS = 60_000;

export type SessionRequest = LeaseRequest & { sessionId: string };

export interface Lease extends LeaseRecord {
  readonly tenancy: Tenancy;
  /** Calls that are queued or running. It does not expire under them. */
  calls: number;
  savedExpiry: number;
  cancelExpiry(): void;
}

export function holderOf(lease: Lease): string {
  return `session ${lease.sessionId}${lease.owner ? ` (${lease.owner})` : ""}`;
}

/** Who holds which device. Each change is on disk before it is in memory, or else is retried until it is. */
export class Leases {
  readonly #queries: LeaseQueries;
  readonly #bySession = new Map<string, Lease>();
  readonly #byDevice = new Map<string, Lease>();
  readonly #renewed = new Set<Lease>();
  /** Expiry and loss cannot be refused when the disk is full. They go into the next commit, ahead of its own writes. */
  readonly #unsavedEndings = new Map<string, Ending>();
  #lastLook = { wall: 0, monotonic: 0 };
  #cancelTick: (() => void) | undefined;
  #failing = false;
  #stopped = false;

  /** `onEnd` is called once a lease is over, however it ended. */
  constructor(
    private readonly setup: PoolSetup,
    private readonly onEnd: (lease: Lease, reason: HandsetError, event: "released" | "expired" | "lost") => void,
  ) {
    this.#queries = leaseQueries(setup.store);
  }

  /** Returns the devices that were leased, also those whose leases have expired since. */
  restore(): string[] {
    const now = this.setup.clock.now();
    const records = this.#queries.all();
    for (const record of records) {
      // The clock may have been set back while the daemon was down.
      const lease = this.#admit({ ...record, expiresAt: Math.min(record.expiresAt, now + record.ttlMs) });
      this.#expireIfDue(lease);
    }
    return records.map(({ deviceId }) => deviceId);
  }

  all(): Lease[] {
    return [...this.#bySession.values()];
  }

  ofSession(sessionId: string): Lease | undefined {
    return this.#bySession.get(sessionId);
  }

  onDevice(deviceId: string): Lease | undefined {
    return this.#byDevice.get(deviceId);
  }

  /** The error for a session that expired or lost its device, and has not been released or acquired since. */
  endingOf(sessionId: string): HandsetError | undefined {
    const ending = this.#unsavedEndings.get(sessionId) ?? this.#queries.ending(sessionId);
    return ending && new HandsetError(ending.code, ending.message);
  }

  describe(lease: Lease): SessionInfo {
    const now = this.#now();
    return {
      sessionId: lease.sessionId,
      assignedDevice: lease.deviceId,
      platform: lease.platform,
      createdAt: lease.createdAt,
      lastUsedAt: lease.lastUsedAt,
      expiresAt: lease.expiresAt,
      cacheSize: 2,
      deviceName: lease.deviceName,
      ttlMs: lease.ttlMs,
      remainingMs: Math.max(0, lease.expiresAt - now),
      owner: lease.owner ?? undefined,
      trace: lease.trace === 1,
      lastAction: lease.lastAction ?? undefined,
    };
  }

  /** Commits all of the leases, or throws and makes none. */
  grant(grants: readonly { request: SessionRequest; entry: DeviceEntry }[]): void {
    const now = this.#now();
    const records = grants.map(({ request, entry }): LeaseRecord => {
      const ttlMs = request.ttlMs ?? Math.ceil(this.setup.config.pool.leaseMinutes * 60_000);
      return {
        sessionId: request.sessionId,
        deviceId: entry.id,
        driver: entry.driver.name,
        identity: entry.info.identity ?? null,
        platform: entry.info.platform,
        deviceName: entry.info.name,
        owner: request.owner ?? null,
        trace: request.trace ? 1 : 0,
        ttlMs,
        createdAt: now,
        lastUsedAt: now,
        expiresAt: now + ttlMs,
        lastAction: null,
      };
    });
    this.#commit(() => records.forEach(this.#queries.insert));
    const leases = records.map((record) => this.#admit(record));
    for (const lease of leases) this.#emit("granted", lease);
  }

  /** Renews a lease on the terms of a repeated request. */
  amend(lease: Lease, { ttlMs = lease.ttlMs, owner, trace }: LeaseRequest): void {
    const now = this.#now();
    const terms: Partial<LeaseRecord> = { ttlMs, lastUsedAt: now, expiresAt: now + ttlMs };
    if (owner !== undefined) terms.owner = owner;
    if (trace !== undefined) terms.trace = trace ? 1 : 0;
    this.#commit(() => this.#queries.update({ ...lease, ...terms }));
    Object.assign(lease, terms, { savedExpiry: now + ttlMs });
    this.#scheduleExpiry(lease);
  }

  renew(lease: Lease): void {
    if (this.ofSession(lease.sessionId) !== lease) return;
    lease.lastUsedAt = this.#now();
    lease.expiresAt = lease.lastUsedAt + lease.ttlMs;
    this.#renewed.add(lease);
    const crashWouldCostTooMuch = lease.expiresAt - lease.savedExpiry > lease.ttlMs * MAX_UNSAVED_SHARE;
    if (crashWouldCostTooMuch && !this.#failing) this.#flush();
  }

  /** The lease does not expire before the call has settled, and then has its whole time again. */
  keepAlive<T>(lease: Lease, call: Promise<T>): Promise<T> {
    lease.calls++;
    return call.finally(() => {
      lease.calls--;
      this.renew(lease);
    });
  }

  /** For a device that could not say who it was when it was leased. */
  learnIdentity(lease: Lease, identity: string): void {
    lease.identity = identity;
    this.#renewed.add(lease);
    this.#flush();
  }

  /** Returns the lease that it ended, if there was one. Either way its ending is forgotten. */
  release(sessionId: string): Lease | undefined {
    const lease = this.ofSession(sessionId);
    if (!lease) {
      if (this.endingOf(sessionId)) this.#commit(() => this.#queries.forgetEnding(sessionId));
      return undefined;
    }
    this.#commit(() => this.#queries.remove(sessionId));
    this.#dismiss(lease, "released", releasedError(sessionId));
    return lease;
  }

  /** `how` completes a sentence about the device. */
  lose(lease: Lease, how: string): void {
    const device = labelOf({ name: lease.deviceName, deviceId: lease.deviceId });
    const message = `Session ${lease.sessionId} lost its device: ${device} ${how}. Release the session, or acquire again.`;
    this.#end(lease, "lost", { code: "device_lost", message });
  }

  stop(): void {
    this.#flush();
    this.#stopped = true;
    this.#cancelTick?.();
    for (const lease of this.#bySession.values()) lease.cancelExpiry();
  }

  #admit(record: LeaseRecord): Lease {
    const lease: Lease = {
      ...record,
      tenancy: new Tenancy(),
      calls: 0,
      savedExpiry: record.expiresAt,
      cancelExpiry() {},
    };
    this.#bySession.set(lease.sessionId, lease);
    this.#byDevice.set(lease.deviceId, lease);
    this.#scheduleExpiry(lease);
    this.#keepTicking();
    return lease;
  }

  #end(lease: Lease, event: "expired" | "lost", ending: Ending): void {
    this.#unsavedEndings.set(lease.sessionId, ending);
    this.#flush();
    this.#dismiss(lease, event, new HandsetError(ending.code, ending.message));
  }

  #dismiss(lease: Lease, event: "released" | "expired" | "lost", reason: HandsetError): void {
    this.#bySession.delete(lease.sessionId);
    this.#byDevice.delete(lease.deviceId);
    this.#renewed.delete(lease);
    lease.cancelExpiry();
    this.#emit(event, lease);
    this.onEnd(lease, reason, event);
  }

  #emit(event: TopicEvent<"lease">["event"], { sessionId, deviceId, owner }: Lease): void {
    this.setup.log.debug({ sessionId, deviceId }, `lease ${event}`);
    this.setup.events.emit("lease", { event, sessionId, deviceId, owner: owner ?? undefined });
  }

  /** A renewal leaves the timer alone: when it fires early, it is set again. */
  #scheduleExpiry(lease: Lease): void {
    const { clock } = this.setup;
    lease.cancelExpiry();
    lease.cancelExpiry = clock.after(Math.max(1, lease.expiresAt - clock.now()), () => this.#expireIfDue(lease));
  }

  #expireIfDue(lease: Lease): void {
    if (lease.calls > 0) this.renew(lease);
    if (this.#now() < lease.expiresAt || lease.calls > 0) {
      this.#scheduleExpiry(lease);
      return;
    }
    const message =
      `Session ${lease.sessionId} expired after ${lease.ttlMs / 1000} s without use, and no longer holds ` +
      `${lease.deviceId}. Release the session, or acquire again.`;
    this.#end(lease, "expired", { code: "session_ended", message });
  }

  /** The time, after allowing for any jump since the last look. */
  #now(): number {
    const { clock } = this.setup;
    const wall = clock.now();
    const monotonic = clock.monotonic();
    const gap = wall - this.#lastLook.wall;
    const drift = Math.round(gap - (monotonic - this.#lastLook.monotonic));
    this.#lastLook = { wall, monotonic };
    const setBack = drift < -CLOCK_STEP_MS;
    const jumpedAhead = drift > CLOCK_STEP_MS;
    const missedTicks = gap > TICK_MS + SLEEP_MS;
    // Whether the monotonic clock counts sleep depends on the system.
    const slept = jumpedAhead || missedTicks;
    if (!this.#cancelTick || !(setBack || slept)) return wall;
    for (const lease of this.#bySession.values()) {
      if (setBack) lease.expiresAt += drift;
      else lease.expiresAt = Math.max(lease.expiresAt, wall + Math.min(lease.ttlMs, WAKE_GRACE_MS));
      this.#renewed.add(lease);
      this.#scheduleExpiry(lease);
    }
    return wall;
  }

  #keepTicking(): void {
    if (this.#cancelTick || this.#stopped) return;
    this.#now();
    this.#cancelTick = this.setup.clock.after(TICK_MS, () => {
      const now = this.#now();
      for (const lease of this.#bySession.values()) {
        if (lease.calls === 0) continue;
        lease.expiresAt = now + lease.ttlMs;
        this.#renewed.add(lease);
      }
      this.#flush();
      this.#cancelTick = undefined;
      if (this.#bySession.size > 0 || this.#unsavedEndings.size > 0) this.#keepTicking();
    });
  }

  #flush(): void {
    if (this.#stopped || (this.#renewed.size === 0 && this.#unsavedEndings.size === 0)) return;
    try {
      this.#commit(() => this.#renewed.forEach(this.#queries.update));
      for (const lease of this.#renewed) lease.savedExpiry = lease.expiresAt;
      this.#renewed.clear();
      this.#failing = false;
    } catch (error) {
      if (!this.#failing) this.setup.log.error({ err: error }, "could not save the leases; retrying every second");
      this.#failing = true;
    }
  }

  #commit(writes: () => void): void {
    try {
      this.#queries.atomically(() => {
        for (const [sessionId, ending] of this.#unsavedEndings) this.#queries.end(sessionId, ending);
        writes();
      });
    } catch (error) {
      throw toHandsetError(error);
    }
    this.#unsavedEndings.clear();
  }
}

export function releasedError(sessionId: string): HandsetError {
  return new HandsetError("session_ended", `Session ${sessionId} was released, which cancelled this call.`);
}
