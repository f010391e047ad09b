import { isDeepStrictEqual } from "node:util";
import { HandsetError, messageOf } from "../../../protocol/errors.js";
import type { Platform } from "../../../protocol/models/device.js";
import type { Driver, ReportedDevice } from "../../drivers/driver.js";
import { backgroundContext, type Context, onAbort, untilAborted, within } from "../../runtime/context.js";
import type { PoolSetup } from "../setup.js";
import { DeviceEntry } from "./entry.js";

/** A listing that fails reports nothing, so a driver that stays silent this long is asked outright. */
const SILENCE_MS = 1500;
const LISTING_TIMEOUT_MS = 15_000;

export interface InventoryListener {
  /** A device stopped, left or was replaced. `how` completes a sentence about it. */
  lost(deviceId: string, how: string): void;
  /** A device is new, or what its driver reports of it changed. */
  seen(entry: DeviceEntry): void;
  firstReport(driver: Driver): void;
  /** Once after each report that changed anything. */
  changed(): void;
}

/** Every device that the drivers report. */
export class Inventory {
  /** In the order of the drivers and of their listings. */
  #entries = new Map<string, DeviceEntry>();
  /** The last identity that each device gave: it gives none while it is offline. */
  readonly #identities = new WeakMap<DeviceEntry, string>();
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

  get entries(): Iterable<DeviceEntry> {
    return this.#entries.values();
  }

  /** Whether a device is listed, and its state can be believed. */
  knows(deviceId: string): boolean {
    const entry = this.get(deviceId);
    return entry !== undefined && (entry.info.state !== "booting" || !this.#awaited.has(entry.driver));
  }

  /** Whether the driver's last listing failed. */
  hasFailed(driverName: string): boolean {
    return [...this.#problems.keys()].some(({ name }) => name === driverName);
  }

  all(): DeviceEntry[] {
    return [...this.#entries.values()];
  }

  get(deviceId: string): DeviceEntry | undefined {
    return this.#entries.get(deviceId);
  }

  /** Also finds a running emulator by the AVD name that was its id while it was shut down. */
  find(deviceId: string): DeviceEntry | undefined {
    return this.get(deviceId) ?? this.all().find((entry) => answersTo(entry.info, deviceId));
  }

  start(): void {
    const { drivers, clock } = this.setup;
    for (const driver of drivers) {
      const ask = () => void this.#refresh(driver, this.background);
      this.#awaited.set(driver, clock.after(SILENCE_MS, ask));
    }
    for (const driver of drivers) driver.track((devices) => this.#report(driver, devices));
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
    await Promise.all([...this.#closing, ...this.all().map((entry) => entry.close(reason, { rest: true }))]);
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

  #report(driver: Driver, devices: ReportedDevice[]): void {
    if (this.#stopped) return;
    this.#problems.delete(driver);
    this.#reporting = true;
    const first = !this.#reported.has(driver);
    // adb lists a device before it has been asked anything, and until then it counts as booting. A refresh waits for that.
    const provisional = devices.some(({ state }) => state === "booting");
    if (first && provisional) queueMicrotask(() => void this.#refresh(driver, this.background));
    let changed = !provisional && this.#stopAwaiting(driver);
    const positions = new Map(devices.map(({ deviceId }, position) => [deviceId, position]));
    for (const entry of this.#entries.values()) {
      if (entry.driver !== driver || positions.has(entry.id)) continue;
      this.#lose(entry, "is no longer attached");
      this.#entries.delete(entry.id);
      this.setup.events.emit("device", { event: "removed", deviceId: entry.id, device: entry.describe() });
      changed = true;
    }
    for (const info of devices) changed = this.#update(driver, info) || changed;
    if (first) {
      this.#reported.add(driver);
      this.listener.firstReport(driver);
    }
    this.#reporting = false;
    if (!changed) return;
    const rank = (entry: DeviceEntry) => this.drivers.indexOf(entry.driver);
    const position = (entry: DeviceEntry) => positions.get(entry.id) ?? 0;
    const ordered = this.all().sort((a, b) => rank(a) - rank(b) || position(a) - position(b));
    this.#entries = new Map(ordered.map((entry) => [entry.id, entry]));
    this.#announce();
  }

  #update(driver: Driver, info: ReportedDevice): boolean {
    const { deviceId, identity, state } = info;
    const known = this.get(deviceId);
    if (known && known.driver !== driver) {
      this.setup.log.debug({ deviceId, driver: driver.name }, "ignoring a device that another driver reported first");
      return false;
    }
    if (known && isDeepStrictEqual(known.info, info)) return false;

    const entry = known ?? new DeviceEntry(driver, info, this.#cleanupContext);
    const before = this.#identities.get(entry);
    if (state === "shutdown") {
      if (known && known.info.state !== "shutdown") this.#lose(entry, "was shut down");
    } else if (identity !== undefined) {
      if (before !== undefined && before !== identity) this.#lose(entry, "was replaced by another device with its id");
      this.#identities.set(entry, identity);
    }
    entry.update({ ...info });
    this.#entries.set(deviceId, entry);
    this.listener.seen(entry);
    this.setup.events.emit("device", { event: known ? "changed" : "added", deviceId, device: entry.describe() });
    return true;
  }

  #lose(entry: DeviceEntry, how: string): void {
    this.#identities.delete(entry);
    this.listener.lost(entry.id, how);
    const closing = entry.close(
      new HandsetError("device_lost", `${entry.label} ${how}. List the devices to see what runs.`),
    );
    this.#closing.add(closing);
    void closing.then(() => this.#closing.delete(closing));
  }
}

/** An AVD is listed by its name while it is shut down, and by a serial while it runs. */
export function answersTo(device: ReportedDevice, deviceId: string): boolean {
  return device.deviceId === deviceId || (device.kind === "emulator" && !device.host && device.name === deviceId);
}
