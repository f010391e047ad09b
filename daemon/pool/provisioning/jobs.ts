import { HandsetError, messageOf, toHandsetError } from "../../../protocol/errors.js";
import type { DeviceFactory, Driver } from "../../drivers/driver.js";
import { type Context, untilAborted, within } from "../../runtime/context.js";
import { DeviceMarks } from "../../store/device-marks.js";
import type { DeviceEntry } from "../devices/entry.js";
import type { Inventory } from "../devices/inventory.js";
import { ownName } from "../devices/names.js";
import type { Candidate } from "../line/assignment.js";
import type { PoolSetup } from "../setup.js";

/** A first boot migrates data, which takes minutes on a slow machine. */
const JOB_TIMEOUT_MS = 600_000;
export const RETRY_AFTER_MS = 30_000;

/** A simulator that a driver could make. */
export interface CreatableDevice extends Candidate {
  readonly driver: Driver;
  make(name: string, ctx: Context): Promise<string>;
}

/** A boot, creation, erase or shutdown. It belongs to the pool, so it goes on when whoever caused it leaves. */
export interface Job {
  /** What it is about, and what that will be afterwards. Nothing, when it is a shutdown. */
  readonly makes?: Candidate;
  readonly entry?: DeviceEntry;
  /** The id of the device afterwards. */
  readonly done: Promise<string>;
}

/** Boots, creates, erases and shuts down. While a job lasts, its devices are nobody's. */
export class Jobs {
  readonly #running = new Set<Job>();
  readonly #failures = new Map<DeviceEntry | Driver, { message: string; cancel(): void }>();
  readonly #names = new Set<string>();
  /** Devices that the pool booted of its own accord. It shuts down no others. */
  readonly #booted: DeviceMarks;
  /** Devices that must be erased before their next holder. */
  readonly dirty: DeviceMarks;

  constructor(
    private readonly setup: PoolSetup,
    private readonly inventory: Inventory,
    private readonly background: Context,
    private readonly changed: () => void,
  ) {
    this.#booted = new DeviceMarks(setup.store, "booted");
    this.dirty = new DeviceMarks(setup.store, "dirty");
  }

  get running(): ReadonlySet<Job> {
    return this.#running;
  }

  /** Whether the pool booted it of its own accord. After a crash in mid-boot, an AVD is still marked by its name. */
  wasBootedByPool({ info }: DeviceEntry): boolean {
    return this.#booted.has(info) || (info.kind === "emulator" && this.#booted.has({ deviceId: info.name }));
  }

  /** Whoever boots the device next, it was not the pool. */
  noteStopped(deviceId: string): void {
    const booting = [...this.#running].some(({ entry, makes }) => makes && entry?.id === deviceId);
    if (!booting) this.#tryMarking(() => this.#booted.delete(deviceId));
  }

  /** Why the last job on a device, or the last creation by a driver, failed. It is forgotten after a while. */
  failureOf(subject: DeviceEntry | Driver): string | undefined {
    return this.#failures.get(subject)?.message;
  }

  /** `inPlaceOf` is shut down first, to make room. `keep` leaves the device out of the pool's own shutdowns. */
  boot(entry: DeviceEntry, options: { erase?: boolean; inPlaceOf?: DeviceEntry; keep?: boolean }): Job {
    const erase = options.erase || this.dirty.has(entry.info);
    const wasRunning = entry.info.state !== "shutdown";
    const ours = wasRunning ? this.wasBootedByPool(entry) : !options.keep;
    const makes = { info: entry.info, clean: erase || entry.clean };
    const doing = erase ? "being erased" : "booting";
    return this.#start({ makes, entry }, entry, doing, options.inPlaceOf, async (ctx) => {
      if (erase) {
        if (wasRunning) await this.#shutDown(entry, ctx);
        await factoryOf(entry.driver).erase(entry.id, ctx);
        this.dirty.delete(entry.id);
        entry.clean = true;
      }
      return this.#boot(entry.driver, entry.id, ours, ctx);
    });
  }

  create(toCreate: CreatableDevice, inPlaceOf?: DeviceEntry): Job {
    const { driver, info } = toCreate;
    const taken = new Set([...this.#names, ...this.inventory.all().map((entry) => entry.info.name)]);
    let number = 1;
    while (taken.has(ownName(info.name, number))) number++;
    const name = ownName(info.name, number);
    this.#names.add(name);
    const makes = { info: { ...info, name }, clean: toCreate.clean };
    return this.#start({ makes }, driver, "being created", inPlaceOf, async (ctx) => {
      let made: DeviceEntry | undefined;
      try {
        const deviceId = await toCreate.make(name, ctx);
        made = this.inventory.get(deviceId);
        if (made) Object.assign(made, { job: "booting", clean: toCreate.clean });
        return await this.#boot(driver, deviceId, true, ctx);
      } catch (error) {
        // Otherwise a runtime that cannot boot would leave one more simulator behind at each try.
        if (made && !ctx.signal.aborted) await factoryOf(driver).delete(made.id, ctx).catch(this.#warn);
        throw error;
      } finally {
        if (made) made.job = undefined;
        this.#names.delete(name);
      }
    });
  }

  /** Whether a device is one that a job has made but not yet heard of. */
  isUnderConstruction(entry: DeviceEntry): boolean {
    return this.#names.has(entry.info.name);
  }

  shutDown(entry: DeviceEntry): Job {
    return this.#start({ entry }, entry, "shutting down", undefined, async (ctx) => {
      await this.#shutDown(entry, ctx);
      return entry.id;
    });
  }

  /** Call once the background context is aborted. */
  async stop(): Promise<void> {
    await Promise.allSettled([...this.#running].map(({ done }) => done));
    for (const { cancel } of this.#failures.values()) cancel();
  }

  async #boot(driver: Driver, deviceId: string, ours: boolean, ctx: Context): Promise<string> {
    if (!driver.boot)
      throw new HandsetError("unsupported", `${deviceId} cannot be booted from here. Start it by hand.`);
    // Marked first, or a crash in mid-boot would leave a device that fills the cap and is never shut down.
    this.#tryMarking(() => (ours ? this.#booted.add({ deviceId }) : this.#booted.delete(deviceId)));
    try {
      const runningId = await driver.boot(deviceId, ctx);
      const entry = this.inventory.get(runningId);
      if (entry?.info.state !== "booted") {
        throw new HandsetError("device_not_ready", `${deviceId} started, but is ${entry?.info.state ?? "gone"} now.`);
      }
      entry.lastUsedAt = ctx.clock.monotonic();
      if (ours) this.#tryMarking(() => this.#booted.add(entry.info));
      if (runningId !== deviceId) this.#tryMarking(() => this.#booted.delete(deviceId));
      return runningId;
    } catch (error) {
      const neverStarted = this.inventory.get(deviceId)?.info.state === "shutdown";
      if (neverStarted && !this.background.signal.aborted) this.#tryMarking(() => this.#booted.delete(deviceId));
      throw error;
    }
  }

  /** After the calls that came first, and the last holder's cleanups. */
  async #shutDown(entry: DeviceEntry, ctx: Context): Promise<void> {
    await entry.inTurn(ctx, async () => {});
    if (!entry.driver.shutDown) throw new HandsetError("unsupported", `${entry.label} cannot be shut down from here.`);
    const isUp = () => this.inventory.get(entry.id) === entry && entry.info.state !== "shutdown";
    if (!isUp()) return;
    await entry.driver.shutDown(entry.id, ctx);
    if (isUp()) await entry.driver.refresh(ctx).catch(this.#warn);
  }

  /** A mark that a full disk refuses is no reason to fail a boot. */
  #tryMarking(write: () => void): void {
    try {
      write();
    } catch (error) {
      this.#warn(error);
    }
  }

  #start(
    about: Omit<Job, "done">,
    subject: DeviceEntry | Driver,
    doing: string,
    inPlaceOf: DeviceEntry | undefined,
    work: (ctx: Context) => Promise<string>,
  ): Job {
    const name = (about.makes ?? about.entry)?.info.name;
    let blamed = subject;
    const steps = async (ctx: Context) => {
      // Drivers may report as they act, which must not happen in the middle of the caller's decision.
      await Promise.resolve();
      if (inPlaceOf) {
        blamed = inPlaceOf;
        await this.#shutDown(inPlaceOf, ctx);
        blamed = subject;
      }
      return work(ctx);
    };
    const limit = { timeoutMs: JOB_TIMEOUT_MS, what: `Preparing ${name}` };
    const done = within(this.background, limit, (ctx) => untilAborted(steps(ctx), ctx.signal))
      .catch((error) => {
        this.#remember(blamed, `${name} failed while ${doing}: ${messageOf(error)}`);
        throw toHandsetError(error);
      })
      .finally(() => {
        this.#running.delete(job);
        for (const entry of [about.entry, inPlaceOf]) if (entry) entry.job = undefined;
        this.changed();
      });
    done.catch(() => {});
    const job = { ...about, done };
    this.#running.add(job);
    this.#forget(subject);
    if (about.entry) about.entry.job = doing;
    if (inPlaceOf) inPlaceOf.job = "shutting down";
    this.setup.log.info({ device: name, inPlaceOf: inPlaceOf?.id }, `device ${doing}`);
    this.changed();
    return job;
  }

  #remember(subject: DeviceEntry | Driver, message: string): void {
    if (this.background.signal.aborted) return;
    this.setup.log.warn({}, message);
    this.#forget(subject);
    const cancel = this.setup.clock.after(RETRY_AFTER_MS, () => {
      this.#forget(subject);
      this.changed();
    });
    this.#failures.set(subject, { message, cancel });
  }

  #forget(subject: DeviceEntry | Driver): void {
    this.#failures.get(subject)?.cancel();
    this.#failures.delete(subject);
  }

  readonly #warn = (error: unknown) => this.setup.log.warn({ err: error }, "a step of a provisioning job failed");
}

function factoryOf(driver: Driver): DeviceFactory {
  if (driver.factory) return driver.factory;
  throw new HandsetError("unsupported", `The ${driver.name} devices cannot be created or erased.`);
}
