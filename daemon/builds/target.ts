import type { DeviceTarget } from "../../protocol/define.js";
import type { Core } from "../calls/core.js";
import type { ReportedDevice } from "../drivers/driver.js";
import type { Access } from "../pool/leases/held-device.js";
import type { Context } from "../runtime/context.js";

/** The device that a build is for. */
export interface BuildTarget {
  info: ReportedDevice;
  sessionId?: string;
  architecture(): Promise<string | undefined>;
  /** Runs tests that need the device's automation for themselves. */
  lend<T>(work: () => Promise<T>): Promise<T>;
}

/** A build always runs here, where its source is. Its device may be a farm's. */
export function withTarget<T>(
  { pool, farm, tools }: Core,
  target: DeviceTarget,
  access: Access,
  outer: Context,
  work: (target: BuildTarget, ctx: Context) => Promise<T>,
): Promise<T> {
  const here = () =>
    pool.use(target, access, outer, ({ info, device, session }, ctx) => {
      const own: BuildTarget = {
        info,
        sessionId: session?.sessionId,
        architecture: async () =>
          info.capabilities.includes("describe") ? (await device.describe(ctx)).architecture : undefined,
        lend: (tests) => (info.capabilities.includes("lendAutomation") ? device.lendAutomation(tests, ctx) : tests()),
      };
      return work(own, ctx);
    });
  if (!farm) return here();
  return farm.withDevice(target, access, outer, (far) => {
    if (!far) return here();
    const { deviceId, capabilities } = far.info;
    const describe = () => tools.run("describeDevice", { deviceId, sessionUuid: far.sessionId }, outer);
    const architecture = async () => (capabilities.includes("describe") ? (await describe()).architecture : undefined);
    return work({ ...far, architecture, lend: (tests) => tests() }, outer);
  });
}
