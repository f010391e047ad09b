import { afterAll, beforeAll, describe, onTestFinished, vi } from "vitest";
import { startDaemon } from "../../../rig/daemon.js";
import { startIosRig } from "../../../rig/ios/index.js";
import type { MacOptions } from "../../../rig/ios/options.js";

export const SAMPLE = "dev.handset.sample";

async function start(options: MacOptions, ios: object) {
  const rig = await startIosRig(options);
  // No listing in the background, unless a test asks: its calls are then its own.
  const config = { ...rig.config, ios: { refreshSeconds: 3600, ...ios } };
  const daemon = await startDaemon({ env: rig.env, config });
  await daemon.call("daemon/refreshDevices");
  // On a busy machine, a simulator is listed as booting until bootstatus has answered.
  const states = async () => (await daemon.tool("listDevices")).devices.map(({ state }) => state);
  await vi.waitUntil(async () => !(await states()).includes("booting"), { timeout: 60_000 });
  return pair(rig, daemon, rig.deviceId);
}

function pair(
  rig: Awaited<ReturnType<typeof startIosRig>>,
  daemon: Awaited<ReturnType<typeof startDaemon>>,
  deviceId: string,
) {
  return {
    rig,
    daemon,
    deviceId,
    tool: (name: string, args = {}, envelope = {}) => daemon.tool(name, { deviceId, ...args }, envelope),
    inspect: () => rig.inspect(deviceId),
    received: () => rig.received(deviceId),
    rpcs: async () => (await rig.calls("rpc")).map(({ name }) => name.slice("rpc ".length)),
    async stop() {
      await daemon.stop();
      await rig.stop();
    },
  };
}

/** A Mac and a daemon for one test. */
export async function macForTest(options: MacOptions = {}, ios = {}) {
  const mac = await start(options, ios);
  onTestFinished(mac.stop);
  return mac;
}

/** A Mac and a daemon for a whole suite. It is filled in before the first test. */
export function macForSuite(options: MacOptions = {}, ios = {}) {
  const mac = {} as Awaited<ReturnType<typeof start>>;
  beforeAll(async () => void Object.assign(mac, await start(options, ios)));
  afterAll(() => mac.stop());
  return mac;
}

/** A Mac, and a daemon that reaches its first simulator only through a companion. It has `macForSuite`'s shape. */
async function startRemote(options: MacOptions) {
  const rig = await startIosRig({ ...options, remote: true });
  const { address } = await rig.serve(rig.deviceId);
  const ios = { refreshSeconds: 3600, companions: [{ name: "mini", address }] };
  const daemon = await startDaemon({ config: { programs: { xcrun: "/nonexistent/xcrun" }, ios } });
  await daemon.call("daemon/refreshDevices");
  return pair(rig, daemon, `${rig.deviceId}@mini`);
}

export function remoteForSuite(options: MacOptions = {}) {
  const mac = {} as Awaited<ReturnType<typeof start>>;
  beforeAll(async () => void Object.assign(mac, await startRemote(options)));
  afterAll(() => mac.stop());
  return mac;
}

/** Declares a suite for a simulator of this Mac, and again for one behind a remote companion. */
export function describeBothWays(
  title: string,
  options: MacOptions,
  suite: (mac: ReturnType<typeof macForSuite>, remote: boolean) => void,
) {
  describe(`${title}, on this Mac`, () => suite(macForSuite(options), false));
  describe(`${title}, through a remote companion`, () => suite(remoteForSuite(options), true));
}
