import { afterAll, afterEach, beforeAll, expect, it } from "vitest";
import { startFarm } from "../../rig/farm/index.js";
import { acquire, release, releaseAll, wait } from "../../rig/farm/leases.js";
import { describeWith } from "../../rig/needs.js";

describeWith(["nats-server"], "leases on a farm", () => {
  let farm;
  // Odd virtual devices are Android's, and even ones iOS's.
  beforeAll(async () => {
    farm = await startFarm({
      workers: { "mac-1": { virtual: 2 }, "mac-2": { virtual: 3 } },
      users: { ada: {}, bob: { virtual: 1 } },
    });
  });
  afterAll(() => farm?.stop());
  afterEach(() => releaseAll(farm.ada, farm.bob, farm["mac-1"], farm["mac-2"]));

  it("lists every worker's devices under the worker's name, after its own", async () => {
    const { devices, problems } = await farm.bob.tool("listDevices");
    expect(devices.map(({ deviceId, worker }) => [deviceId, worker])).toEqual([
      ["virtual-1", undefined],
      ["mac-1/virtual-1", "mac-1"],
      ["mac-1/virtual-2", "mac-1"],
      ["mac-2/virtual-1", "mac-2"],
      ["mac-2/virtual-2", "mac-2"],
      ["mac-2/virtual-3", "mac-2"],
    ]);
    expect(problems?.join() ?? "").not.toContain("farm");
    expect(await farm.ada.call("daemon/availableDevices")).toMatchObject({ totalDevices: 5, availableDevices: 5 });
    const { contents } = await farm.ada.call("resources/read", { uri: "automobile:devices/booted/ios" });
    expect(JSON.parse(contents[0].text).devices).toMatchObject([
      { deviceId: "mac-1/virtual-2", source: "remote" },
      { deviceId: "mac-2/virtual-2", source: "remote" },
    ]);
  });

  it("leases a worker's device, which that worker's own database then names", async () => {
    const lease = await acquire(farm.ada, {
      sessionId: "one",
      deviceId: "mac-2/virtual-3",
      owner: "checkout",
      ttlMs: 90_000,
    });
    expect(lease).toMatchObject({ sessionId: "one", assignedDevice: "mac-2/virtual-3", ttlMs: 90_000 });
    expect((await farm["mac-2"].call("daemon/listSessions")).sessions).toMatchObject([
      { sessionId: "ada@farm/one", assignedDevice: "virtual-3", owner: "checkout" },
    ]);
    expect(await farm.ada.tool("launchApp", { sessionUuid: "one", appId: "dev.handset.sample" })).toMatchObject({
      success: true,
    });
    expect((await farm.ada.tool("snapshot", { sessionUuid: "one" })).outline).toContain("Welcome back");
    expect(await farm.ada.call("daemon/heartbeat", lease)).toMatchObject({ sessionId: "one", lastAction: "snapshot" });
    expect(await acquire(farm.ada, { sessionId: "one", ttlMs: 70_000 })).toMatchObject({
      assignedDevice: "mac-2/virtual-3",
      ttlMs: 70_000,
    });
    expect(await release(farm.ada, lease)).toEqual({
      message: "Session one released",
      device: "mac-2/virtual-3",
      alreadyReleased: false,
    });
    expect(await release(farm.ada, lease)).toMatchObject({ alreadyReleased: true });
  });

  it("shows a worker the others when it is asked", async () => {
    const names = async () => (await farm["mac-1"].call("farm/status")).workers.map(({ name }) => name);
    await expect.poll(names).toEqual(["mac-1", "mac-2"]);
  });

  it("prefers a free device of the caller's own machine", async () => {
    expect(await acquire(farm.bob, { platform: "android" })).toMatchObject({ assignedDevice: "virtual-1" });
    expect((await acquire(farm.bob, { platform: "android" })).assignedDevice).toMatch(/^mac-\d\/virtual-[13]$/);
  });

  it("leases for an unseen session, and runs its calls in the order that they were sent", async () => {
    const at = { sessionUuid: "burst", deviceId: "mac-1/virtual-1" };
    await farm.ada.call("virtual/received", { deviceId: at.deviceId, clear: true });
    const taps = [10, 20, 30, 40].map((x) =>
      farm.ada.request("tools/call", { name: "tapAt", arguments: { ...at, x, y: 700 } }),
    );
    const responses = await Promise.all(taps);
    expect(responses.map(({ leased }) => leased?.deviceId)).toEqual([at.deviceId, undefined, undefined, undefined]);
    const { inputs } = await farm.ada.call("virtual/received", { deviceId: at.deviceId });
    expect(inputs.map((input) => input.x)).toEqual([10, 20, 30, 40]);
  });

  it("never moves a session", async () => {
    await acquire(farm.bob, { sessionId: "fixed", deviceId: "mac-1/virtual-1" });
    for (const deviceId of ["mac-2/virtual-1", "virtual-1", "mac-1/virtual-2"]) {
      await expect(farm.bob.tool("snapshot", { sessionUuid: "fixed", deviceId })).rejects.toMatchObject({
        code: "session_conflict",
      });
      const section = { sessionUuid: "fixed", deviceId, lock: "l", deviceCount: 1, steps: [{ tool: "homeScreen" }] };
      await expect(farm.bob.tool("criticalSection", section)).rejects.toMatchObject({ code: "session_conflict" });
      await expect(acquire(farm.bob, { sessionId: "fixed", deviceId })).rejects.toMatchObject({
        code: "session_conflict",
      });
    }
  });

  it("finds a session that another machine of the same user leased", async () => {
    const lease = await acquire(farm.ada, { sessionId: "shared", platform: "ios" });
    const laptop = await farm.join("ada");
    await farm.online(laptop, ["mac-1", "mac-2"]);
    expect(await laptop.tool("describeDevice", { sessionUuid: "shared" })).toMatchObject({
      deviceId: lease.assignedDevice,
    });
    expect(await release(laptop, lease)).toMatchObject({ device: lease.assignedDevice });
    await expect(farm.ada.call("daemon/sessionInfo", lease)).rejects.toMatchObject({ code: "session_not_found" });
    await laptop.kill("SIGTERM");
  });

  it("ends a session that is not used, and refuses a released id that it made up", async () => {
    const brief = await acquire(farm.ada, { sessionId: "brief", ttlMs: 50 });
    await expect.poll(async () => (await farm.ada.call("daemon/listSessions")).sessions).toEqual([]);
    await expect(farm.ada.tool("snapshot", { sessionUuid: "brief" })).rejects.toMatchObject({
      code: "session_ended",
      message: expect.stringMatching(/^Session brief expired/),
    });
    expect(await acquire(farm.ada, { sessionId: brief.sessionId })).toMatchObject({ sessionId: "brief" });
    const made = await acquire(farm.ada);
    await release(farm.ada, made);
    await expect(farm.ada.tool("snapshot", { sessionUuid: made.sessionId })).rejects.toMatchObject({
      code: "session_ended",
    });
  });

  it("serves the longest waiter with a device freed on any worker, whoever and wherever the waiter is", async () => {
    let held = [
      [farm.ada, await acquire(farm.ada, { deviceId: "mac-1/virtual-2" })],
      [farm.ada, await acquire(farm.ada, { deviceId: "mac-2/virtual-2" })],
    ];
    const order = [farm.ada, farm.ada, farm.bob, farm.ada, farm.bob, farm.bob, farm.ada, farm.bob];
    const waiters = [];
    for (const [index, daemon] of order.entries()) {
      // Some ask in other words, and so wait under tickets of their own.
      const wanted = index % 3 === 2 ? { platform: "ios", reset: "none" } : { platform: "ios" };
      waiters.push(await wait(daemon, { sessionId: `w${index}`, ...wanted }));
    }
    const served = [];
    for (const { lease } of waiters) void lease.then(({ sessionId }) => served.push(sessionId));
    for (const [index, daemon] of order.entries()) {
      const [[holder, lease], ...rest] = index % 3 === 0 ? held.toReversed() : held;
      await release(holder, lease);
      await expect.poll(() => served.length).toBe(index + 1);
      expect(served[index]).toBe(`w${index}`);
      held = [...rest, [daemon, await waiters[index].lease]];
      expect(held[1][1].assignedDevice).toBe(lease.assignedDevice);
    }
    expect((await farm.ada.call("daemon/listSessions")).sessions).toHaveLength(2);
  });

  it("keeps a worker's own callers in the same line", async () => {
    const holder = await acquire(farm.bob, { deviceId: "mac-1/virtual-2" });
    const first = await wait(farm.ada, { sessionId: "first", deviceId: "mac-1/virtual-2" });
    await expect
      .poll(async () => (await farm["mac-1"].call("daemon/listSessions")).waiting)
      .toMatchObject([{ owner: "ada" }]);
    const second = await wait(farm["mac-1"], { sessionId: "second", deviceId: "virtual-2" });
    const third = await wait(farm.ada, { sessionId: "third", deviceId: "mac-1/virtual-2" });
    await release(farm.bob, holder);
    await release(farm.ada, await first.lease);
    await release(farm["mac-1"], await second.lease);
    expect(await third.lease).toMatchObject({ sessionId: "third" });
  });

  it("leases nothing to a waiter that has left", async () => {
    const holder = await acquire(farm.bob, { deviceId: "mac-1/virtual-2" });
    const wire = await farm.ada.connect();
    await wait(wire, { sessionId: "gone", deviceId: "mac-1/virtual-2" });
    wire.close();
    // On a slow machine its time may be up before the worker has said that it must wait.
    const hasty = () => farm.ada.request("daemon/acquireSession", { deviceId: "mac-1/virtual-2" }, { timeoutMs: 500 });
    await expect.poll(hasty).toMatchObject({ code: "timeout", error: expect.stringContaining("waiting in line") });
    await release(farm.bob, holder);
    await expect.poll(() => farm["mac-1"].call("daemon/listSessions")).toEqual({ sessions: [], waiting: [] });
  });

  it("has one worker serve a group", async () => {
    const two = [{ platform: "android" }, { platform: "android" }];
    const { sessions } = await farm.ada.call("daemon/acquireSessions", { requests: two });
    expect(sessions.map(({ assignedDevice }) => assignedDevice).sort()).toEqual(["mac-2/virtual-1", "mac-2/virtual-3"]);
    const tooMany = farm.ada.call("daemon/acquireSessions", { requests: [{ platform: "ios" }, { platform: "ios" }] });
    await expect(tooMany).rejects.toMatchObject({
      code: "no_device",
      message: expect.stringContaining("One machine serves a group"),
    });
    const apart = farm.ada.call("daemon/acquireSessions", {
      requests: [{ deviceId: "mac-1/virtual-2" }, { deviceId: "mac-2/virtual-2" }],
    });
    await expect(apart).rejects.toMatchObject({
      code: "no_device",
      message: expect.stringContaining("different machines"),
    });
  });

  it("refuses at once what no machine has, and says what each has", async () => {
    await expect(acquire(farm.ada, { name: "Pixel 99" })).rejects.toMatchObject({
      code: "no_device",
      message: expect.stringMatching(
        /^No machine of the farm has a device .*Pixel 99.*On worker mac-1.*On worker mac-2/,
      ),
    });
    await expect(acquire(farm.ada, { deviceId: "mac-1/nothing" })).rejects.toThrow(
      /Device not found: nothing.*On worker mac-1/,
    );
  });

  it("names the workers to one who mistypes a device's id", async () => {
    const cure = "This machine has none. .*the workers are mac-1, mac-2";
    await expect(farm.ada.tool("snapshot", { deviceId: "mac-9/virtual-1" })).rejects.toThrow(new RegExp(cure));
    await expect(acquire(farm.ada, { deviceId: "virtual-1" })).rejects.toThrow(new RegExp(cure));
    await expect(farm.ada.tool("snapshot", { deviceId: "mac-1/" })).rejects.toMatchObject({ code: "device_not_found" });
  });

  it("sends a call that names no device to the active one, and does not guess among several", async () => {
    await expect(farm.ada.tool("describeDevice")).rejects.toMatchObject({
      code: "ambiguous_device",
      details: { candidates: expect.arrayContaining(["mac-1/virtual-1", "mac-2/virtual-3"]) },
    });
    expect(await farm.bob.tool("describeDevice")).toMatchObject({ deviceId: "virtual-1" });
    await farm.bob.tool("setActiveDevice", { deviceId: "mac-2/virtual-3" });
    expect(await farm.bob.tool("describeDevice")).toMatchObject({ deviceId: "mac-2/virtual-3", worker: "mac-2" });
    await farm.bob.tool("setActiveDevice", { deviceId: "virtual-1" });
    expect(await farm.bob.tool("describeDevice")).toMatchObject({ deviceId: "virtual-1" });
  });
});
