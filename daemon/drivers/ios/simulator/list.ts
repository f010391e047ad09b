import { existsSync } from "node:fs";
import { GET_RUNTIME } from "../../../../host/toolchains/xcode-setup.js";
import { HandsetError, messageOf } from "../../../../protocol/errors.js";
import { type Context, untilAborted, within } from "../../../runtime/context.js";
import type { DriverSetup } from "../../driver.js";
import { Refresher } from "../shared/refresher.js";
import {
  type Catalog,
  hasIosRuntime,
  type ListedSimulator,
  parseListing,
  usableSimulators,
} from "../simctl/listing.js";
import type { Simctl } from "../simctl/simctl.js";

/** A first boot on a busy CI machine takes minutes. */
const BOOT_TIMEOUT_MS = 10 * 60_000;
/** bootstatus answers at once for a simulator that is up, so a listing waits this long before it says "booting". */
const CONFIRM_WAIT_MS = 3000;

/** One boot of a simulator. */
interface Boot {
  finished: boolean;
  /** bootstatus failed, and the next listing asks again. */
  failed?: boolean;
  /** Settles when bootstatus has answered. */
  checked: Promise<void>;
  abandon(): void;
}

export interface KnownSimulator {
  listed: ListedSimulator;
  simctl: Simctl;
  boot?: Boot;
}

/**
 * This Mac's simulators, in the user's device set and in handset's. simctl says Booted seconds too early, and one
 * screen read in that time breaks all later reads, so a boot counts only when bootstatus has confirmed it.
 */
export class SimulatorList {
  readonly refresher: Refresher;
  #known = new Map<string, KnownSimulator>();
  #catalog: Catalog | undefined;
  readonly #catalogued = new Set<string>();
  readonly #checks = new Set<Promise<unknown>>();

  constructor(
    setup: DriverSetup,
    private readonly sets: Simctl[],
    private readonly changed: () => void,
  ) {
    this.refresher = new Refresher(setup, "simulators", (ctx) => this.#list(ctx));
  }

  get known(): ReadonlyMap<string, KnownSimulator> {
    return this.#known;
  }

  /** Why there are no simulators, when that is for want of a part of Xcode. */
  get problem(): string | undefined {
    if (this.#known.size > 0) return undefined;
    if (this.refresher.failure) return `Simulators cannot be listed. ${this.refresher.failure}`;
    if (!this.#catalog || hasIosRuntime(this.#catalog)) return undefined;
    return `Xcode has no iOS runtime, so there are no simulators. ${GET_RUNTIME}`;
  }

  /** Only a listed UDID ever reaches simctl, to which `all` and `booted` mean far more. */
  get(udid: string): KnownSimulator {
    const simulator = this.#known.get(udid);
    if (simulator) return simulator;
    throw new HandsetError("device_not_found", `There is no simulator ${udid}. \`handset devices\` lists them.`);
  }

  /** Lists now, and waits for a boot that is under way. */
  async awaitUsable(udid: string, ctx: Context): Promise<void> {
    const earlier = this.#known.get(udid)?.boot;
    const confirmed = earlier?.finished ? earlier : undefined;
    await this.refresher.refresh(ctx);
    const simulator = this.#known.get(udid);
    if (!simulator?.boot) {
      throw new HandsetError("device_lost", `The simulator ${udid} is not running. Start it again.`);
    }
    ctx.note("waiting for the simulator to finish booting");
    // Not every Xcode's list tells one boot from the next, so a confirmed one is asked about again.
    if (simulator.boot === confirmed) await this.#bootStatus(simulator, ctx);
    else await untilAborted(simulator.boot.checked, ctx.signal);
  }

  async stop(): Promise<void> {
    await this.refresher.stop();
    await Promise.all(this.#checks);
  }

  async #list(ctx: Context): Promise<void> {
    // simctl refuses a set whose folder does not exist.
    const sets = this.sets.filter(({ set }) => set === undefined || existsSync(set));
    const found: KnownSimulator[] = [];
    for (const simctl of sets) {
      found.push(...(await this.#listSet(simctl, ctx)).map((listed) => ({ listed, simctl })));
    }
    const started: Promise<unknown>[] = [];
    for (const simulator of found) {
      const before = this.#known.get(simulator.listed.udid);
      if (!["Booted", "Booting"].includes(simulator.listed.state)) continue;
      const sameBoot = before?.listed.lastBootedAt === simulator.listed.lastBootedAt && !before?.boot?.failed;
      simulator.boot = (sameBoot && before?.boot) || this.#confirmBoot(simulator);
      if (simulator.boot !== before?.boot) started.push(simulator.boot.checked);
    }
    await within(ctx, { timeoutMs: CONFIRM_WAIT_MS }, ({ signal }) =>
      untilAborted(Promise.allSettled(started), signal),
    ).catch(() => ctx.signal.throwIfAborted());
    const previous = this.#known;
    this.#known = new Map(found.map((simulator) => [simulator.listed.udid, simulator]));
    for (const [udid, { boot }] of previous) if (boot !== this.#known.get(udid)?.boot) boot?.abandon();
    this.changed();
  }

  /** Runtimes and device types are most of a full list, so they are asked for only when a new runtime shows up. */
  async #listSet(simctl: Simctl, ctx: Context): Promise<ListedSimulator[]> {
    const full = this.#catalog === undefined;
    const listing = parseListing(await simctl.run(["list", "-j", ...(full ? [] : ["devices"])], ctx));
    if (!listing.devices) throw new HandsetError("action_failed", "simctl's list has no devices in it. Try again.");
    const runtimes = Object.keys(listing.devices);
    const stale = !full && runtimes.some((key) => !this.#catalogued.has(key));
    const catalog = stale ? parseListing(await simctl.run(["list", "-j"], ctx)) : (this.#catalog ?? listing);
    this.#catalog = catalog;
    for (const key of runtimes) this.#catalogued.add(key);
    return usableSimulators(listing.devices, catalog);
  }

  #confirmBoot(simulator: KnownSimulator): Boot {
    const { udid } = simulator.listed;
    const abandoned = new AbortController();
    const limit = { timeoutMs: BOOT_TIMEOUT_MS, what: `Booting ${simulator.listed.name}`, signal: abandoned.signal };
    const boot: Boot = {
      finished: false,
      abandon: () => abandoned.abort(new HandsetError("device_lost", `The simulator ${udid} stopped as it booted.`)),
      checked: within(this.refresher.background, limit, (ctx) => this.#bootStatus(simulator, ctx)).then(() => {
        boot.finished = true;
        if (this.#known.get(udid)?.boot === boot) this.changed();
      }),
    };
    const settled = boot.checked
      .catch((error: unknown) => {
        this.refresher.background.log.debug({ udid, error: messageOf(error) }, "bootstatus failed");
        boot.failed = true;
      })
      .finally(() => this.#checks.delete(settled));
    this.#checks.add(settled);
    return boot;
  }

  async #bootStatus({ simctl, listed }: KnownSimulator, ctx: Context): Promise<void> {
    await simctl.run(["bootstatus", listed.udid], ctx, { failure: "device_not_ready" });
  }
}
