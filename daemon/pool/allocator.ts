import type { HandsetError } from "../../protocol/errors.js";
import type { Context } from "../runtime/context.js";
import type { DeviceEntry } from "./devices/entry.js";
import { FreshListings } from "./devices/fresh-listings.js";
import { Inventory } from "./devices/inventory.js";
import { fitFor } from "./devices/matching.js";
import { type Lease, Leases, type SessionRequest } from "./leases/leases.js";
import { UndoLog } from "./leases/undo-log.js";
import { Line } from "./line/line.js";
import { checkServable } from "./line/servable.js";
import { Jobs } from "./provisioning/jobs.js";
import { Provisioner } from "./provisioning/provisioner.js";
import { Supply } from "./provisioning/supply.js";
import { busy } from "./refusals.js";
import type { PoolSetup } from "./setup.js";

/** An adb server that has just started lists nothing at first, and finds its devices over the next moments. */
export const RETURN_GRACE_MS = 10_000;

/** Keeps devices, leases and the waiting line in step: whatever changes one of them is carried to the others here. */
export class Allocator {
  readonly inventory: Inventory;
  readonly leases: Leases;
  readonly undoLog: UndoLog;
  readonly jobs: Jobs;
  readonly supply: Supply;
  readonly line: Line;
  readonly provisioner: Provisioner;
  readonly #timers: (() => void)[] = [];
  /** Devices that were leased when the daemon started, and that their driver has not yet put back in order. */
  #awaitingRest = new Set<string>();
  #releases = 0;
  #maintenanceDue = false;
  #draining = false;

  constructor(
    private readonly setup: PoolSetup,
    private readonly background: Context,
  ) {
    const config = setup.config.pool;
    const inventory = new Inventory(setup, background, {
      lost: (deviceId, how) => this.#onLost(deviceId, how),
      seen: (entry) => this.#onSeen(entry),
      firstReport: (driver) => this.#giveUpLater((lease) => lease.driver === driver.name),
      changed: () => this.changed(),
    });
    const jobs = new Jobs(setup, inventory, background, () => this.changed());
    const supply = new Supply(setup, inventory, jobs, () => this.changed());
    const provisioner = new Provisioner(setup, supply, jobs, () => this.#maintainSoon());
    const listings = new FreshListings(background, () => this.line.reassign());
    this.inventory = inventory;
    this.jobs = jobs;
    this.supply = supply;
    this.provisioner = provisioner;
    this.leases = new Leases(setup, (lease, reason, event) => this.#onLeaseEnd(lease, reason, event !== "lost"));
    this.undoLog = new UndoLog(setup, {
      holderOf: (deviceId) => this.leases.onDevice(deviceId)?.sessionId,
      infoOf: (deviceId) => inventory.get(deviceId)?.info,
    });
    this.line = new Line(setup, {
      freeDevices: () => this.#freeDevices(),
      isFree: (entry) => this.#isFree(entry),
      fitsOf: (waiter) => {
        const { requests, needs } = waiter;
        if (!supply.settled && requests.some(({ name }) => name !== undefined)) return undefined;
        const fits = requests.map((request) => fitFor(request, needs, () => supply.known(), config));
        return listings.areReadyFor(waiter, fits, this.line.spare) ? fits : undefined;
      },
      checkServable: (...args) => checkServable({ config, inventory, supply, jobs }, ...args),
      provide: (waiter, spare) => provisioner.provide(waiter, spare),
      couldEraseOrReplace: (entry) => provisioner.couldEraseOrReplace(entry),
      preparing: (waiter) => provisioner.comingFor(waiter),
      isAtCap: () => supply.isAtCap,
      grant: (grants) => this.#grant(grants),
    });
  }

  start(): void {
    this.#awaitingRest = new Set(this.leases.restore());
    this.#giveUpLater((lease) => !this.setup.drivers.some(({ name }) => name === lease.driver));
    this.inventory.start();
    void this.supply.loadModels(this.background).then(() => this.changed());
  }

  /** Call after any change to what could be leased, booted or created. */
  changed(): void {
    this.supply.invalidate();
    this.line.reassign();
    this.#maintainSoon();
  }

  drain(reason: HandsetError): void {
    this.#draining = true;
    this.line.close(reason);
    this.provisioner.stop();
    this.supply.stop();
    for (const cancel of this.#timers) cancel();
  }

  #isFree(entry: DeviceEntry): boolean {
    return this.#isUnused(entry) && !entry.quarantine && !this.jobs.dirty.has(entry.info);
  }

  #isUnused(entry: DeviceEntry): boolean {
    return entry.info.state === "booted" && !entry.job && !this.leases.onDevice(entry.id);
  }

  /** The last released is preferred: its helpers are warm, and the rest get the chance to idle out. */
  #freeDevices(): DeviceEntry[] {
    const entries = this.inventory.all();
    const free = entries.filter((entry) => this.#isFree(entry));
    for (const entry of entries) this.#eraseIfDirty(entry);
    return free.reverse().sort((a, b) => a.releaseRank - b.releaseRank);
  }

  #eraseIfDirty(entry: DeviceEntry): void {
    if (this.#draining || !this.jobs.dirty.has(entry.info)) return;
    if (this.#isUnused(entry) && !this.jobs.failureOf(entry)) this.jobs.boot(entry, { erase: true });
  }

  #grant(grants: { request: SessionRequest; entry: DeviceEntry }[]): void {
    // Marked first: a crash in between costs a needless erase, where the other order would skip a promised one.
    for (const { request, entry } of grants) {
      const erase = (request.reset ?? this.setup.config.pool.reset) === "erase";
      if (erase && entry.info.owned && entry.driver.factory) this.jobs.dirty.add({ deviceId: entry.id });
    }
    this.leases.grant(grants);
    for (const { entry } of grants) {
      const lease = this.leases.onDevice(entry.id);
      entry.clean = false;
      if (lease && entry.unleased.used) entry.endUnleased(busy(entry, lease));
    }
    this.#maintainSoon();
  }

  #onLeaseEnd(lease: Lease, reason: HandsetError, deviceRemains: boolean): void {
    const entry = this.inventory.get(lease.deviceId);
    if (entry) {
      entry.handOver(lease.tenancy, reason);
      if (lease.tenancy.used) this.#awaitingRest.delete(entry.id);
      if (deviceRemains) this.#restIfOwed(entry);
      entry.lastUsedAt = this.setup.clock.monotonic();
      entry.releaseRank = ++this.#releases;
      if (deviceRemains) this.#eraseIfDirty(entry);
      if (deviceRemains && this.#isFree(entry)) this.line.offer(entry);
      this.#maintainSoon();
    } else {
      lease.tenancy.end(reason);
    }
    this.inventory.wake();
  }

  #onLost(deviceId: string, how: string): void {
    const lease = this.leases.onDevice(deviceId);
    if (lease) this.leases.lose(lease, how);
    this.jobs.noteStopped(deviceId);
  }

  /** What happened while the daemon was down shows only in how a device differs from its stored lease. */
  #onSeen(entry: DeviceEntry): void {
    const { state, identity } = entry.info;
    if (state === "shutdown") this.#onLost(entry.id, "was shut down");
    const lease = this.leases.onDevice(entry.id);
    if (!lease) this.#restIfOwed(entry);
    if (!lease || identity === undefined || identity === lease.identity) return;
    if (lease.identity === null) this.leases.learnIdentity(lease, identity);
    else this.leases.lose(lease, "was replaced by another device with its id");
  }

  #restIfOwed(entry: DeviceEntry): void {
    if (entry.info.state === "booted" && this.#awaitingRest.delete(entry.id)) entry.restAfterRestart();
    this.undoLog.settle(entry);
  }

  /** Ends the restored leases whose devices have not come back in time. */
  #giveUpLater(concerns: (lease: Lease) => boolean): void {
    const missing = () => this.leases.all().filter((lease) => concerns(lease) && !this.inventory.get(lease.deviceId));
    if (this.#draining || missing().length === 0) return;
    const giveUp = () => {
      for (const lease of missing()) this.leases.lose(lease, "was not there when the daemon restarted");
    };
    this.#timers.push(this.setup.clock.after(RETURN_GRACE_MS, giveUp));
  }

  #maintainSoon(): void {
    if (this.#maintenanceDue) return;
    this.#maintenanceDue = true;
    queueMicrotask(() => {
      this.#maintenanceDue = false;
      if (!this.#draining) this.provisioner.maintain(this.line);
    });
  }
}
