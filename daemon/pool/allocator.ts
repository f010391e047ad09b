import type { HandsetError } from "../../protocol/errors.js";
import type { Context } from "../context.js";
import { Chores } from "./chores.js";
import { FreshListings } from "./fresh-listings.js";
import { checkHope } from "./hope.js";
import { Inventory } from "./inventory.js";
import { type Lease, Leases, type SessionRequest } from "./leases.js";
import { Line } from "./line.js";
import { Provisioner } from "./provisioner.js";
import { busy } from "./refusals.js";
import type { PoolSetup } from "./setup.js";
import type { Slot } from "./slot.js";
import { Sources } from "./sources.js";
import { fitFor } from "./wants.js";

/** An adb server that has just started lists nothing at first, and finds its devices over the next moments. */
export const RETURN_GRACE_MS = 10_000;

/** Keeps devices, leases and the waiting line in step: whatever changes one of them is carried to the others here. */
export class Allocator {
  readonly inventory: Inventory;
  readonly leases: Leases;
  readonly chores: Chores;
  readonly sources: Sources;
  readonly line: Line;
  readonly #provisioner: Provisioner;
  readonly #timers: (() => void)[] = [];
  /** Devices that were leased when the daemon started, and that their driver has not yet put back in order. */
  #unrested = new Set<string>();
  #releases = 0;
  #tendingDue = false;
  #draining = false;

  constructor(
    private readonly setup: PoolSetup,
    private readonly background: Context,
  ) {
    const config = setup.config.pool;
    const inventory = new Inventory(setup, background, {
      lost: (deviceId, how) => this.#onLost(deviceId, how),
      seen: (slot) => this.#onSeen(slot),
      firstReport: (driver) => this.#giveUpLater((lease) => lease.driver === driver.name),
      changed: () => this.changed(),
    });
    const chores = new Chores(setup, inventory, background, () => this.changed());
    const sources = new Sources(setup, inventory, chores, () => this.changed());
    const provisioner = new Provisioner(setup, sources, chores, () => this.#tendSoon());
    const listings = new FreshListings(background, () => this.line.reseat());
    this.inventory = inventory;
    this.chores = chores;
    this.sources = sources;
    this.#provisioner = provisioner;
    this.leases = new Leases(setup, (lease, reason, event) => this.#onLeaseEnd(lease, reason, event !== "lost"));
    this.line = new Line(setup, {
      freeDevices: () => this.#freeDevices(),
      isFree: (slot) => this.#isFree(slot),
      fitsOf: (waiter) => {
        const { requests, needs } = waiter;
        if (!sources.settled && requests.some(({ name }) => name !== undefined)) return undefined;
        const fits = requests.map((request) => fitFor(request, needs, () => sources.known(), config));
        return listings.areReadyFor(waiter, fits, this.line.spare) ? fits : undefined;
      },
      checkHope: (...args) => checkHope({ config, inventory, sources, chores }, ...args),
      provide: (waiter, spare) => provisioner.provide(waiter, spare),
      isConvertible: (slot) => provisioner.isConvertible(slot),
      preparing: (waiter) => provisioner.comingFor(waiter),
      isAtCap: () => sources.isAtCap,
      grant: (seats) => this.#grant(seats),
    });
  }

  start(): void {
    this.#unrested = new Set(this.leases.restore());
    this.#giveUpLater((lease) => !this.setup.drivers.some(({ name }) => name === lease.driver));
    this.inventory.start();
    void this.sources.loadModels(this.background).then(() => this.changed());
  }

  /** Call after any change to what could be leased, booted or created. */
  changed(): void {
    this.sources.invalidate();
    this.line.reseat();
    this.#tendSoon();
  }

  drain(reason: HandsetError): void {
    this.#draining = true;
    this.line.close(reason);
    this.#provisioner.stop();
    this.sources.stop();
    for (const cancel of this.#timers) cancel();
  }

  #isFree(slot: Slot): boolean {
    return this.#isUnused(slot) && !slot.quarantine && !this.chores.dirty.has(slot.info);
  }

  #isUnused(slot: Slot): boolean {
    return slot.info.state === "booted" && !slot.chore && !this.leases.onDevice(slot.id);
  }

  /** The last released is preferred: its helpers are warm, and the rest get the chance to idle out. */
  #freeDevices(): Slot[] {
    const slots = this.inventory.all();
    const free = slots.filter((slot) => this.#isFree(slot));
    for (const slot of slots) this.#eraseIfDirty(slot);
    return free.reverse().sort((a, b) => a.releaseRank - b.releaseRank);
  }

  #eraseIfDirty(slot: Slot): void {
    if (this.#draining || !this.chores.dirty.has(slot.info)) return;
    if (this.#isUnused(slot) && !this.chores.failureOf(slot)) this.chores.boot(slot, { erase: true });
  }

  #grant(seats: { request: SessionRequest; slot: Slot }[]): void {
    // Marked first: a crash in between costs a needless erase, where the other order would skip a promised one.
    for (const { request, slot } of seats) {
      const erase = (request.reset ?? this.setup.config.pool.reset) === "erase";
      if (erase && slot.info.owned && slot.driver.factory) this.chores.dirty.add({ deviceId: slot.id });
    }
    this.leases.grant(seats);
    for (const { slot } of seats) {
      const lease = this.leases.onDevice(slot.id);
      slot.clean = false;
      if (lease && slot.commons.used) slot.endCommons(busy(slot, lease));
    }
    this.#tendSoon();
  }

  #onLeaseEnd(lease: Lease, reason: HandsetError, deviceRemains: boolean): void {
    const slot = this.inventory.get(lease.deviceId);
    if (slot) {
      slot.handOver(lease.term, reason);
      if (lease.term.used) this.#unrested.delete(slot.id);
      if (deviceRemains) this.#restIfOwed(slot);
      slot.lastUsedAt = this.setup.clock.monotonic();
      slot.releaseRank = ++this.#releases;
      if (deviceRemains) this.#eraseIfDirty(slot);
      if (deviceRemains && this.#isFree(slot)) this.line.offer(slot);
      this.#tendSoon();
    } else {
      lease.term.end(reason);
    }
    this.inventory.wake();
  }

  #onLost(deviceId: string, how: string): void {
    const lease = this.leases.onDevice(deviceId);
    if (lease) this.leases.lose(lease, how);
    this.chores.noteStopped(deviceId);
  }

  /** What happened while the daemon was down shows only in how a device differs from its stored lease. */
  #onSeen(slot: Slot): void {
    const { state, identity } = slot.info;
    if (state === "shutdown") this.#onLost(slot.id, "was shut down");
    const lease = this.leases.onDevice(slot.id);
    if (!lease) this.#restIfOwed(slot);
    if (!lease || identity === undefined || identity === lease.identity) return;
    if (lease.identity === null) this.leases.learnIdentity(lease, identity);
    else this.leases.lose(lease, "was replaced by another device with its id");
  }

  #restIfOwed(slot: Slot): void {
    if (slot.info.state === "booted" && this.#unrested.delete(slot.id)) slot.restAfterRestart();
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

  #tendSoon(): void {
    if (this.#tendingDue) return;
    this.#tendingDue = true;
    queueMicrotask(() => {
      this.#tendingDue = false;
      if (!this.#draining) this.#provisioner.tend(this.line.spare);
    });
  }
}
