import type { DeviceTarget } from "../../protocol/define.js";
import { HandsetError } from "../../protocol/errors.js";
import type { PoolStats, Wanted } from "../../protocol/methods/sessions.js";
import type { Platform } from "../../protocol/models/device.js";
import type { ListedDevice } from "../../protocol/tools/devices.js";
import { type Context, untilAborted } from "../context.js";
import type { Allocator } from "./allocator.js";
import { ambiguous, busy, conflict, deviceNotFound, listOf, notReady, sessionNotFound } from "./refusals.js";
import type { Slot } from "./slot.js";
import { describeWanted, isPhone, matcher } from "./wants.js";

/** The devices as people meet them: listed, chosen without a lease, started and stopped. */
export class Devices {
  #active: Slot | undefined;

  constructor(private readonly allocator: Allocator) {}

  /** Every device, running or not. */
  async list(filter: { platform?: Platform; capabilities?: boolean }, ctx: Context): Promise<ListedDevice[]> {
    const { inventory } = this.allocator;
    await inventory.listed(ctx);
    return inventory
      .all()
      .filter(({ info }) => !filter.platform || info.platform === filter.platform)
      .map((slot) => this.#describe(slot, filter.capabilities));
  }

  /** Why some devices may be absent from the list. */
  problems(platform?: Platform): string[] {
    return this.allocator.inventory.whyAbsent(platform);
  }

  /** Counts the devices that are not shut down. One that is still booting counts when it is ready. */
  async stats(ctx: Context): Promise<PoolStats> {
    await this.allocator.inventory.listed(ctx);
    const stats = { total: 0, idle: 0, assigned: 0, error: 0 };
    for (const slot of this.allocator.inventory.slots) {
      const status = this.#statusOf(slot);
      if (status === "stopped" || status === "preparing") continue;
      stats[status]++;
      stats.total++;
    }
    return stats;
  }

  /** Lists again now. `added` counts the devices that run and did not before. */
  async refresh(ctx: Context): Promise<{ added: number; problems: string[] }> {
    const { inventory, sources } = this.allocator;
    await inventory.listed(ctx);
    const running = () => inventory.all().filter(({ info }) => info.state !== "shutdown");
    const before = new Set(running());
    const [problems] = await Promise.all([inventory.refresh(ctx), sources.loadModels(ctx)]);
    this.allocator.changed();
    return { added: running().filter((slot) => !before.has(slot)).length, problems };
  }

  /** The device for a call without a session. */
  choose({ deviceId, platform }: DeviceTarget): Slot {
    const { inventory } = this.allocator;
    if (deviceId !== undefined) return this.#byId(deviceId, platform);
    const matches = (slot: Slot) => !platform || slot.info.platform === platform;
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
        const slot = this.#onlyRunning(wanted);
        if (slot.info.state === "shutdown") throw notReady(slot);
        this.#active = slot;
        return this.#describe(slot);
      },
    );
  }

  /** Boots a device, or waits for the boot that is under way. */
  async start(wanted: Wanted, ctx: Context): Promise<{ device: ListedDevice; alreadyRunning: boolean }> {
    const { inventory, chores } = this.allocator;
    await inventory.listed(ctx);
    const named = this.#named(wanted, inventory.all());
    const slot = named.find(({ info, chore }) => info.state !== "shutdown" || chore) ?? named[0];
    if (!slot) throw this.#notFound(wanted);
    let chore = [...chores.running].find((running) => running.slot === slot);
    const note = `waiting for ${slot.label} to boot`;
    ctx.note(note);
    if (chore && !chore.makes) {
      await untilAborted(chore.done, ctx.signal);
      return this.start(wanted, ctx);
    }
    if (!chore && slot.info.state === "shutdown") chore = chores.boot(slot, { keep: true });
    if (chore) {
      const running = this.#byId(await untilAborted(chore.done, ctx.signal));
      return { device: this.#describe(running), alreadyRunning: false };
    }
    const alreadyRunning = slot.info.state === "booted";
    const over = () => slot.info.state !== "booting" || inventory.get(slot.id) !== slot;
    const outcome = async () => {
      if (slot.info.state !== "booted" || slot.chore) throw notReady(slot);
      return { device: this.#describe(slot), alreadyRunning };
    };
    return inventory.when(over, ctx, outcome, note);
  }

  /** Shuts a device down, after the calls that came before. A leased one is only its holder's to stop. */
  async kill(
    wanted: Wanted,
    sessionId: string | undefined,
    ctx: Context,
  ): Promise<{ device: ListedDevice; wasRunning: boolean }> {
    const { inventory, chores, leases } = this.allocator;
    if (!inventory.settled) await inventory.listed(ctx);
    const own = sessionId === undefined ? undefined : leases.ofSession(sessionId);
    const isNamed = wanted.deviceId !== undefined || wanted.name !== undefined;
    if (!isNamed && sessionId !== undefined && !own) throw leases.endingOf(sessionId) ?? sessionNotFound(sessionId);
    const slot = own && !isNamed ? this.#byId(own.deviceId) : this.#onlyRunning(wanted);
    if (own && own.deviceId !== slot.id) throw conflict(own, describeWanted(wanted));
    const holder = leases.onDevice(slot.id);
    if (holder && holder !== own) throw busy(slot, holder);
    if (isPhone(slot.info) || !slot.driver.shutDown) {
      throw new HandsetError(
        "unsupported",
        `${slot.label} cannot be shut down from here: only simulators and emulators of this machine can.`,
      );
    }
    const underWay = [...chores.running].find((running) => running.slot === slot && !running.makes);
    if (slot.chore && !underWay) throw notReady(slot);
    const wasRunning = slot.info.state !== "shutdown";
    ctx.note(`waiting for ${slot.label} to shut down`);
    if (wasRunning) await untilAborted((underWay ?? chores.shutDown(slot)).done, ctx.signal);
    return { device: this.#describe(slot), wasRunning };
  }

  #activeSlot(): Slot | undefined {
    const active = this.#active;
    const stillThere = active && this.allocator.inventory.get(active.id) === active && active.info.state !== "shutdown";
    return stillThere ? active : undefined;
  }

  #byId(deviceId: string, platform?: Platform): Slot {
    const slot = this.allocator.inventory.find(deviceId);
    if (!slot) throw deviceNotFound(deviceId, this.allocator.inventory, platform);
    if (platform && slot.info.platform !== platform) {
      const message = `Device not found: ${deviceId} is an ${slot.info.platform} device, not an ${platform} one.`;
      throw new HandsetError("device_not_found", `${message} Leave platform out, or name another device.`);
    }
    return slot;
  }

  #named(wanted: Wanted, slots: Slot[]): Slot[] {
    if (wanted.deviceId !== undefined) return [this.#byId(wanted.deviceId, wanted.platform)];
    if (wanted.name === undefined) {
      throw new HandsetError("invalid_params", "Name the device: pass deviceId or name. listDevices shows both.");
    }
    const matches = matcher(wanted, () => slots.map(({ info }) => info));
    return slots.filter(({ info }) => matches(info));
  }

  /** A name means a running device where it can, even when a newer runtime has one that is shut down. */
  #onlyRunning(wanted: Wanted): Slot {
    const slots = this.allocator.inventory.all();
    const [meant] = this.#named(wanted, slots);
    if (!meant) throw this.#notFound(wanted);
    if (wanted.deviceId !== undefined || wanted.name === meant.id) return meant;
    const namesakes = slots.filter((slot) => slot.info.state !== "shutdown" && this.#named(wanted, [slot]).length > 0);
    const alike = namesakes.filter(({ info }) => (info.model ?? info.name) === (meant.info.model ?? meant.info.name));
    if (alike.length > 1) throw ambiguous(alike, "Pass the deviceId of one.");
    return alike[0] ?? meant;
  }

  #notFound(wanted: Wanted): HandsetError {
    return deviceNotFound(describeWanted(wanted), this.allocator.inventory, wanted.platform);
  }

  #statusOf(slot: Slot): ListedDevice["poolStatus"] {
    const { state } = slot.info;
    if (slot.chore) return this.allocator.leases.onDevice(slot.id) ? "assigned" : "preparing";
    if (state === "shutdown") return "stopped";
    if (state === "offline" || state === "unauthorized" || slot.quarantine) return "error";
    if (this.allocator.leases.onDevice(slot.id)) return "assigned";
    if (this.allocator.chores.dirty.has(slot.info)) return "error";
    return state === "booting" ? "preparing" : "idle";
  }

  #describe(slot: Slot, capabilities = false): ListedDevice {
    const lease = this.allocator.leases.onDevice(slot.id);
    const device: ListedDevice = { ...slot.describe(), poolStatus: this.#statusOf(slot) };
    device.problem ??= this.allocator.chores.failureOf(slot);
    if (lease)
      device.holder = { sessionId: lease.sessionId, owner: lease.owner ?? undefined, expiresAt: lease.expiresAt };
    if (slot === this.#activeSlot()) device.active = true;
    if (capabilities) device.capabilities = [...slot.info.capabilities];
    return device;
  }
}
