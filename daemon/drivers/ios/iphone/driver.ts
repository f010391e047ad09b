import { HandsetError, messageOf } from "../../../../protocol/errors.js";
import { nextPauseMs } from "../../../runtime/back-off.js";
import { type Context, untilAborted, within } from "../../../runtime/context.js";
import type { Device, Driver, DriverSetup, ReportedDevice } from "../../driver.js";
import { withWebViews } from "../../web/index.js";
import { phonePages } from "../../web/webkit/devices.js";
import type { AppObserver } from "../shared/apps.js";
import { Refresher } from "../shared/refresher.js";
import { getValues } from "../usbmux/lockdown.js";
import { PhoneServices } from "../usbmux/services.js";
import { detached, type LinkEvent, preferredLink, Usbmux, type UsbmuxLink } from "../usbmux/usbmux.js";
import { devicectlApps } from "./apps.js";
import { type Answer, describePhone, unasked } from "./describe.js";
import { Devicectl } from "./devicectl.js";
import { withDiagnostics } from "./diagnostics.js";
import { devicectlFiles } from "./files.js";
import { PhoneRunners } from "./runner.js";

const MAX_LINKS = 256;
const USBMUXD_LIMIT = { timeoutMs: 10_000, what: "Asking usbmuxd" };
/** A usbmuxd that has just started answers before it has found its phones. */
const RETURN_MS = 10_000;
const MAX_PAUSE_MS = 60_000;
const DESCRIBED = [
  "DeviceName",
  "DeviceClass",
  "ProductType",
  "ProductVersion",
  "BuildVersion",
  "CPUArchitecture",
] as const;

interface Phone extends Answer {
  asking?: Promise<void>;
  /** When to ask next, on the monotonic clock. */
  dueAt: number;
  pauseMs: number;
  /** Why it cannot be reached, when usbmuxd went away and has not shown it since. */
  outage?: string;
}

/** The iPhones and iPads that usbmuxd reaches. Where it has no socket, this costs one failed connect an interval. */
export class IphoneDriver implements Driver {
  readonly name = "iphone";
  readonly #usbmux: Usbmux;
  readonly #devicectl: Devicectl | undefined;
  readonly #refresher: Refresher;
  readonly #runners: PhoneRunners;
  readonly #phones = new Map<string, Phone>();
  readonly #pendingAnswers = new Set<Promise<void>>();
  /** By usbmuxd's id, which is all that a departure carries. */
  #links = new Map<number, UsbmuxLink>();
  #stream: { close(): void } | undefined;
  #eventCount = 0;
  #connectedAt = 0;
  #report: (devices: ReportedDevice[]) => void = () => {};

  constructor(
    private readonly setup: DriverSetup,
    xcrun: string | undefined,
  ) {
    this.#usbmux = new Usbmux(setup.env);
    this.#devicectl = xcrun ? new Devicectl(xcrun, setup.env) : undefined;
    this.#runners = new PhoneRunners(setup, xcrun, () => this.#publish());
    this.#refresher = new Refresher(setup, "iPhones", (ctx) => this.#list(ctx));
  }

  track(report: (devices: ReportedDevice[]) => void): void {
    this.#report = report;
    void this.#runners.sweep(this.#refresher.background);
    this.#refresher.start();
  }

  async refresh(ctx: Context): Promise<void> {
    for (const phone of this.#phones.values()) if (!phone.asking) phone.dueAt = 0;
    await this.#refresher.refresh(ctx);
    await untilAborted(Promise.all(this.#pendingAnswers), ctx.signal);
  }

  open(udid: string): Device {
    const usbmux = this.#usbmux;
    const link = () => {
      const found = this.#linkTo(udid);
      if (!found) throw detached(udid);
      return found;
    };
    const hasDevicectl = () => this.#phones.get(udid)?.info?.capabilities.includes("launchApp") ?? false;
    const phone = this.#runners.open({ udid, usbmux, link, hasDevicectl }, (observer) =>
      this.#openOwn(udid, link, observer),
    );
    const device = withDiagnostics(phone, new PhoneServices(usbmux, udid, link));
    return withWebViews(device, phonePages(usbmux, link, this.setup), this.setup);
  }

  /** All that needs no WebDriverAgent. */
  #openOwn(udid: string, link: () => UsbmuxLink, observer: AppObserver | undefined): Device {
    const usbmux = this.#usbmux;
    const devicectl = this.#devicectl?.on(udid);
    return {
      operations: {
        ...(devicectl && { ...devicectlApps(devicectl, observer), ...devicectlFiles(devicectl) }),
        connectPort: async (port, ctx) => usbmux.connect(link(), port, ctx),
        async describe(ctx) {
          const { CPUArchitecture, ...values } = await getValues(usbmux, link(), DESCRIBED, ctx);
          return { architecture: CPUArchitecture, properties: { ...values, ConnectionType: link().transport } };
        },
      },
      probe: async (ctx) => void (await getValues(usbmux, link(), [], ctx)),
      async rest() {},
      async close() {},
    };
  }

  async stop(): Promise<void> {
    await this.#refresher.stop();
    this.#hangUp();
    await Promise.all(this.#pendingAnswers);
  }

  #linkTo(udid: string): UsbmuxLink | undefined {
    return preferredLink(this.#links.values(), udid);
  }

  /**
   * Listen does not mark the end of the phones that were already there, so the whole list comes from ListDevices.
   * Asked at each interval, it also shows up a usbmuxd that hangs, or a tunnel to one that died in silence.
   */
  async #list(ctx: Context): Promise<void> {
    try {
      await within(ctx, USBMUXD_LIMIT, async (step) => {
        const opened = this.#stream ? undefined : await this.#usbmux.listen(step);
        this.#stream ??= opened;
        const eventsBefore = this.#eventCount;
        const links = await this.#usbmux.list(step);
        if (!this.#stream) throw new HandsetError("device_not_ready", "usbmuxd closed the connection.");
        // An event that came meanwhile may be newer than the list.
        if (this.#eventCount === eventsBefore) {
          this.#links = new Map(links.slice(0, MAX_LINKS).map((link) => [link.id, link]));
        }
        if (!opened) return;
        this.#connectedAt = ctx.clock.monotonic();
        void this.#follow(opened);
      });
    } catch (error) {
      this.#hangUp();
      ctx.signal.throwIfAborted();
      if (this.#usbmux.isAbsent(error) && this.#phones.size === 0) return this.#report([]);
      this.#goOffline(error);
      throw error;
    }
    this.#reconcile();
  }

  async #follow(stream: { events: AsyncIterable<LinkEvent>; close(): void }): Promise<void> {
    try {
      for await (const event of stream.events) {
        if (this.#stream !== stream) return;
        this.#apply(event);
      }
    } catch (error) {
      if (this.#stream !== stream) return;
      this.#hangUp();
      this.#goOffline(error);
    }
  }

  #apply(event: LinkEvent): void {
    this.#eventCount++;
    const id = event.type === "attached" ? event.link.id : event.id;
    const isNews = event.type === "paired" || !this.#links.has(id);
    if (event.type === "detached") this.#links.delete(id);
    else if (event.type === "attached" && this.#links.size < MAX_LINKS) this.#links.set(id, event.link);
    const phone = this.#phones.get(this.#links.get(id)?.udid ?? "");
    if (phone && isNews) phone.dueAt = 0;
    this.#reconcile();
  }

  #hangUp(): void {
    this.#stream?.close();
    this.#stream = undefined;
  }

  /** The phones may well be there still, so they keep their places and their leases. */
  #goOffline(error: unknown): void {
    this.#links.clear();
    for (const phone of this.#phones.values()) phone.outage = messageOf(error);
    if (this.#phones.size > 0) this.#publish();
  }

  #reconcile(): void {
    const early = this.setup.clock.monotonic() - this.#connectedAt < RETURN_MS;
    for (const [udid, { outage }] of this.#phones) {
      if (!this.#linkTo(udid) && !(outage && early)) this.#phones.delete(udid);
    }
    for (const { udid } of this.#links.values()) {
      const phone: Phone = this.#phones.get(udid) ?? { info: unasked(udid), final: false, dueAt: 0, pauseMs: 0 };
      this.#phones.set(udid, phone);
      phone.outage = undefined;
      this.#askIfDue(udid, phone);
    }
    this.#publish();
  }

  #askIfDue(udid: string, phone: Phone): void {
    const { clock, config } = this.setup;
    const link = this.#linkTo(udid);
    if (!link || phone.asking || phone.dueAt > clock.monotonic()) return;
    phone.dueAt = Infinity;
    const asking = describePhone({ usbmux: this.#usbmux, devicectl: this.#devicectl }, link, this.#refresher.background)
      .then((answer) => {
        // One slow answer must not take from a holder what was known to work.
        const worked = phone.final && phone.info?.state === "booted";
        const trustWasWithdrawn = answer.info?.state === "unauthorized";
        if (answer.final || !worked || trustWasWithdrawn) Object.assign(phone, answer);
        const backOff = { firstMs: config.ios.refreshSeconds * 1000, longestMs: MAX_PAUSE_MS };
        phone.pauseMs = nextPauseMs(backOff, phone.pauseMs);
        if (!answer.final) phone.dueAt = Math.min(phone.dueAt, clock.monotonic() + phone.pauseMs);
        phone.asking = undefined;
        if (this.#phones.get(udid) === phone) this.#askIfDue(udid, phone);
        this.#publish();
      })
      // `describePhone` rejects only at shutdown.
      .catch(() => {})
      .finally(() => this.#pendingAnswers.delete(asking));
    phone.asking = asking;
    this.#pendingAnswers.add(asking);
  }

  #publish(): void {
    const devices = [...this.#phones.values()].flatMap(({ info, outage, obstacle }): ReportedDevice[] => {
      if (!info) return [];
      if (outage) return [{ ...info, state: "offline", problem: outage }];
      return [this.#runners.describe(info, obstacle, this.#linkTo(info.deviceId))];
    });
    this.#report(devices);
  }
}
