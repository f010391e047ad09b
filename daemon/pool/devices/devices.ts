import type { DeviceTarget } from "../../../protocol/define.js";
import { HandsetError } from "../../../protocol/errors.js";
import type { PoolStats, Wanted } from "../../../protocol/methods/sessions.js";
import type { Platform } from "../../../protocol/models/device.js";
import type { ListedDevice } from "../../../protocol/tools/devices.js";
import { type Context, untilAborted } from "../../runtime/context.js";
import type { Allocator } from "../allocator.js";
import { ambiguous, busy, conflict, deviceNotFound, listOf, notReady, sessionNotFound } from "../refusals.js";
import type { DeviceEntry } from "./entry.js";
import { describeWanted, isPhone, matcher } from "./matching.js";

/** The devices as people meet them: listed, chosen without a lease, started and stopped. */
export class Devices {
  #active: DeviceEntry | undefined;

  constructor(private readonly allocator: Allocator) {}

  /** Every device, running or not. */
  async list(filter: { platform?: Platform; capabilities?: boolean }, ctx: Context): Promise<ListedDevice[]> {
    const { inventory } = this.allocator;
    await inventory.listed(ctx);
    return inventory
      .all()
      .filter(({ info }) => !filter.platform || info.platform === filter.platform)
      .map((entry) => this.#describe(entry, filter.capabilities));
  }

  /** Why some devices may be absent from the list. */
  problems(platform?: Platform): string[] {
    return this.allocator.inventory.whyAbsent(platform);
  }

  /** Counts the devices that are not shut down. One that is still booting counts when it is ready. */
  async stats(ctx: Context): Promise<PoolStats> {
    await this.allocator.inventory.listed(ctx);
    const stats = { total: 0, idle: 0, assigned: 0, error: 0 };
    for (const entry of this.allocator.inventory.entries) {
      const status = this.#statusOf(entry);
      if (status === "stopped" || status === "preparing") continue;
      stats[status]++;
      stats.total++;
    }
    return stats;
  }

  /** Lists again now. `added` counts the devices that run and did not before. */
  async refresh(ctx: Context): Promise<{ added: number; problems: string[] }> {
    const { inventory, supply } = this.allocator;
    await inventory.listed(ctx);
    const running = () => inventory.all().filter(({ info }) => info.state !== "shutdown");
    const before = new Set(running());
    const [problems] = await Promise.all([inventory.refresh(ctx), supply.loadModels(ctx)]);
    this.allocator.changed();
    return { added: running().filter((entry) => !before.has(entry)).length, problems };
  }

  /** The device for a call without a session. */
  choose({ deviceId, platform }: DeviceTarget): DeviceEntry {
    const { inventory } = this.allocator;
    if (deviceId !== undefined) return this.#byId(deviceId, platform);
    const matches = (entry: DeviceEntry) => !platform || entry.info.platform === platform;
    const active = this.#activeSlot();
    if (active && matches(active)) return active;

    const known = inventory.all().filter(matches);
    const booted = known.filter(({ info }) => info.state === "booted");
    const candidates = booted.length > 0 ? booted : known.filter(({ info }) => info.state !== "shutdown");
    if (candidates.length > 1) throw ambiguous(candidates, "Pass deviceId or sessionUuid, or call setActiveDevice.");
    if (candidates[0]) return candidates[0];
    const cure =
      known.length > 0
        ? `Boot one with startDevice, or lease one: ${listOf(known)}.`
        : "Start or attach one; `handset doctor` checks the set-up.";
    const sentences = [
      `No ${platform ? `${platform} ` : ""}device is running.`,
      cure,
      ...inventory.whyAbsent(platform),
    ];
    throw new HandsetError("no_device", sentences.join(" "));
  }

  async setActive(wanted: Wanted, ctx: Context): Promise<ListedDevice> {
    const { inventory } = this.allocator;
    return inventory.when(
      () => inventory.settled,
      ctx,
      async () => {
        const entry = this.#onlyRunning(wanted);
        if (entry.info.state === "shutdown") throw notReady(entry);
        this.#active = entry;
        return this.#describe(entry);
      },
    );
  }

  /** Boots a device, or waits for the boot that is under way. */
  async start(wanted: Wanted, ctx: Context): Promise<{ device: ListedDevice; alreadyRunning: boolean }> {
    const { inventory, jobs } = this.allocator;
    await inventory.listed(ctx);
    const named = this.#named(wanted, inventory.all());
    const entry = named.find(({ info, job }) => info.state !== "shutdown" || job) ?? named[0];
    if (!entry) throw this.#notFound(wanted);
    let job = [...jobs.running].find((running) => running.entry === entry);
    const note = `waiting for ${entry.label} to boot`;
    ctx.note(note);
    if (job && !job.makes) {
      await untilAborted(job.done, ctx.signal);
      return this.start(wanted, ctx);
    }
    if (!job && entry.info.state === "shutdown") job = jobs.boot(entry, { keep: true });
    if (job) {
      const running = this.#byId(await untilAborted(job.done, ctx.signal));
      return { device: this.#describe(running), alreadyRunning: false };
    }
    const alreadyRunning = entry.info.state === "booted";
    const over = () => entry.info.state !== "booting" || inventory.get(entry.id) !== entry;
    const outcome = async () => {
      if (entry.info.state !== "booted" || entry.job) throw notReady(entry);
      return { device: this.#describe(entry), alreadyRunning };
    };
    return inventory.when(over, ctx, outcome, note);
  }

  /** Shuts a device down, after the calls that came before. A leased one is only its holder's to stop. */
  async kill(
    wanted: Wanted,
    sessionId: string | undefined,
    ctx: Context,
  ): Promise<{ device: ListedDevice; wasRunning: boolean }> {
    const { inventory, jobs, leases } = this.allocator;
    if (!inventory.settled) await inventory.listed(ctx);
    const own = sessionId === undefined ? undefined : leases.ofSession(sessionId);
    const isNamed = wanted.deviceId !== undefined || wanted.name !== undefined;
    if (!isNamed && sessionId !== undefined && !own) throw leases.endingOf(sessionId) ?? sessionNotFound(sessionId);
    const entry = own && !isNamed ? this.#byId(own.deviceId) : this.#onlyRunning(wanted);
    if (own && own.deviceId !== entry.id) throw conflict(own, describeWanted(wanted));
    const holder = leases.onDevice(entry.id);
    if (holder && holder !== own) throw busy(entry, holder);
    if (isPhone(entry.info) || !entry.driver.shutDown) {
      throw new HandsetError(
        "unsupported",
        `${entry.label} cannot be shut down from here: only simulators and emulators of this machine can.`,
      );
    }
    const underWay = [...jobs.running].find((running) => running.entry === entry && !running.makes);
    if (entry.job && !underWay) throw notReady(entry);
    const wasRunning = entry.info.state !== "shutdown";
    ctx.note(`waiting for ${entry.label} to shut down`);
    if (wasRunning) await untilAborted((underWay ?? jobs.shutDown(entry)).done, ctx.signal);
    return { device: this.#describe(entry), wasRunning };
  }

  #activeSlot(): DeviceEntry | undefined {
    const active = this.#active;
    const stillThere = active && this.allocator.inventory.get(active.id) === active && active.info.state !== "shutdown";
    return stillThere ? active : undefined;
  }

  #byId(deviceId: string, platform?: Platform): DeviceEntry {
    const entry = this.allocator.inventory.find(deviceId);
    if (!entry) throw deviceNotFound(deviceId, this.allocator.inventory, platform);
    if (platform && entry.info.platform !== platform) {
      const message = `Device not found: ${deviceId} is an ${entry.info.platform} device, not an ${platform} one.`;
      throw new HandsetError("device_not_found", `${message} Leave platform out, or name another device.`);
    }
    return entry;
  }

  #named(wanted: Wanted, entries: DeviceEntry[]): DeviceEntry[] {
    if (wanted.deviceId !== undefined) return [this.#byId(wanted.deviceId, wanted.platform)];
    if (wanted.name === undefined) {
      throw new HandsetError("invalid_params", "Name the device: pass deviceId or name. listDevices shows both.");
    }
    const matches = matcher(wanted, () => entries.map(({ info }) => info));
    return entries.filter(({ info }) => matches(info));
  }

  /** A name means a running device where it can, even when a newer runtime has one that is shut down. */
  #onlyRunning(wanted: Wanted): DeviceEntry {
    const entries = this.allocator.inventory.all();
    const [meant] = this.#named(wanted, entries);
    if (!meant) throw this.#notFound(wanted);
    if (wanted.deviceId !== undefined || wanted.name === meant.id) return meant;
    const namesakes = entries.filter(
      (entry) => entry.info.state !== "shutdown" && this.#named(wanted, [entry]).length > 0,
    );
    const alike = namesakes.filter(({ info }) => (info.model ?? info.name) === (meant.info.model ?? meant.info.name));
    if (alike.length > 1) throw ambiguous(alike, "Pass the deviceId of one.");
    return alike[0] ?? meant;
  }

  #notFound(wanted: Wanted): HandsetError {
    return deviceNotFound(describeWanted(wanted), this.allocator.inventory, wanted.platform);
  }

  #statusOf(entry: DeviceEntry): ListedDevice["poolStatus"] {
    const { state } = entry.info;
    if (entry.job) return this.allocator.leases.onDevice(entry.id) ? "assigned" : "preparing";
    if (state === "shutdown") return "stopped";
    if (state === "offline" || state === "unauthorized" || entry.quarantine) return "error";
    if (this.allocator.leases.onDevice(entry.id)) return "assigned";
    if (this.allocator.jobs.dirty.has(entry.info)) return "error";
    return state === "booting" ? "preparing" : "idle";
  }

  #describe(entry: DeviceEntry, capabilities = false): ListedDevice {
    const lease = this.allocator.leases.onDevice(entry.id);
    const device: ListedDevice = { ...entry.describe(), poolStatus: this.#statusOf(entry) };
    device.problem ??= this.allocator.jobs.failureOf(entry);
    if (lease)
      device.holder = { sessionId: lease.sessionId, owner: lease.owner ?? undefined, expiresAt: lease.expiresAt };
    if (entry === this.#activeSlot()) device.active = true;
    if (capabilities) device.capabilities = [...entry.info.capabilities];
    return device;
  }
}
