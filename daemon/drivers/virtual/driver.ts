import { rm } from "node:fs/promises";
import { join } from "node:path";
import { HandsetError } from "../../../protocol/errors.js";
import type { Device, Driver, DriverSetup, ReportedDevice } from "../driver.js";
import { type SharedSetup, VirtualDevice } from "./device.js";
import { operationsOf } from "./operations/index.js";
import { Renderer } from "./render/index.js";

export class VirtualDriver implements Driver {
  readonly name = "virtual";
  private readonly devices = new Map<string, VirtualDevice>();
  private readonly shared: SharedSetup;
  private listener: ((devices: ReportedDevice[]) => void) | undefined;

  constructor({ clock, home }: DriverSetup, count: number, plays: Pick<SharedSetup, "app" | "motion">) {
    this.shared = {
      ...plays,
      clock,
      folder: join(home, "virtual"),
      renderer: new Renderer(),
      changed: () => this.report(),
    };
    for (let number = 1; number <= count; number++) {
      const device = new VirtualDevice(number, this.shared);
      this.devices.set(device.deviceId, device);
    }
  }

  device(deviceId: string): VirtualDevice {
    const device = this.devices.get(deviceId);
    if (device) return device;
    const known = this.devices.size === 1 ? "only virtual-1" : `virtual-1 to virtual-${this.devices.size}`;
    throw new HandsetError("device_not_found", `There is no virtual device ${deviceId}. This daemon has ${known}.`);
  }

  track(report: (devices: ReportedDevice[]) => void): void {
    this.listener = report;
    this.report();
  }

  async refresh(): Promise<void> {
    this.report();
  }

  open(deviceId: string): Device {
    const device = this.device(deviceId);
    return {
      operations: operationsOf(device),
      probe: (ctx) => device.admit(undefined, ctx),
      async rest() {},
      async close() {},
    };
  }

  async boot(deviceId: string): Promise<string> {
    this.device(deviceId).boot();
    return deviceId;
  }

  async shutDown(deviceId: string): Promise<void> {
    this.device(deviceId).shutDown();
  }

  async stop(): Promise<void> {
    this.listener = undefined;
    for (const device of this.devices.values()) device.shutDown();
    await rm(this.shared.folder, { recursive: true, force: true });
  }

  private report(): void {
    this.listener?.([...this.devices.values()].flatMap((device) => device.info() ?? []));
  }
}
