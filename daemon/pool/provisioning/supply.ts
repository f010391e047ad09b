import type { DeviceModel, Driver, ReportedDevice } from "../../drivers/driver.js";
import { type Context, untilAborted, within } from "../../runtime/context.js";
import type { DeviceEntry } from "../devices/entry.js";
import type { Inventory } from "../devices/inventory.js";
import { countsTowardCap, isPhone, isTemplate } from "../devices/matching.js";
import { newestFirst } from "../devices/names.js";
import type { Candidate } from "../line/assignment.js";
import type { PoolSetup } from "../setup.js";
import type { CreatableDevice, Jobs } from "./jobs.js";

const MODELS_TIMEOUT_MS = 30_000;
/** How long a device that someone else is booting is counted on. */
export const FOREIGN_BOOT_MS = 120_000;

/** Someone who asks for just "ios" expects a current iPhone. */
function byPreference({ info: a }: Candidate, { info: b }: Candidate): number {
  const isTablet = (device: ReportedDevice) => Number(/ipad|tablet/i.test(device.model ?? device.name));
  return isTablet(a) - isTablet(b) || newestFirst(a, b) || Number(b.owned ?? false) - Number(a.owned ?? false);
}

interface Survey {
  /** Devices that someone else is booting. */
  arriving: DeviceEntry[];
  bootable: DeviceEntry[];
  creatable: CreatableDevice[];
  /** How many more simulators may be created. */
  creationsLeft: number;
  /** Simulators and emulators that run on this machine, or soon will. */
  running: number;
}

/** The devices that could be booted or created. */
export class Supply {
  #models: Map<Driver, DeviceModel[]> | undefined;
  #survey: Survey | undefined;
  /** Devices that are booting, with the means to cancel the timer that gives up on each. Undefined once it has fired. */
  readonly #booting = new Map<DeviceEntry, (() => void) | undefined>();

  constructor(
    private readonly setup: PoolSetup,
    private readonly inventory: Inventory,
    private readonly jobs: Jobs,
    private readonly changed: () => void,
  ) {
    if (!setup.config.pool.create) this.#models = new Map();
  }

  /** Whether all that exists and all that could be created is known. */
  get settled(): boolean {
    return this.inventory.settled && this.#models !== undefined;
  }

  /** Kept until `invalidate`, so that waiting in line costs nothing when there is nothing to provide. */
  get survey(): Survey {
    this.#survey ??= this.#takeSurvey();
    return this.#survey;
  }

  /** Whether only the cap on running devices keeps more from being booted. */
  get isAtCap(): boolean {
    const { bootable, creatable, running } = this.survey;
    const couldAdd = creatable.length > 0 || bootable.some(({ info }) => countsTowardCap(info));
    return couldAdd && running >= this.setup.config.pool.maxRunning;
  }

  invalidate(): void {
    this.#survey = undefined;
  }

  stop(): void {
    for (const cancel of this.#booting.values()) cancel?.();
  }

  async loadModels(ctx: Context): Promise<void> {
    if (!this.setup.config.pool.create) return;
    const models = new Map(this.#models);
    const limit = { timeoutMs: MODELS_TIMEOUT_MS, what: "Listing the device types" };
    for (const driver of this.setup.drivers) {
      const { factory } = driver;
      if (!factory) continue;
      try {
        models.set(driver, await within(ctx, limit, (step) => untilAborted(factory.models(step), step.signal)));
      } catch (error) {
        ctx.log.warn({ err: error, driver: driver.name }, "could not list the device types");
      }
    }
    this.#models = models;
  }

  /** Whether it runs, or the pool could boot it. */
  isObtainable(entry: DeviceEntry): boolean {
    if (entry.info.state !== "shutdown" || entry.job) return true;
    return this.setup.config.pool.boot && entry.driver.boot !== undefined && !isPhone(entry.info);
  }

  /** The devices among which a request's name is read. */
  known(): ReportedDevice[] {
    const obtainable = this.inventory.all().filter((entry) => this.isObtainable(entry));
    const coming = [...this.jobs.running].flatMap(({ makes }) => makes ?? []);
    return [...obtainable, ...coming, ...this.survey.creatable].map(({ info }) => info);
  }

  #stillExpected(booting: DeviceEntry[]): DeviceEntry[] {
    for (const [entry, cancel] of this.#booting) {
      if (booting.includes(entry)) continue;
      cancel?.();
      this.#booting.delete(entry);
    }
    for (const entry of booting.filter((each) => !this.#booting.has(each))) {
      const giveUp = () => {
        this.#booting.set(entry, undefined);
        this.changed();
      };
      this.#booting.set(entry, this.setup.clock.after(FOREIGN_BOOT_MS, giveUp));
    }
    return booting.filter((entry) => this.#booting.get(entry));
  }

  #takeSurvey(): Survey {
    const { jobs } = this;
    const config = this.setup.config.pool;
    const entries = this.inventory.all();
    const stopped = entries.filter((entry) => entry.info.state === "shutdown" && !entry.job);
    const up = entries.filter(({ info }) => info.state !== "shutdown" && countsTowardCap(info));
    const coming = [...jobs.running].flatMap(({ makes, entry }) => (makes ? [{ info: makes.info, entry }] : []));
    // An AVD comes up under a new id, and a new simulator has none yet, so those are recognised by name.
    const notUpYet = coming.filter(({ info, entry }) =>
      entry && info.kind !== "emulator" ? !up.includes(entry) : !up.some((other) => other.info.name === info.name),
    );
    const owned = entries.filter((entry) => entry.info.owned && !jobs.isUnderConstruction(entry));
    const creationsLeft = config.maxCreated - owned.length - coming.filter(({ entry }) => !entry).length;
    const clones = stopped.filter(({ info }) => isTemplate(info, config)).flatMap(cloneOf);
    const blanks = [...(this.#models ?? [])].flatMap(([driver, models]) => {
      const sibling = entries.find((entry) => entry.driver === driver);
      return models.flatMap((model) => blankOf(driver, model, sibling?.info));
    });
    return {
      arriving: this.#stillExpected(entries.filter(({ info }) => info.state === "booting")).filter(
        (entry) => !entry.job && !coming.some(({ info }) => info.kind === "emulator" && info.name === entry.info.name),
      ),
      bootable: stopped
        .filter((entry) => this.isObtainable(entry) && !jobs.failureOf(entry) && !jobs.isUnderConstruction(entry))
        .sort(byPreference),
      creatable: [...clones.sort(byPreference), ...blanks.sort(byPreference)].filter(
        ({ driver }) => creationsLeft > 0 && !jobs.failureOf(driver),
      ),
      creationsLeft,
      running: up.length + notUpYet.filter(({ info }) => countsTowardCap(info)).length,
    };
  }
}

function cloneOf({ driver, info }: DeviceEntry): CreatableDevice[] {
  const { factory } = driver;
  if (!factory) return [];
  const make = (name: string, ctx: Context) => factory.clone(info.deviceId, name, ctx);
  return [{ driver, info: { ...info, deviceId: "", owned: true }, clean: false, make }];
}

function blankOf(driver: Driver, model: DeviceModel, sibling: ReportedDevice | undefined): CreatableDevice[] {
  const { factory } = driver;
  if (!factory) return [];
  const info: ReportedDevice = {
    deviceId: "",
    platform: "ios",
    kind: sibling?.kind ?? "simulator",
    name: model.name,
    osVersion: model.osVersion,
    state: "shutdown",
    owned: true,
    capabilities: [],
  };
  return [{ driver, info, clean: true, make: (name, ctx) => factory.create(model, name, ctx) }];
}
