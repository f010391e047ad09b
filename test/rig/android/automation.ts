import { setTimeout as delay } from "node:timers/promises";
import { systemCommands } from "./commands/system.js";
import type { FakeDevice } from "./device.js";
import { dumpXml } from "./hierarchy.js";
import type { Io } from "./shims.js";

export const ALREADY_REGISTERED =
  "java.lang.IllegalStateException: UiAutomationService android.accessibilityservice.IAccessibilityServiceClient$Stub$Proxy@1c9f2 already registered!";

const LOOK_EVERY_MS = 50;
const SERVER_QUIET_MS = 500;

/** Opens the device's one UiAutomation connection. Closing it puts back the rotation lock that it found. */
export function connectAutomation(holder: FakeDevice["automation"], io: Io) {
  const { device } = io;
  const put = (key: string, value: unknown) => systemCommands["settings put"](["system", key, String(value)], io);
  const lockedAt = device.settings.get("system/accelerometer_rotation") === "0" ? device.player.rotation : undefined;
  device.automation = holder;
  return () => {
    device.automation = undefined;
    // The connection lives in the command's process, and one that was killed puts nothing back.
    if (io.signal.aborted) return;
    if (lockedAt !== undefined) put("user_rotation", lockedAt);
    put("accelerometer_rotation", Number(lockedAt === undefined));
  };
}

/** Whether the tree stayed the same for `quietMs`, within `limitMs`. An app without motion is always idle. */
export async function waitForIdle(device: FakeDevice, quietMs: number, limitMs: number, signal?: AbortSignal) {
  if (!device.player.apps.front.motion) return true;
  const started = performance.now();
  let last = { xml: "", since: started };
  while (performance.now() - started < limitMs && !signal?.aborted) {
    const xml = dumpXml(device, device.player.scene());
    if (xml !== last.xml) last = { xml, since: performance.now() };
    if (performance.now() - last.since >= quietMs) return true;
    await delay(LOOK_EVERY_MS);
  }
  return false;
}

/** The server's wait before it looks. Its connection stays open, so quiet that came before the wait counts. */
export class Idleness {
  #last = { xml: "", since: 0 };
  #watch: NodeJS.Timeout | undefined;

  constructor(private readonly device: FakeDevice) {}

  async wait(limitMs: number) {
    if (limitMs <= 0 || !this.device.player.apps.front.motion) return;
    this.#watch ??= setInterval(() => this.#look(), LOOK_EVERY_MS);
    const end = performance.now() + limitMs;
    for (;;) {
      this.#look();
      const leftMs = Math.min(end, this.#last.since + SERVER_QUIET_MS) - performance.now();
      if (leftMs <= 0) return;
      await delay(leftMs);
    }
  }

  stop() {
    clearInterval(this.#watch);
  }

  #look() {
    const xml = dumpXml(this.device, this.device.player.scene());
    if (xml !== this.#last.xml) this.#last = { xml, since: performance.now() };
  }
}
