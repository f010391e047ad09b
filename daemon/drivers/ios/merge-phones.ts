import { isDeepStrictEqual } from "node:util";
import { HandsetError } from "../../../protocol/errors.js";
import type { Capability } from "../../../protocol/models/capabilities.js";
import type { Context } from "../../runtime/context.js";
import type { Device, Driver, ReportedDevice } from "../driver.js";
import { IOS_CAPABILITIES } from "./capabilities.js";

interface Source {
  driver: Driver;
  /** Its own last report. */
  seen?: ReportedDevice[];
  /** What the pool was last told. */
  told?: ReportedDevice[];
  report(devices: ReportedDevice[]): void;
}

const phoneOf = ({ kind, identity }: ReportedDevice) => (kind === "iphone" ? identity?.toUpperCase() : undefined);

/**
 * A phone that usbmuxd and companions all reach would have several ids, and could be leased under each. It is listed by
 * the first that has it: usbmuxd, then the companions in their order. A companion does what devicectl cannot.
 */
class Phones {
  readonly #usbmuxd: Source;
  readonly #companions: Source[];
  /** Until usbmuxd has answered or failed to, a companion's phone may be about to show up there. */
  #usbmuxdAsked = false;

  constructor(usbmuxd: Driver, companions: Driver[]) {
    this.#usbmuxd = { driver: usbmuxd, report() {} };
    this.#companions = companions.map((driver) => ({ driver, report() {} }));
  }

  get drivers(): Driver[] {
    return [this.#usbmuxd, ...this.#companions].map((source) => ({
      name: source.driver.name,
      track: (report) => this.#track(source, report),
      refresh: (ctx) => this.#refresh(source, ctx),
      open: (deviceId) => (source === this.#usbmuxd ? this.#openAttached(deviceId) : source.driver.open(deviceId)),
      stop: () => source.driver.stop(),
    }));
  }

  #track(source: Source, report: Source["report"]): void {
    source.report = report;
    source.driver.track((devices) => {
      source.seen = devices;
      source.told = undefined;
      this.#usbmuxdAsked ||= source === this.#usbmuxd;
      this.#publish();
    });
  }

  async #refresh(source: Source, ctx: Context): Promise<void> {
    try {
      await source.driver.refresh(ctx);
    } finally {
      this.#usbmuxdAsked ||= source === this.#usbmuxd;
      this.#publish();
    }
    if (this.#isHeldBack(source)) await this.#refresh(this.#usbmuxd, ctx).catch(() => ctx.signal.throwIfAborted());
  }

  #isHeldBack({ seen }: Source): boolean {
    return !this.#usbmuxdAsked && (seen?.some(phoneOf) ?? false);
  }

  /** The first companion that has this phone ready. */
  #helperOf(phone: ReportedDevice): { driver: Driver; info: ReportedDevice } | undefined {
    for (const { driver, seen } of this.#companions) {
      const info = seen?.find((each) => phoneOf(each) === phoneOf(phone) && each.state === "booted");
      if (info) return { driver, info };
    }
    return undefined;
  }

  #withHelper(phone: ReportedDevice): ReportedDevice {
    const helper = phone.state === "booted" && this.#helperOf(phone);
    if (!helper) return phone;
    return {
      ...phone,
      ...(!phone.capabilities.includes("listApps") && { automation: helper.info.automation }),
      capabilities: [...new Set([...phone.capabilities, ...helper.info.capabilities])],
    };
  }

  #publish(): void {
    const attached = this.#usbmuxd.seen?.map((phone) => this.#withHelper(phone));
    const listed = new Set(attached?.map(phoneOf));
    for (const source of this.#companions) {
      if (this.#isHeldBack(source)) continue;
      const own = source.seen?.filter((device) => !phoneOf(device) || !listed.has(phoneOf(device)));
      for (const device of own ?? []) listed.add(phoneOf(device));
      tell(source, own);
    }
    tell(this.#usbmuxd, attached);
  }

  #openAttached(udid: string): Device {
    const own = this.#usbmuxd.driver.open(udid);
    const opened = new Map<Driver, Device>();
    // A companion may come or go while the phone is held, so each call chooses anew.
    const deviceFor = (capability: Capability): Device => {
      const phone = this.#usbmuxd.seen?.find(({ deviceId }) => deviceId === udid);
      const helper = phone && !phone.capabilities.includes(capability) && this.#helperOf(phone);
      if (!helper) return own;
      const device = opened.get(helper.driver) ?? helper.driver.open(helper.info.deviceId);
      opened.set(helper.driver, device);
      return device;
    };
    const shared = IOS_CAPABILITIES.remoteIphone.map((name) => [
      name,
      async (...args: unknown[]) => {
        const operation = deviceFor(name).operations[name];
        if (operation) return Reflect.apply(operation, undefined, args);
        throw new HandsetError("device_not_ready", `The companion of ${udid} has gone. Check that it is running.`);
      },
    ]);
    const each = async (step: (device: Device) => Promise<void>) =>
      void (await Promise.all([own, ...opened.values()].map(step)));
    return {
      operations: { ...own.operations, ...Object.fromEntries(shared) },
      probe: (ctx) => own.probe(ctx),
      rest: (ctx) => each((device) => device.rest(ctx)),
      close: () => each((device) => device.close()),
    };
  }
}

/** A report also says that a listing has succeeded, so one source's does not repeat another's. */
function tell(source: Source, devices: ReportedDevice[] | undefined): void {
  if (!devices || isDeepStrictEqual(devices, source.told)) return;
  source.told = devices;
  source.report(devices);
}

/** The same drivers, of which only one lists any phone. */
export function onePerPhone(usbmuxd: Driver, companions: Driver[]): Driver[] {
  return new Phones(usbmuxd, companions).drivers;
}
