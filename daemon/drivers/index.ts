import { HandsetError } from "../../protocol/errors.js";
import type { BackupDriver } from "./backup-driver.js";
import type { Driver, DriverSetup } from "./driver.js";
import type { VirtualOptions } from "./virtual/index.js";

/** Every source of devices that is switched on. A platform that is off costs nothing to load. */
export async function createDrivers(setup: DriverSetup, virtual: VirtualOptions): Promise<Driver[]> {
  const { android, ios } = setup.config;
  const found = await Promise.all([
    ios.enabled ? import("./ios/index.js").then((module) => module.createIosDrivers(setup)) : [],
    android.enabled ? import("./android/index.js").then((module) => module.createAndroidDrivers(setup)) : [],
    virtual.count > 0 ? import("./virtual/index.js").then((module) => module.createVirtualDrivers(setup, virtual)) : [],
  ]);
  return found.flat();
}

export async function createBackupDriver(setup: Pick<DriverSetup, "config" | "env">): Promise<BackupDriver> {
  if (setup.config.ios.enabled) return new (await import("./ios/iphone/backup/driver.js")).IphoneBackups(setup);
  throw new HandsetError(
    "unsupported",
    "iPhones are switched off. Set ios.enabled in config.json, and restart the daemon.",
  );
}
