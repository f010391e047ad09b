import type { Driver, DriverSetup } from "../driver.js";

export interface VirtualOptions {
  count: number;
  /** The app to play, in place of the sample. */
  appFile?: string;
  /** Turns motion on for apps whose files do not. */
  motion?: boolean;
}

export async function createVirtualDrivers(
  setup: DriverSetup,
  { count, appFile, motion }: VirtualOptions,
): Promise<Driver[]> {
  if (count === 0) return [];
  const [{ VirtualDriver }, { loadApp }] = await Promise.all([import("./driver.js"), import("./app/load.js")]);
  const app = await loadApp(appFile);
  return [new VirtualDriver(setup, count, { app, motion: motion ? app.motion || true : undefined })];
}
