// A farm on loopback: what it adds to a call and to an install, and how long a lost worker takes to show.
import assert from "node:assert/strict";
import { randomBytes } from "node:crypto";
import { appendFileSync } from "node:fs";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { startFarm } from "../../rig/farm/index.js";
import { startIosRig } from "../../rig/ios/index.js";
import { LineClient, perform } from "../line-client.js";
import { profiling, watchPeak } from "../parties.js";
import { type Bench, figure, mebibytes, withSpread } from "../report.js";
import { interleave, spreadOf } from "../timing.js";
import { bareNats } from "./bare.js";

const MEGABYTE = 1_000_000;
const APP_MEGABYTES = 200;
/** The most that a peak may rise by when the app is four times as large. */
const CONSTANT = 1.15;

async function smallFarm(bench: Bench, worker = {}) {
  const nodeArgs = profiling();
  const workers = { mac: { virtual: 2, nodeArgs, ...worker }, bare: { late: true } };
  const farm = bench.own(await startFarm({ workers, users: { ada: { nodeArgs }, probe: { late: true } } }));
  const open = async ({ socketPath }) => bench.own(await LineClient.open(socketPath));
  const [local, far] = [await open(farm.mac), await open(farm.ada)];
  await local.call("daemon/acquireSession", { sessionId: "tap", deviceId: "virtual-1" });
  await far.call("daemon/acquireSession", { sessionId: "tap", deviceId: "mac/virtual-2" });
  return { farm, local, far, bare: await bareNats(bench, farm.nats) };
}

const tapOf = (client: LineClient) => client.tool("tapAt", { sessionUuid: "tap", x: 5, y: 600 });

export async function farmCall(bench: Bench) {
  const { farm, local, far, bare } = await smallFarm(bench);
  const snapshotOf = (client: LineClient) => client.tool("snapshot", { sessionUuid: "tap" });
  for (const [tool, callOf] of Object.entries({ tapAt: tapOf, snapshot: snapshotOf })) {
    const times = await interleave(5000, { local: callOf(local), far: callOf(far), floor: { run: bare.roundTrip } });
    const trips = (times.far.median - times.local.median) / times.floor.median;
    bench.read({
      name: `\`${tool}\` on a farm; on the worker itself; a bare NATS round trip`,
      value: `${[times.far, times.local, times.floor].map(withSpread).join("; ")} ms: adds ${figure(trips)} round trips`,
      target: "≤ 2",
      met: trips <= 2,
    });
  }

  // Just after an announcement, which is the worst moment.
  while ((await far.call("farm/status")).workers[0].silentMs > 0) await sleep(50);
  await farm.mac.kill();
  const killedAt = performance.now();
  await assert.rejects(perform(tapOf(far)), /The worker mac is away/);
  const seconds = (performance.now() - killedAt) / 1000;
  const name = "From a worker's death to `device_lost`";
  bench.read({ name, value: `${figure(seconds)} s`, target: "≤ 20 s", met: seconds <= 20 });
}

export async function farmInstall(bench: Bench) {
  const mac = bench.own(await startIosRig());
  const { farm, far, bare } = await smallFarm(bench, { env: mac.env, config: mac.config });
  const peaks = [farm.ada, farm.mac].map(({ pid }) => watchPeak(bench, pid));
  const path = mac.makeApp("dev.handset.large");
  const megabyte = randomBytes(MEGABYTE);
  const grow = (megabytes: number) => {
    for (let left = megabytes; left > 0; left--) appendFileSync(join(path, "Made"), megabyte);
  };
  const install = {
    ...far.tool("installApp", { deviceId: `mac/${mac.deviceId}`, path }),
    // A new build each time, which the worker does not have.
    before: async () => appendFileSync(join(path, "Made"), "x"),
  };

  grow(APP_MEGABYTES);
  const times = await interleave(7, {
    handset: install,
    floor: { run: () => bare.transfer(APP_MEGABYTES * MEGABYTE) },
  });
  bench.compare({
    name: `An install of ${APP_MEGABYTES} MB on a farm, over a bare NATS transfer`,
    target: 2,
    ...times,
  });
  const before = peaks.map((peak) => peak());

  grow(3 * APP_MEGABYTES);
  await perform(install);
  const after = peaks.map((peak) => peak());
  bench.read({
    name: `Peak memory of the caller's daemon and the worker: at ${APP_MEGABYTES} MB; at ${4 * APP_MEGABYTES} MB`,
    value: `${[before, after].map((both) => both.map(mebibytes).join(" and ")).join("; ")} MiB`,
    target: "constant",
    met: after.every((bytes, index) => bytes <= before[index] * CONSTANT),
  });

  async function tapsDuring(work: Promise<unknown>) {
    const samples = [];
    let isOver = false;
    const done = work.finally(() => (isOver = true));
    for (; !isOver; await sleep(5)) {
      const began = performance.now();
      await perform(tapOf(far));
      samples.push(performance.now() - began);
    }
    await done;
    return `${withSpread(spreadOf(samples))}, at most ${figure(Math.max(...samples))}`;
  }
  await tapsDuring(sleep(2000));
  const idle = await tapsDuring(sleep(2000));
  await install.before();
  bench.read({
    name: "A tap on a farm: by itself; during an install on the same worker",
    value: `${idle}; ${await tapsDuring(perform(install))} ms`,
  });
}
