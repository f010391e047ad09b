import { isDeepStrictEqual } from "node:util";
import { HandsetError, messageOf } from "../../protocol/errors.js";
import type { Platform } from "../../protocol/models/device.js";
import { backgroundContext, type Context, onAbort, untilAborted, within } from "../context.js";
import type { Driver, Sighting } from "../drivers/driver.js";
import type { PoolSetup } from "./setup.js";
import { Slot } from "./slot.js";

/** A listing that fails reports nothing, so a driver that stays silent this long is asked outright. */
const SILENCE_MS = 1500;
const LISTING_TIMEOUT_MS = 15_000;

export interface InventoryListener {
  /** A device stopped, left or was replaced. `how` completes a sentence about it. */
  lost(deviceId: string, how: string): void;
  /** A device is new, or its sighting changed. */
  seen(slot: Slot): void;
  firstReport(driver: Driver): void;
  /** Once after each report that changed anything. */
  changed(): void;
}

/** Every device that the drivers report. */
export class Inventory {
  /** In the order of the drivers and of their listings. */
  #slots = new Map<string, Slot>();
  /** The last identity that each device gave: it gives none while it is offline. */
  readonly #identities = new WeakMap<Slot, string>();
  readonly #reported = new Set<Driver>();
  readonly #awaited = new Map<Driver, () => void>();
  readonly #problems = new Map<Driver, string>();
  readonly #watchers = new Set<() => void>();
  readonly #closing = new Set<Promise<void>>();
  readonly #cleanupContext: Context;
  #reporting = false;
  #stopped = false;

  constructor(
    private readonly setup: PoolSetup,
    private readonly background: Context,
    private readonly listener: InventoryListener,
  ) {
    this.#cleanupContext = backgroundContext(setup);
  }

  /** Whether every driver has listed its devices, or failed to. */
  get settled(): boolean {
    return this.#awaited.size === 0;
  }

  /** Why some devices may be missing. */
  get problems(): string[] {
    return [...this.#problems.values()];
  }

  /** As `problems`, with the programs that this platform, or any, lacks. A driver's own account is the fresher. */
  whyAbsent(platform?: Platform): string[] {
    return this.drivers.flatMap((driver) => {
      const { missing } = driver;
      if (!missing) return this.#problems.get(driver) ?? [];
      return !platform || missing.platform === platform ? missing.reason : [];
    });
  }

  get drivers(): readonly Driver[] {
    return this.setup.drivers;
  }

  get slots(): Iterable<Slot> {
    return this.#slots.values();
  }

  /** Whether a device is listed, and its state can be believed. */
  knows(deviceId: string): boolean {
    const slot = this.get(deviceId);
    return slot !== undefined && (slot.info.state !== "booting" || !this.#awaited.has(slot.driver));
  }

  /** Whether the driver's last listing failed. */
  hasFailed(driverName: string): boolean {
    return [...this.#problems.keys()].some(({ name }) => name === driverName);
  }

  all(): Slot[] {
    return [...this.#slots.values()];
  }

  get(deviceId: string): Slot | undefined {
    return this.#slots.get(deviceId);
  }

  /** Also finds a running emulator by the AVD name that was its id while it was shut down. */
  find(deviceId: string): Slot | undefined {
    return this.get(deviceId) ?? this.all().find((slot) => answersTo(slot.info, deviceId));
  }

  start(): void {
    const { drivers, clock } = this.setup;
    for (const driver of drivers) {
      const ask = () => void this.#refresh(driver, this.background);
      this.#awaited.set(driver, clock.after(SILENCE_MS, ask));
    }
    for (const driver of drivers) driver.track((sightings) => this.#report(driver, sightings));
  }

  /** Lists everything now, and returns what failed. */
  async refresh(ctx: Context): Promise<string[]> {
    await Promise.all(this.setup.drivers.map((driver) => this.#refresh(driver, ctx)));
    ctx.signal.throwIfAborted();
    return this.problems;
  }

  /** Calls `then` as soon as the condition holds, in the same tick, so that callers keep their order of arrival. */
  when<T>(
    condition: () => boolean,
    ctx: Context,
    then: () => Promise<T>,
    note = "waiting for the devices to be listed",
  ): Promise<T> {
    if (condition()) return then();
    ctx.note(note);
    return new Promise((resolve, reject) => {
      const watcher = () => {
        if (!condition()) return;
        this.#watchers.delete(watcher);
        stopListening();
        resolve(then());
      };
      this.#watchers.add(watcher);
      const stopListening = onAbort(ctx.signal, () => {
        this.#watchers.delete(watcher);
        reject(ctx.signal.reason);
      });
    });
  }

  listed(ctx: Context): Promise<void> {
    const nothing = async () => {};
    return this.when(() => this.settled, ctx, nothing);
  }

  /** Tests the conditions of those who wait in `when` again. */
  wake(): void {
    if (!this.#reporting) for (const watcher of this.#watchers) watcher();
  }

  async stop(reason: HandsetError): Promise<void> {
    this.#stopped = true;
    for (const cancel of this.#awaited.values()) cancel();
    await Promise.all([...this.#closing, ...this.all().map((slot) => slot.close(reason, { rest: true }))]);
  }

  async #refresh(driver: Driver, ctx: Context): Promise<void> {
    try {
      await within(ctx, { timeoutMs: LISTING_TIMEOUT_MS, what: "The listing" }, (step) =>
        untilAborted(driver.refresh(step), step.signal),
      );
      this.#problems.delete(driver);
    } catch (error) {
      if (ctx.signal.aborted) return;
      this.setup.log.warn({ err: error, driver: driver.name }, "a listing failed");
      this.#problems.set(driver, `Listing the ${driver.name} devices failed: ${messageOf(error)}`);
    }
    if (this.#stopAwaiting(driver)) this.#announce();
  }

  #stopAwaiting(driver: Driver): boolean {
    this.#awaited.get(driver)?.();
    return this.#awaited.delete(driver);
  }

  #announce(): void {
    if (this.#stopped) return;
    this.listener.changed();
    this.wake();
  }

  #report(driver: Driver, sightings: Sighting[]): void {
    if (this.#stopped) return;
    this.#problems.delete(driver);
    this.#reporting = true;
    const first = !this.#reported.has(driver);
    // adb lists a device before it has been asked anything, and until then it counts as booting. A refresh waits for that.
    const provisional = sightings.some(({ state }) => state === "booting");
    if (first && provisional) queueMicrotask(() => void this.#refresh(driver, this.background));
    let changed = !provisional && this.#stopAwaiting(driver);
    const positions = new Map(sightings.map(({ deviceId }, position) => [deviceId, position]));
    for (const slot of this.#slots.values()) {
      if (slot.driver !== driver || positions.has(slot.id)) continue;
      this.#lose(slot, "is no longer attached");
      this.#slots.delete(slot.id);
      this.setup.events.emit("device", { event: "removed", deviceId: slot.id, device: slot.describe() });
      changed = true;
    }
    for (const sighting of sightings) changed = this.#see(driver, sighting) || changed;
    if (first) {
      this.#reported.add(driver);
      this.listener.firstReport(driver);
    }
    this.#reporting = false;
    if (!changed) return;
    const rank = (slot: Slot) => this.drivers.indexOf(slot.driver);
    const position = (slot: Slot) => positions.get(slot.id) ?? 0;
    const ordered = this.all().sort((a, b) => rank(a) - rank(b) || position(a) - position(b));
    this.#slots = new Map(ordered.map((slot) => [slot.id, slot]));
    this.#announce();
  }

  #see(driver: Driver, sighting: Sighting): boolean {
    const { deviceId, identity, state } = sighting;
    const known = this.get(deviceId);
    if (known && known.driver !== driver) {
      this.setup.log.debug({ deviceId, driver: driver.name }, "ignoring a device that another driver reported first");
      return false;
    }
    if (known && isDeepStrictEqual(known.info, sighting)) return false;

    const slot = known ?? new Slot(driver, sighting, this.#cleanupContext);
    const before = this.#identities.get(slot);
    if (state === "shutdown") {
      if (known && known.info.state !== "shutdown") this.#lose(slot, "was shut down");
    } else if (identity !== undefined) {
      if (before !== undefined && before !== identity) this.#lose(slot, "was replaced by another device with its id");
      this.#identities.set(slot, identity);
    }
    slot.update({ ...sighting });
    this.#slots.set(deviceId, slot);
    this.listener.seen(slot);
    this.setup.events.emit("device", { event: known ? "changed" : "added", deviceId, device: slot.describe() });
    return true;
  }

  #lose(slot: Slot, how: string): void {
    this.#identities.delete(slot);
    this.listener.lost(slot.id, how);
    const closing = slot.close(
      new HandsetError("device_lost", `${slot.label} ${how}. List the devices to see what runs.`),
    );
    this.#closing.add(closing);
    void closing.then(() => this.#closing.delete(closing));
  }
}

/** An AVD is listed by its name while it is shut down, and by a serial while it runs. */
export function answersTo(device: Sighting, deviceId: string): boolean {
  return device.deviceId === deviceId || (device.kind === "emulator" && !device.host && device.name === deviceId);
}
