import { NO_TEAM } from "../../../../host/toolchains/webdriveragent.js";
import { GET_XCODE } from "../../../../host/toolchains/xcode-setup.js";
import { hasCode } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import type { Device, DriverSetup, ReportedDevice } from "../../driver.js";
import type { Operations } from "../../operations.js";
import type { AppObserver } from "../shared/apps.js";
import type { Usbmux, UsbmuxLink } from "../usbmux/usbmux.js";
import { RunnerBuilds } from "../wda/builds.js";
import { THROUGH_WDA, WDA_PATH, withRunnerFailure } from "../wda/capabilities.js";
import { openSupervised } from "../wda/device.js";

const PORTS = { http: 8100, mjpeg: 9100 };
const FIRST_FOR_WDA = 15;
const OPEN_TO_NETWORK = "While WebDriverAgent runs, anyone on its network can drive it.";

export interface PhoneAccess {
  udid: string;
  usbmux: Usbmux;
  link(): UsbmuxLink;
  /** Whether devicectl can work with its apps at present. */
  hasDevicectl(): boolean;
}

/** WebDriverAgent on the phones that usbmuxd reaches. */
export class PhoneRunners {
  readonly #builds: RunnerBuilds | undefined;
  /** Why each phone's runner last failed to start. */
  readonly #failures = new Map<string, string>();

  constructor(
    private readonly setup: DriverSetup,
    private readonly xcrun: string | undefined,
    private readonly changed: () => void,
  ) {
    const { team } = setup.config.ios.webDriverAgent;
    this.#builds = xcrun && team ? new RunnerBuilds(setup, xcrun, team) : undefined;
  }

  async sweep(ctx: Context): Promise<void> {
    await this.#builds?.sweep(ctx);
  }

  /** Adds what a runner can do on a phone, or why none can run. `obstacle` is what keeps Xcode from the phone. */
  describe(phone: ReportedDevice, obstacle: string | undefined, link: UsbmuxLink | undefined): ReportedDevice {
    if (phone.state !== "booted") return phone;
    const reason = this.#whyNot(phone, obstacle);
    if (reason) return { ...phone, lacking: [...(phone.lacking ?? []), { capabilities: THROUGH_WDA, reason }] };
    const driven = {
      ...phone,
      automation: { path: WDA_PATH },
      capabilities: [...new Set([...phone.capabilities, ...THROUGH_WDA, "updateService" as const])],
      ...(link && !this.#onlyLoopback(link) && { note: OPEN_TO_NETWORK }),
    };
    return withRunnerFailure(driven, this.#failures.get(phone.deviceId));
  }

  /** Adds a runner's operations to a phone's own, which `openOwn` makes. */
  open(access: PhoneAccess, openOwn: (observer?: AppObserver) => Device): Device {
    if (!this.#builds) return openOwn();
    const { udid, usbmux, link, hasDevicectl } = access;
    const host = {
      udid,
      address: async () => ({ ...PORTS, onlyLoopback: this.#onlyLoopback(link()) }),
      connect: async (port: number, ctx: Context) => usbmux.connect(link(), port, ctx),
    };
    const wda = openSupervised(host, this.#builds, this.setup, (failure) => {
      if (failure) this.#failures.set(udid, failure);
      else this.#failures.delete(udid);
      this.changed();
    });
    const own = openOwn(wda.observer);
    // devicectl needs no runner, and knows which apps are installed.
    const apps = (): Pick<Operations, "launchApp" | "terminateApp" | "openLink"> => ({
      ...wda.operations,
      ...(hasDevicectl() && own.operations),
    });
    return {
      operations: {
        ...own.operations,
        ...wda.operations,
        updateService: wda.updateService,
        launchApp: (launch, ctx) => apps().launchApp(launch, ctx),
        terminateApp: (appId, ctx) => apps().terminateApp(appId, ctx),
        openLink: (url, ctx) =>
          apps()
            .openLink(url, ctx)
            .catch((error: unknown) => {
              // devicectl cannot find the app for a link.
              if (!hasCode(error, "unsupported")) throw error;
              return wda.operations.openLink(url, ctx);
            }),
      },
      probe: (ctx) => own.probe(ctx),
      rest: (ctx) => own.rest(ctx).finally(() => wda.rest(ctx)),
      close: () =>
        Promise.all([own.close(), wda.close()]).then(() => {
          this.#failures.delete(udid);
        }),
    };
  }

  #whyNot({ osVersion }: ReportedDevice, obstacle: string | undefined): string | undefined {
    if (Number.parseInt(osVersion, 10) < FIRST_FOR_WDA) return `WebDriverAgent needs iOS ${FIRST_FOR_WDA} or later.`;
    if (!this.xcrun) return `WebDriverAgent is built by Xcode. ${GET_XCODE} Or name a runner in ios.webDriverAgents.`;
    return this.#builds ? obstacle : NO_TEAM;
  }

  /** Over Wi-Fi, usbmuxd itself comes in by the phone's network. */
  #onlyLoopback({ transport }: UsbmuxLink): boolean {
    return transport === "USB" && !this.setup.config.ios.webDriverAgent.openToNetwork;
  }
}
