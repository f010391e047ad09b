import { join } from "node:path";
import { HandsetError } from "../../../protocol/errors.js";
import type { VirtualState } from "../../../protocol/methods/virtual.js";
import type { Capability } from "../../../protocol/models/capabilities.js";
import type { Platform } from "../../../protocol/models/device.js";
import type { MotionOption, VirtualApp } from "../../../protocol/virtual-app.js";
import type { Clock } from "../../runtime/clock.js";
import type { Context } from "../../runtime/context.js";
import type { ReportedDevice } from "../driver.js";
import { Player } from "./app/player.js";
import { VIRTUAL_CAPABILITIES } from "./capabilities.js";
import { Disk } from "./disk.js";
import { type Fault, FaultInjector } from "./fault-injector.js";
import type { Renderer } from "./render/index.js";

/** As on real devices, bounds are pixels on Android and points on iOS. `scale` is pixels per unit of bounds. */
const MODELS = {
  android: { name: "Virtual Android", osVersion: "15", width: 824, height: 1784, density: 2, scale: 1 },
  ios: { name: "Virtual iPhone", osVersion: "18.0", width: 402, height: 874, density: 1, scale: 2 },
} as const;

/** What all virtual devices share. */
export interface SharedSetup {
  app: VirtualApp;
  /** Overrules the apps' files. */
  motion?: MotionOption;
  clock: Clock;
  /** Each device's disk is a folder in this one. */
  folder: string;
  renderer: Renderer;
  /** What is reported of a device has changed. */
  changed(): void;
}

export class VirtualDevice {
  readonly deviceId: string;
  readonly platform: Platform;
  readonly model: (typeof MODELS)[Platform];
  readonly injector = new FaultInjector();
  readonly disk: Disk;
  private running = true;
  private outage: "lost" | "offline" | undefined;
  private started: Player | undefined;
  private motion: MotionOption | undefined;

  constructor(
    private readonly number: number,
    readonly shared: SharedSetup,
  ) {
    this.deviceId = `virtual-${number}`;
    this.platform = number % 2 === 1 ? "android" : "ios";
    this.motion = shared.motion;
    this.model = MODELS[this.platform];
    this.disk = new Disk(join(shared.folder, this.deviceId));
  }

  /** Made on first use, so that a device nobody has touched costs next to nothing. */
  get player(): Player {
    if (!this.started) {
      const { app, clock } = this.shared;
      this.started = new Player({ ...this.model, platform: this.platform, apps: [app], clock, motion: this.motion });
      if (this.running) this.started.apps.launch(app.appId);
    }
    return this.started;
  }

  get state(): VirtualState["state"] {
    return this.outage ?? (this.running ? "booted" : "shutdown");
  }

  /** A lost device is not seen at all. */
  info(): ReportedDevice | undefined {
    const { deviceId, platform, state, model } = this;
    if (state === "lost") return undefined;
    return {
      deviceId,
      platform,
      kind: "virtual",
      name: `${model.name} ${this.number}`,
      model: model.name,
      osVersion: model.osVersion,
      state,
      problem: state === "offline" ? "An injected fault took it offline. virtual/restore ends that." : undefined,
      identity: deviceId,
      capabilities: VIRTUAL_CAPABILITIES.virtual,
    };
  }

  /** Resolves when an operation may run. */
  async admit(operation: Capability | undefined, ctx: Context): Promise<void> {
    this.mustBeUp();
    await this.injector.pass(operation, ctx);
    this.mustBeUp();
  }

  /** Installed apps and their data outlive a shutdown; running apps do not. */
  boot(): void {
    if (this.outage) this.mustBeUp();
    if (this.running) return;
    this.running = true;
    if (this.started?.apps.has(this.shared.app.appId)) this.started.apps.launch(this.shared.app.appId);
    this.shared.changed();
  }

  shutDown(): void {
    this.running = false;
    this.injector.open();
    this.started?.stop();
    this.shared.changed();
  }

  inject(fault: Fault): void {
    if (fault.type === "lost" || fault.type === "offline") {
      this.outage = fault.type;
      this.injector.open();
      this.shared.changed();
    } else if (fault.type === "crash" || fault.type === "notResponding") {
      const { apps } = this.player;
      const appId = fault.appId ?? apps.front.appId;
      if (!fault.appId && !apps.has(appId)) {
        throw new HandsetError("action_failed", `No app is in front on ${this.deviceId}. Launch one, or give appId.`);
      }
      if (fault.type === "crash") apps.crash(appId, fault.reason ?? "An injected fault");
      else apps.freeze(appId);
    } else {
      const supported: readonly (Capability | undefined)[] = [undefined, ...VIRTUAL_CAPABILITIES.virtual];
      if ("operation" in fault && !supported.includes(fault.operation)) {
        throw new HandsetError("unsupported", `Virtual devices have no ${fault.operation}, so it can have no fault.`);
      }
      this.injector.add(fault);
    }
  }

  setMotion(motion = this.shared.motion): void {
    this.motion = motion;
    this.started?.apps.setMotion(motion);
  }

  restore(): void {
    this.outage = undefined;
    this.injector.open();
    this.started?.apps.thawAll();
    this.shared.changed();
  }

  async reset(): Promise<void> {
    this.started?.stop();
    this.started?.apps.logs.close();
    this.started = undefined;
    this.running = true;
    this.injector.counts.clear();
    this.restore();
    await this.disk.erase();
  }

  inspect(): VirtualState {
    const { apps, rotation, appearance, textSize, statusBar, media, notifications } = this.player;
    const { front, trouble, clipboard, location, settings } = apps;
    return {
      state: this.state,
      appId: front.appId,
      screen: front.visit.name,
      values: front.allValues(),
      args: front.args,
      permissions: Object.fromEntries(front.installed.permissions),
      keyboard: this.player.scene().keyboard !== undefined,
      media: [...media.entries],
      notifications: [...notifications.entries],
      faults: this.injector.faults,
      network: settings.network,
      languages: settings.languages,
      biometricEnrolled: settings.biometricEnrolled,
      prompt: apps.prompts.showing?.title,
      ...{ trouble, rotation, clipboard, appearance, textSize, statusBar, location },
    };
  }

  private mustBeUp(): void {
    if (this.state === "booted") return;
    const cure = this.outage ? "virtual/restore brings it back" : "startDevice boots it";
    throw new HandsetError("device_lost", `${this.deviceId} is ${this.outage ?? "shut down"}. ${cure}.`);
  }
}
