import { messageOf } from "../../../protocol/errors.js";
import type { DeviceEntry } from "../devices/entry.js";
import { countsTowardCap, fitFor } from "../devices/matching.js";
import { Assignment, type Candidate, type Fit } from "../line/assignment.js";
import type { Line } from "../line/line.js";
import type { Waiter } from "../line/waiter.js";
import type { PoolSetup } from "../setup.js";
import type { Job, Jobs } from "./jobs.js";
import type { Supply } from "./supply.js";

type StartJob = () => Job;

/** A device as it would be after an erase, where it may be erased. */
export function erased(entry: DeviceEntry): Candidate {
  return { info: entry.info, clean: entry.clean || (entry.info.owned === true && entry.driver.factory !== undefined) };
}

const wantsErase = ({ requests }: Waiter) => requests.some(({ reset }) => reset === "erase");

/** Decides what to boot, create, erase and shut down. It starts one job at a time, and is asked again after each. */
export class Provisioner {
  /** Who counts on a job or a boot. The device still goes to the first in line that can use it. */
  readonly #claims = new WeakMap<Job | DeviceEntry, Waiter>();
  readonly #warned = new Set<string>();
  #cancelIdleCheck = () => {};

  /** `maintainAgain` is called when a device may have idled long enough. */
  constructor(
    private readonly setup: PoolSetup,
    private readonly supply: Supply,
    private readonly jobs: Jobs,
    private readonly maintainAgain: () => void,
  ) {}

  couldEraseOrReplace(entry: DeviceEntry): boolean {
    return (entry.info.owned === true && !entry.clean) || this.#mayShutDown(entry);
  }

  /** The name of a device that is on its way for the waiter. */
  comingFor(waiter: Waiter): string | undefined {
    const isClaimed = (coming: Job | DeviceEntry) => this.#claims.get(coming) === waiter;
    return ([...this.jobs.running].find(isClaimed)?.makes ?? this.supply.survey.arriving.find(isClaimed))?.info.name;
  }

  provide(waiter: Waiter, spare: readonly DeviceEntry[]): void {
    if (!waiter.assignment || !this.supply.settled) return;
    const plan = new Assignment<Candidate>(waiter.assignment.fits, waiter.assignment.devices);
    for (const [coming, candidate] of this.#comingFor(waiter)) {
      if (plan.place(candidate)) this.#claims.set(coming, waiter);
      else this.#claims.delete(coming);
    }
    const job = plan.full ? undefined : this.#nextJob(waiter, plan, spare)?.();
    if (job) this.#claims.set(job, waiter);
  }

  /** Whether all that the waiter lacks is on its way already, or could be made ready with no lease ending. */
  prospectOf(waiter: Waiter, spare: readonly DeviceEntry[]): "coming" | "bootable" | undefined {
    if (!waiter.assignment) return undefined;
    const plan = new Assignment<Candidate>(waiter.assignment.fits, waiter.assignment.devices);
    if (plan.fill(this.#comingFor(waiter).map(([, candidate]) => candidate))) return "coming";
    const erase = wantsErase(waiter);
    if (erase) plan.fill(this.#erasable(waiter, spare).map(erased));
    const { bootable, creatable, creationsLeft, running } = this.supply.survey;
    if (bootable.length + creatable.length === 0) return plan.full ? "bootable" : undefined;
    const replaceable = spare.filter((entry) => countsTowardCap(entry.info) && this.#mayShutDown(entry));
    let room = Math.max(0, this.setup.config.pool.maxRunning - running) + replaceable.length;
    for (const entry of bootable) {
      const needed = Number(countsTowardCap(entry.info));
      if (!plan.full && room >= needed && plan.place(erase ? erased(entry) : entry)) room -= needed;
    }
    let left = Math.min(room, creationsLeft);
    for (const { info } of creatable) while (left > 0 && plan.place({ info, clean: true })) left--;
    return plan.full ? "bootable" : undefined;
  }

  /** Keeps the configured devices warm, and shuts down what the pool booted and nobody uses. */
  maintain(line: Pick<Line, "spare" | "onOffer">): void {
    const { spare } = line;
    const { clock, config } = this.setup;
    const { warm, idleShutdownMinutes } = config.pool;
    if (!this.supply.settled || (warm.length === 0 && idleShutdownMinutes === undefined)) return;
    const plan = new Assignment(this.#warmFits());
    plan.fill(spare.toReversed());
    const kept = new Set(plan.assigned);
    if (!plan.full) plan.fill(line.onOffer);
    const unclaimed = [...this.jobs.running].filter((job) => !this.#claims.get(job)?.callers.size);
    const enoughAreWarm = plan.fill(unclaimed.flatMap(({ makes }) => makes ?? []));
    if (!enoughAreWarm && this.#addDevice(plan, false, [])?.()) return;

    this.#cancelIdleCheck();
    if (idleShutdownMinutes === undefined) return;
    const idleMs = idleShutdownMinutes * 60_000;
    const timeLeft = (entry: DeviceEntry) => (entry.busy ? idleMs : entry.lastUsedAt + idleMs - clock.monotonic());
    const unwanted = spare.filter((entry) => this.#mayShutDown(entry) && !kept.has(entry));
    const overdue = unwanted.find((entry) => timeLeft(entry) <= 0);
    if (overdue) this.jobs.shutDown(overdue);
    else if (unwanted.length > 0)
      this.#cancelIdleCheck = clock.after(Math.min(...unwanted.map(timeLeft)), this.maintainAgain);
  }

  stop(): void {
    this.#cancelIdleCheck();
  }

  #mayShutDown(entry: DeviceEntry): boolean {
    return this.jobs.wasBootedByPool(entry) && !this.jobs.failureOf(entry);
  }

  /** The devices that are on their way, and that nobody else counts on. */
  #comingFor(waiter: Waiter): [Job | DeviceEntry, Candidate][] {
    const isClaimedByAnother = (coming: Job | DeviceEntry) => {
      const claimant = this.#claims.get(coming);
      return claimant !== undefined && claimant !== waiter && claimant.callers.size > 0 && !claimant.assignment?.full;
    };
    const coming: [Job | DeviceEntry, Candidate][] = [];
    for (const job of this.jobs.running) if (job.makes) coming.push([job, job.makes]);
    for (const entry of this.supply.survey.arriving) coming.push([entry, entry]);
    return coming.filter(([each]) => !isClaimedByAnother(each));
  }

  #nextJob(waiter: Waiter, plan: Assignment, spare: readonly DeviceEntry[]): StartJob | undefined {
    const erase = wantsErase(waiter);
    const used = erase && this.#erasable(waiter, spare).find((entry) => plan.place(erased(entry)));
    return used ? () => this.jobs.boot(used, { erase }) : this.#addDevice(plan, erase, spare);
  }

  /** A device that is kept for one request of a group may be the only one that, erased, would serve another. */
  #erasable(waiter: Waiter, spare: readonly DeviceEntry[]): DeviceEntry[] {
    return [...spare, ...(waiter.assignment?.assigned ?? [])].filter(
      (entry) => !entry.clean && erased(entry).clean && !this.jobs.failureOf(entry),
    );
  }

  /** At the cap, a spare device that the pool booted makes room. */
  #addDevice(plan: Assignment, erase: boolean, spare: readonly DeviceEntry[]): StartJob | undefined {
    const { bootable, creatable, running } = this.supply.survey;
    if (bootable.length === 0 && creatable.length === 0) return undefined;
    const atCap = running >= this.setup.config.pool.maxRunning;
    const inPlaceOf = atCap
      ? spare.find((entry) => countsTowardCap(entry.info) && this.#mayShutDown(entry))
      : undefined;
    const hasRoom = !atCap || inPlaceOf !== undefined;
    const stopped = bootable.find(
      (entry) => (hasRoom || !countsTowardCap(entry.info)) && plan.place(erase ? erased(entry) : entry),
    );
    if (stopped) {
      const wipe = erase && !stopped.clean && erased(stopped).clean;
      return () =>
        this.jobs.boot(stopped, { erase: wipe, inPlaceOf: countsTowardCap(stopped.info) ? inPlaceOf : undefined });
    }
    if (!hasRoom) return undefined;
    // A copy is not clean, but it can be erased once it exists.
    const toCreate = creatable.find(({ info }) => plan.place({ info, clean: true }));
    return toCreate && (() => this.jobs.create(toCreate, inPlaceOf));
  }

  #warmFits(): Fit[] {
    const config = this.setup.config.pool;
    return config.warm.flatMap(({ count, ...wanted }) => {
      try {
        return Array<Fit>(count).fill(fitFor(wanted, [], () => this.supply.known(), config));
      } catch (error) {
        const warning = `pool.warm: ${messageOf(error)}`;
        if (!this.#warned.has(warning)) this.setup.log.warn({}, warning);
        this.#warned.add(warning);
        return [];
      }
    });
  }
}
