import { afterAll, afterEach, beforeAll, expect, it, onTestFinished } from "vitest";
import { holders, waiters } from "../../faults/run.js";
import { startFarm } from "../../rig/farm/index.js";
import { acquire, release, releaseAll, wait } from "../../rig/farm/leases.js";
import { startRelay } from "../../rig/farm/relay.js";
import { startIosRig } from "../../rig/ios/index.js";
import { describeWith } from "../../rig/needs.js";

describeWith(["nats-server"], "booting on a farm", () => {
  const PRO = "iPhone 17 Pro";
  const SE = "iPhone SE (3rd generation)";
  const AIR = "iPad Air 13-inch (M3)";
  const pro = { name: PRO };
  const macs = {};
  let farm;
  let ada;
  let bob;
  beforeAll(async () => {
    const off = (model) => ({ name: model, model, state: "Shutdown" });
    [macs.a, macs.b] = await Promise.all([
      startIosRig({ devices: [PRO, PRO, PRO, SE].map(off) }),
      startIosRig({ devices: [PRO, PRO, PRO, SE, AIR].map(off) }),
    ]);
    const worker = ({ env, config }, pool) => ({ env, config: { ...config, pool } });
    const workers = {
      a: worker(macs.a, { maxRunning: 3 }),
      b: worker(macs.b, { maxRunning: 2 }),
      late: { virtual: 8, late: true },
      maker: { late: true },
    };
    farm = await startFarm({ workers, users: { ada: {}, bob: {} } });
    ({ ada, bob } = farm);
  });
  afterAll(async () => {
    await farm?.stop();
    await Promise.all(Object.values(macs).map((mac) => mac.stop()));
  });
  afterEach(async () => {
    await releaseAll(ada, bob);
    await holdBoots(false);
    await expect.poll(() => preparing()).toEqual([]);
    for (const [name, mac] of Object.entries(macs)) {
      for (const deviceId of mac.deviceIds) await mac.shutDown(deviceId);
      await mac.clearFaults();
      await farm[name].call("daemon/refreshDevices");
      await mac.forget();
    }
  });

  const holdBoots = (holdBoot: boolean) =>
    Promise.all(Object.values(macs).flatMap((mac) => mac.deviceIds.map((id) => mac.set(id, { holdBoot }))));
  const preparing = async () =>
    (await ada.tool("listDevices")).devices.filter(({ poolStatus }) => poolStatus === "preparing");
  const bootsOf = async (mac) => new Set((await mac.calls("simctl boot")).map(({ deviceId }) => deviceId)).size;
  /** How many devices each worker has begun to boot. */
  async function boots() {
    await expect.poll(() => preparing()).toEqual([]);
    return { a: await bootsOf(macs.a), b: await bootsOf(macs.b) };
  }
  const workerOf = ({ assignedDevice }) => assignedDevice.split("/")[0];
  async function bootByHand(worker: string, index: number) {
    const deviceId = `${worker}/${macs[worker].deviceIds[index]}`;
    await ada.tool("startDevice", { deviceId });
    await macs[worker].forget();
    return deviceId;
  }

  it("has one worker boot one device for a request, and says so", async () => {
    await holdBoots(true);
    const { lease } = await wait(ada, { sessionId: "one", ...pro });
    await expect.poll(async () => (await ada.call("daemon/listSessions")).waiting).toMatchObject([{ preparing: PRO }]);
    await holdBoots(false);
    const worker = workerOf(await lease);
    expect(await boots()).toEqual({ a: 0, b: 0, [worker]: 1 });
  });

  it("boots for several waiters at once, one device each, and serves them in their order", async () => {
    await holdBoots(true);
    const served = [];
    const leases = [0, 1, 2, 3].map((index) => acquire(ada, pro).then(() => served.push(index)));
    await expect.poll(() => preparing()).toHaveLength(4);
    for (const [index, { deviceId, worker }] of (await preparing()).entries()) {
      await macs[worker].set(deviceId.slice(2), { holdBoot: false });
      await leases[index];
    }
    expect(served).toEqual([0, 1, 2, 3]);
    expect(await boots()).toEqual({ a: 2, b: 2 });
  });

  it.each(["quick", "slow"])("boots no more devices than several users wait for, when one is %s", async (pace) => {
    await holdBoots(true);
    const first = await wait(ada, { sessionId: "first", name: SE });
    await expect.poll(() => preparing()).toHaveLength(1);
    const second = await wait(bob, { sessionId: "second", ...pro });
    const third = await wait(ada, { sessionId: "third", ...pro });
    await expect.poll(() => preparing()).toHaveLength(3);
    // Until it answers, both devices are on offer to it: one for each of its tickets.
    const resume = () => void process.kill(bob.pid, "SIGCONT");
    onTestFinished(resume);
    if (pace === "slow") process.kill(bob.pid, "SIGSTOP");
    // The last to be asked for is ready first, and goes to the earlier waiter.
    for (const { deviceId, worker } of (await preparing()).reverse()) {
      await macs[worker].set(deviceId.slice(2), { holdBoot: false });
      await expect.poll(() => preparing()).not.toContainEqual(expect.objectContaining({ deviceId }));
    }
    resume();
    await Promise.all([first.lease, second.lease, third.lease]);
    const { a, b } = await boots();
    expect(a + b).toBe(3);
  });

  it("takes a free device anywhere before it boots one, and one that is freed during a boot", async () => {
    const deviceId = await bootByHand("b", 2);
    const holder = await acquire(bob, pro);
    expect(holder.assignedDevice).toBe(deviceId);
    expect(await boots()).toEqual({ a: 0, b: 0 });
    await holdBoots(true);
    const { lease } = await wait(ada, { sessionId: "next", ...pro });
    await expect.poll(() => preparing()).toHaveLength(1);
    await release(bob, holder);
    expect((await lease).assignedDevice).toBe(deviceId);
  });

  it("counts on a boot whose waiter has left", async () => {
    await holdBoots(true);
    const deviceId = `b/${macs.b.deviceIds[0]}`;
    await wait(bob, { sessionId: "left", deviceId });
    await expect.poll(() => preparing()).toHaveLength(1);
    await release(bob, { sessionId: "left" });
    await expect.poll(() => waiters(farm.b)).toEqual([]);
    const { lease } = await wait(ada, { sessionId: "heir", ...pro });
    await expect.poll(async () => (await ada.call("daemon/listSessions")).waiting).toMatchObject([{ preparing: PRO }]);
    await holdBoots(false);
    expect((await lease).assignedDevice).toBe(deviceId);
    expect(await boots()).toEqual({ a: 0, b: 1 });
  });

  it("boots only what a group lacks", async () => {
    await bootByHand("a", 0);
    const { sessions } = await ada.call("daemon/acquireSessions", { requests: [pro, pro, pro] });
    expect(sessions.map(workerOf)).toEqual(["a", "a", "a"]);
    expect(await boots()).toEqual({ a: 2, b: 0 });
  });

  it("boots a group where all of it can be had", async () => {
    for (const index of [0, 1]) await acquire(bob, { deviceId: await bootByHand("a", index) });
    const { sessions } = await ada.call("daemon/acquireSessions", { requests: [pro, pro] });
    expect(sessions.map(workerOf)).toEqual(["b", "b"]);
    expect(await boots()).toEqual({ a: 0, b: 2 });
  });

  it("keeps to each worker's cap, and makes room there when a lease ends", async () => {
    const held = await Promise.all([0, 1, 2, 3, 4].map(() => acquire(bob, pro)));
    const { lease } = await wait(ada, { sessionId: "tablet", name: AIR });
    expect(await boots()).toEqual({ a: 3, b: 2 });
    const spent = held.find((each) => workerOf(each) === "b");
    await release(bob, spent);
    expect(await lease).toMatchObject({ deviceName: AIR });
    expect(await macs.b.inspect(spent.assignedDevice.slice(2))).toMatchObject({ state: "Shutdown" });
  });

  it("starts and stops a worker's device by its name, and by its id", async () => {
    const air = macs.b.deviceIds[4];
    const device = { name: AIR, platform: "ios" };
    expect(await ada.tool("startDevice", { device })).toMatchObject({ deviceId: `b/${air}` });
    expect(await macs.b.inspect(air)).toMatchObject({ state: "Booted" });
    await ada.tool("killDevice", { device });
    expect(await macs.b.inspect(air)).toMatchObject({ state: "Shutdown" });

    await ada.tool("startDevice", { device: { name: SE, platform: "ios" } });
    expect(await boots()).toEqual({ a: 1, b: 1 });
    const deviceId = await bootByHand("b", 3);
    await expect(ada.tool("killDevice", { device: { name: SE, platform: "ios" } })).rejects.toMatchObject({
      code: "ambiguous_device",
    });
    const holder = await acquire(bob, { deviceId });
    await expect(ada.tool("killDevice", { deviceId })).rejects.toMatchObject({ code: "device_busy" });
    await release(bob, holder);
    await ada.tool("killDevice", { deviceId });
    expect(await macs.b.inspect(macs.b.deviceIds[3])).toMatchObject({ state: "Shutdown" });
  });

  it("moves on to another worker when a boot fails, and says why when all have", async () => {
    const broken = { on: "simctl boot", exit: 1, stderr: "Unable to boot the Simulator." };
    const trial = await acquire(ada, { name: SE });
    const firstChoice = workerOf(trial);
    await ada.tool("killDevice", { deviceId: trial.assignedDevice, sessionUuid: trial.sessionId });
    await macs[firstChoice].forget();
    await macs[firstChoice].fault(broken);
    expect(workerOf(await acquire(ada, { name: SE }))).not.toBe(firstChoice);
    expect(await boots()).toEqual({ a: 1, b: 1 });
    await macs.b.fault(broken);
    await expect(acquire(ada, { name: AIR })).rejects.toMatchObject({
      code: "device_not_ready",
      message: expect.stringMatching(/Unable to boot the Simulator.*On worker b/),
    });
  });

  it("has a worker that joins late serve those who wait, in their order", async () => {
    await acquire(bob, { deviceId: await bootByHand("a", 0) });
    for (const index of [1, 2]) await acquire(bob, { deviceId: await bootByHand("a", index) });
    for (const index of [0, 1]) await acquire(bob, { deviceId: await bootByHand("b", index) });
    const line = [];
    for (const [index, daemon] of [bob, bob, bob, ada, ada, ada, bob].entries())
      line.push(await wait(daemon, { sessionId: `w${index}`, platform: "ios" }));
    // Its four iOS devices are freed all at once, when both users' requests have reached it.
    const relay = await startRelay(farm.nats.urls[0]);
    onTestFinished(() => relay.stop());
    relay.cut();
    const late = await farm.join("late", { virtual: 8, farm: { servers: [relay.url] } });
    const { sessions } = await late.call("daemon/acquireSessions", { requests: Array(4).fill({ platform: "ios" }) });
    relay.mend();
    await expect.poll(async () => (await waiters(late)).map((id) => id.split("@")[0])).toEqual(["bob", "ada"]);
    await Promise.all(sessions.map((session) => release(late, session)));
    await expect
      .poll(async () => Object.keys(await holders(late)))
      .toEqual(["bob@farm/w0", "bob@farm/w1", "bob@farm/w2", "ada@farm/w3"]);
    await release(bob, await line[0].lease);
    expect(workerOf(await line[4].lease)).toBe("late");
    await releaseAll(ada, bob);
    await late.kill("SIGTERM");
  });

  it("erases a device only for a lease that was given, and before it for one who asks", async () => {
    macs.maker = await startIosRig({ devices: [] });
    const { env, config } = macs.maker;
    farm.maker = await farm.join("maker", { env, config: { ...config, pool: { create: true, maxCreated: 1 } } });
    await farm.online(ada, ["maker"]);
    const erases = async () => (await macs.maker.calls("simctl erase")).length;
    const wanted = { name: "iPhone 17 Pro Max" };
    const used = await acquire(bob, wanted);
    const { lease } = await wait(ada, { sessionId: "clean", ...wanted, reset: "erase" });
    expect(await erases()).toBe(0);
    await release(bob, used);
    expect((await lease).assignedDevice).toBe(used.assignedDevice);
    expect(await erases()).toBe(1);
    await release(ada, await lease);
    await acquire(bob, wanted);
    expect(await erases()).toBe(2);
  });
});
