import { describe, expect, test } from "vitest";
import { RETRY_AFTER_MS } from "../../../daemon/pool/provisioning/jobs.js";
import { FOREIGN_BOOT_MS } from "../../../daemon/pool/provisioning/supply.js";
import { device, settle, startPool, stopped, watch } from "./harness.js";

const models = ["18.4", "26.0"].flatMap((osVersion) =>
  ["iPad mini", "iPhone 17 Pro"].map((name) => ({ name, osVersion })),
);
const creating = (pool = {}) => ({ pool: { create: true, ...pool }, driver: { models } });
const deviceOf = async (session) => (await session).assignedDevice;

describe("booting", () => {
  test("takes a current iPhone, and only when no free device fits", async () => {
    const rig = await startPool([
      stopped("pad", { name: "iPad Air" }),
      stopped("old", { osVersion: "18.4" }),
      stopped("new"),
      device("up"),
    ]);
    expect([await deviceOf(rig.acquire({})), await deviceOf(rig.acquire({}))]).toEqual(["up", "new"]);
    expect(await deviceOf(rig.acquire({ osVersion: "18" }))).toBe("old");
    expect(rig.driver.log).toEqual(["boot new", "boot old"]);
  });

  test("blocks nobody, and a waiter takes a device that is freed meanwhile", async () => {
    const rig = await startPool([device("a"), stopped("b")], { driver: { bootMs: 60_000 } });
    await rig.acquire({ sessionId: "holder" });
    watch(rig.acquire({ sessionId: "waiter" }));
    await settle();
    expect(rig.pool.listSessions().waiting).toMatchObject([{ sessionId: "waiter", preparing: "b" }]);
    await rig.release("holder");
    expect(rig.holders()).toEqual({ waiter: "a" });
    await rig.clock.advance(60_000);
    expect(await rig.status()).toEqual({ a: "assigned", b: "idle" });
  });

  test("boots one device for each waiter, side by side, and a later one inherits an abandoned boot", async () => {
    const rig = await startPool([stopped("a"), stopped("b"), stopped("c")], { driver: { bootMs: 1000 } });
    watch(rig.acquire({}, { timeoutMs: 10 }));
    watch(rig.acquire({}));
    await rig.clock.advance(10);
    watch(rig.acquire({}));
    await rig.clock.advance(990);
    expect(await rig.status()).toEqual({ a: "assigned", b: "assigned", c: "stopped" });
  });

  test("follows an AVD to the serial it runs under", async () => {
    const avd = stopped("Pixel_8", { platform: "android", kind: "emulator" });
    const rig = await startPool([avd], { driver: { bootMs: 1000 } });
    const call = watch(rig.use({ sessionUuid: "s", deviceId: "Pixel_8" }));
    await rig.clock.advance(1000);
    expect(call.value).toBe("emulator-5554");
  });

  test("counts on a device that someone else is booting, but not for ever", async () => {
    const rig = await startPool([device("theirs", { state: "booting" }), stopped("spare")]);
    const waiter = watch(rig.acquire({}));
    await rig.clock.advance(FOREIGN_BOOT_MS - 1);
    expect(rig.driver.log).toEqual([]);
    await rig.clock.advance(1);
    expect(waiter.value.assignedDevice).toBe("spare");
  });

  test("can be switched off", async () => {
    const rig = await startPool([stopped("a")], { pool: { boot: false } });
    await expect(rig.acquire({})).rejects.toMatchObject({
      code: "no_device",
      message: expect.stringContaining("shut down"),
    });
  });

  test("moves on from a device that will not boot, says why when it was the only one, and tries again later", async () => {
    const rig = await startPool([stopped("a"), stopped("b")], { driver: { failing: new Set(["boot a"]) } });
    expect(await deviceOf(rig.acquire({}))).toBe("b");
    await expect(rig.acquire({ deviceId: "a" })).rejects.toThrow("boot a went wrong");
    rig.driver.failing.clear();
    await rig.clock.advance(RETRY_AFTER_MS);
    expect(await deviceOf(rig.acquire({ deviceId: "a" }))).toBe("a");
  });
});

describe("the cap on running devices", () => {
  test("makes the rest wait, and refuses a group that could never fit under it", async () => {
    const rig = await startPool([stopped("a"), stopped("b"), stopped("c")], { pool: { maxRunning: 2 } });
    await expect(rig.acquireAll([{}, {}, {}])).rejects.toThrow("maxRunning");
    for (const sessionId of "123") watch(rig.acquire({ sessionId }));
    await settle();
    await rig.release("1");
    expect([rig.holders(), rig.driver.mostRunning]).toEqual([{ 2: "b", 3: "a" }, 2]);
  });

  test("a device that the pool booted makes room, ahead of later waiters that could have used it", async () => {
    const rig = await startPool([stopped("a"), stopped("b")], { pool: { maxRunning: 1 } });
    await rig.acquire({ sessionId: "holder", deviceId: "a" });
    watch(rig.acquire({ sessionId: "first", deviceId: "b" }));
    watch(rig.acquire({ sessionId: "second", deviceId: "a" }));
    await rig.release("holder");
    await settle();
    expect([rig.holders(), rig.driver.mostRunning]).toEqual([{ first: "b" }, 1]);
  });

  test("a device that somebody else booted is never shut down for room", async () => {
    const rig = await startPool([device("a"), stopped("b")], { pool: { maxRunning: 1 } });
    const waiter = watch(rig.acquire({ deviceId: "b" }));
    await settle();
    expect([waiter.state, rig.driver.log]).toEqual(["pending", []]);
    await rig.pool.devices.kill({ deviceId: "a" }, undefined, rig.ctx);
    await settle();
    expect(waiter.state).toBe("done");
  });
});

describe("creating", () => {
  test("makes the named type on the newest runtime, and uses it again", async () => {
    const rig = await startPool([], creating());
    const { sessionId, deviceName } = await rig.acquire({ name: "17pro" });
    await rig.release(sessionId);
    await rig.acquireAll([{ name: "17pro" }, { name: "17pro", osVersion: "18" }]);
    expect(deviceName).toBe("iPhone 17 Pro (handset 1)");
    expect([...rig.driver.devices.values()].map(({ osVersion }) => osVersion)).toEqual(["26.0", "18.4"]);
  });

  test("stops at maxCreated", async () => {
    const rig = await startPool([], creating({ maxCreated: 2 }));
    const waiters = [1, 2, 3].map(() => watch(rig.acquire({})));
    await settle();
    expect([waiters.map(({ state }) => state), rig.driver.devices.size]).toEqual([["done", "done", "pending"], 2]);
  });

  test("leaves nothing behind when the new simulator will not boot", async () => {
    const rig = await startPool([], creating());
    rig.driver.failing.add("boot own-1");
    await expect(rig.acquire({})).rejects.toThrow("boot own-1 went wrong");
    expect(rig.driver.devices.size).toBe(0);
  });

  test("copies a template, and never hands out the template itself", async () => {
    const rig = await startPool([stopped("golden", { name: "Signed in" })], { pool: { cloneFrom: ["Signed in"] } });
    const sessions = await rig.acquireAll([{ name: "Signed in" }, {}]);
    expect(sessions.map(({ deviceName }) => deviceName).sort()).toEqual([
      "Signed in (handset 1)",
      "Signed in (handset 2)",
    ]);
    expect(rig.driver.log).not.toContain("boot golden");
  });
});

describe("erasing", () => {
  const own = device("own", { owned: true });

  test("gives a request a wiped simulator, and wipes it again afterwards", async () => {
    const rig = await startPool([device("users"), own]);
    expect(await deviceOf(rig.acquire({ sessionId: "s", reset: "erase" }))).toBe("own");
    await rig.release("s");
    await rig.acquire({ reset: "erase" });
    const cycle = ["shutDown own", "erase own", "boot own"];
    expect(rig.driver.log).toEqual([...cycle, ...cycle]);
  });

  test("serves a group whose other request could take the same simulator", async () => {
    const rig = await startPool([own, device("users")]);
    const sessions = await rig.acquireAll([{}, { reset: "erase" }]);
    expect(sessions.map(({ assignedDevice }) => assignedDevice)).toEqual(["users", "own"]);
  });

  test("never touches a simulator that handset did not create", async () => {
    const rig = await startPool([device("users")], { pool: { reset: "erase" } });
    await expect(rig.acquire({ reset: "erase" })).rejects.toThrow("Only simulators that handset created");
    await rig.release((await rig.acquire({})).sessionId);
    await settle();
    expect(rig.driver.log).toEqual([]);
  });

  test("is still owed after a crash or a failure, and nobody gets the device before", async () => {
    const rig = await startPool([own], { pool: { reset: "erase" } });
    await rig.acquire({ sessionId: "s" });
    rig.crash();
    await rig.start();
    rig.driver.failing.add("erase own");
    await rig.release("s");
    await expect(rig.acquire({})).rejects.toThrow("erase own went wrong");
    rig.driver.failing.clear();
    await rig.clock.advance(RETRY_AFTER_MS);
    await rig.acquire({});
    expect(rig.driver.log.filter((entry) => !/^(rest|close)/.test(entry))).toEqual([
      "shutDown own",
      "erase own",
      "erase own",
      "boot own",
    ]);
  });
});

describe("in the background", () => {
  test("the pool keeps devices warm, within the cap", async () => {
    const rig = await startPool(
      [..."abcd"].map((id) => stopped(id)),
      { pool: { warm: [{ count: 2 }], maxRunning: 3 } },
    );
    expect(await rig.status()).toEqual({ a: "idle", b: "idle", c: "stopped", d: "stopped" });
    await rig.acquireAll([{}, {}]);
    await settle();
    expect(await rig.status()).toEqual({ a: "assigned", b: "assigned", c: "idle", d: "stopped" });
  });

  test("it shuts down only what it booted, once idle, also after a restart", async () => {
    const rig = await startPool([device("users"), stopped("ours"), stopped("started")], {
      pool: { idleShutdownMinutes: 1 },
    });
    await rig.pool.devices.start({ deviceId: "started" }, rig.ctx);
    await rig.acquire({ sessionId: "s", deviceId: "ours" });
    await rig.clock.advance(120_000);
    rig.crash();
    await rig.start();
    await rig.release("s");
    await rig.clock.advance(59_000);
    await rig.use({ deviceId: "ours" });
    await rig.clock.advance(59_000);
    expect((await rig.status()).ours).toBe("idle");
    await rig.clock.advance(1000);
    expect(await rig.status()).toEqual({ users: "idle", ours: "stopped", started: "idle" });
  });

  test("an AVD that was booting when the daemon died is still the pool's to shut down", async () => {
    const avd = stopped("Pixel_8", { platform: "android", kind: "emulator" });
    const rig = await startPool([avd], { pool: { idleShutdownMinutes: 1 }, driver: { bootMs: 1000 } });
    watch(rig.acquire({}));
    await settle();
    rig.crash();
    rig.driver.set("emulator-5554", { state: "booted" });
    await rig.start();
    await rig.clock.advance(60_000);
    expect(rig.driver.log).toEqual(["boot Pixel_8", "shutDown emulator-5554"]);
  });

  test("warm devices are spared", async () => {
    const rig = await startPool([stopped("a"), stopped("b")], {
      pool: { warm: [{ count: 1 }], idleShutdownMinutes: 1 },
    });
    await rig.release((await rig.acquire({}).finally(settle)).sessionId);
    await rig.clock.advance(180_000);
    expect(Object.values(await rig.status()).sort()).toEqual(["idle", "stopped"]);
  });
});
