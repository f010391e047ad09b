import { afterAll, describe, onTestFinished, test, vi } from "vitest";
import { startDaemon } from "../../../rig/daemon.js";
import { startIosRig } from "../../../rig/ios/index.js";
import type { MacOptions } from "../../../rig/ios/options.js";
import { type Daemon, NO_LISTING, type Rig, SpareDaemons } from "./spare-daemons.js";

export const SAMPLE = "dev.handset.sample";

async function pair(rig: Rig, daemon: Daemon, deviceId: string, leaveDaemon: () => Promise<void>) {
  await daemon.call("daemon/refreshDevices");
  // On a busy machine, a simulator is listed as booting until bootstatus has answered.
  const states = async () => (await daemon.tool("listDevices")).devices.map(({ state }) => state);
  await vi.waitUntil(async () => !(await states()).includes("booting"), { timeout: 60_000 });
  return {
    rig,
    daemon,
    deviceId,
    tool: (name: string, args = {}, envelope = {}) => daemon.tool(name, { deviceId, ...args }, envelope),
    inspect: () => rig.inspect(deviceId),
    received: () => rig.received(deviceId),
    rpcs: async () => (await rig.calls("rpc")).map(({ name }) => name.slice("rpc ".length)),
    stop: () => leaveDaemon().finally(rig.stop),
  };
}

type Pair = Awaited<ReturnType<typeof pair>>;

async function withNewDaemon(options: MacOptions, ios = {}) {
  const rig = await startIosRig(options);
  const daemon = await startDaemon({ env: rig.env, config: { ...rig.config, ios: { ...NO_LISTING, ...ios } } });
  return pair(rig, daemon, rig.deviceId, daemon.stop);
}

interface SuiteOptions extends MacOptions {
  /** For a simulator of this Mac that has to be its daemon's first. */
  newDaemon?: boolean;
}

async function withSpareDaemon(spares: SpareDaemons, { newDaemon, ...options }: SuiteOptions) {
  const lacksTools = options.companion === false || options.selected !== undefined;
  if (lacksTools || (newDaemon && !options.remote)) return withNewDaemon(options);
  const rig = await startIosRig(options);
  const { daemon, giveBack } = await spares.lend(rig, options.remote ? "remote" : "local");
  return pair(rig, daemon, options.remote ? `${rig.deviceId}@mini` : rig.deviceId, giveBack);
}

function untilTestEnds(mac: Pair) {
  onTestFinished(mac.stop);
  return mac;
}

/** Its tests may ask for `newMac`: a Mac for one test, with a daemon that has served others. */
export const it = test
  // biome-ignore lint/correctness/noEmptyPattern: vitest reads what a fixture needs from this pattern.
  .extend("spares", { scope: "worker" }, ({}, { onCleanup }) => {
    const spares = new SpareDaemons();
    onCleanup(() => spares.stop());
    return spares;
  })
  .extend(
    "newMac",
    ({ spares }) =>
      async (options: MacOptions = {}) =>
        untilTestEnds(await withSpareDaemon(spares, options)),
  );

export const WITHOUT_WDA = { webDriverAgent: { simulators: "never" } };

/** A Mac and a new daemon for one test, which may configure that daemon or look into its home. */
export async function macForTest(options: MacOptions = {}, ios = {}) {
  return untilTestEnds(await withNewDaemon(options, ios));
}

/** A Mac and a daemon for a whole suite. It is filled in before the first test. */
export function macForSuite(options: SuiteOptions = {}) {
  const mac = {} as Pair;
  it.beforeAll(async ({ spares }) => void Object.assign(mac, await withSpareDaemon(spares, options)));
  afterAll(() => mac.stop());
  return mac;
}

/** The same, with a daemon that reaches the Mac's first simulator only through a companion. */
export const remoteForSuite = (options: MacOptions = {}) => macForSuite({ ...options, remote: true });

/** Declares a suite for a simulator of this Mac, and again for one behind a remote companion. */
export function describeBothWays(
  title: string,
  options: SuiteOptions,
  suite: (mac: ReturnType<typeof macForSuite>, remote: boolean) => void,
) {
  describe(`${title}, on this Mac`, () => suite(macForSuite(options), false));
  describe(`${title}, through a remote companion`, () => suite(remoteForSuite(options), true));
}
