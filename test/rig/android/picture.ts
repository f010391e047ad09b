import { setTimeout as delay } from "node:timers/promises";
import { renderer } from "../renderer.js";
import type { FakeDevice } from "./device.js";
import { STATUS_BAR_DP } from "./windows.js";

/** A PNG of the screen as it is now. The time that drawing it takes here counts towards the device's. */
export async function pictureOf(device: FakeDevice): Promise<Buffer> {
  const ms = device.setup.latencies?.picture;
  const encoded = ms && delay(ms);
  const png = await renderer.png({ ...device.player.scene(), statusBarHeight: STATUS_BAR_DP });
  await encoded;
  return png;
}
