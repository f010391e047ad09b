import { describe, expect, test } from "vitest";
import { MAX_WAITERS } from "../../../daemon/pool/line/waiters.js";
import { device, settle, startPool, watch } from "./harness.js";

const android = (id: string, more = {}) => device(id, { platform: "android", kind: "emulator", ...more });

describe("the waiting line", () => {
  test("serves in order of arrival, with no time passing", async () => {
    const rig = await startPool([device("a")]);
    await rig.acquire({ sessionId: "0" });
    for (const sessionId of ["1", "2", "3"]) watch(rig.acquire({ sessionId }));
    for (const [leaving, next] of ["01", "12", "23"]) {
      await rig.release(leaving);
      expect(rig.holders()).toEqual({ [next]: "a" });
    }
  });

  test("a waiter that cannot use the freed device holds up nobody", async () => {
    const rig = await startPool([device("a"), android("b")]);
    await rig.acquireAll([{ sessionId: "x", deviceId: "a" }, { sessionId: "y" }]);
    watch(rig.acquire({ sessionId: "ios", platform: "ios" }));
    watch(rig.acquire({ sessionId: "android", platform: "android" }));
    await rig.release("y");
    expect(rig.holders()).toEqual({ x: "a", android: "b" });
  });

  test("one that timed out, disconnected or was released never gets the device", async () => {
    const rig = await startPool([device("a")]);
    await rig.acquire({ sessionId: "holder" });
    const connection = new AbortController();
    const waiters = [
      watch(rig.acquire({}, { timeoutMs: 100 })),
      watch(rig.acquire({}, { gone: connection.signal })),
      watch(rig.acquire({ sessionId: "released" })),
    ];
    connection.abort();
    await rig.release("released");
    await rig.clock.advance(100);
    await rig.release("holder");
    expect(waiters.map(({ state }) => state)).toEqual(["timeout", "cancelled", "session_ended"]);
    expect(rig.holders()).toEqual({});
    expect(rig.events.filter(({ event }) => event === "abandoned")).toHaveLength(3);
  });

  test("a retry with the same id shares its place, and keeps it when the first try gives up", async () => {
    const rig = await startPool([device("a")]);
    await rig.acquire({ sessionId: "holder" });
    watch(rig.acquire({ sessionId: "s" }, { timeoutMs: 100 }));
    watch(rig.acquire({ sessionId: "later" }));
    watch(rig.acquire({ sessionId: "s" }));
    await rig.clock.advance(100);
    await rig.release("holder");
    expect(rig.holders()).toEqual({ s: "a" });
  });

  test("a waiter is served by a device that arrives, and refused when the last that fits leaves", async () => {
    const rig = await startPool([device("a")]);
    await rig.acquire({});
    const [first, second] = [watch(rig.acquire({})), watch(rig.acquire({ deviceId: "a" }))];
    rig.driver.set("b");
    rig.driver.remove("a");
    await settle();
    expect(first.value.assignedDevice).toBe("b");
    expect(second.state).toBe("no_device");
  });

  test("is bounded", async () => {
    const rig = await startPool([device("a"), android("b")]);
    await rig.acquire({ platform: "ios" });
    for (let count = 0; count < MAX_WAITERS; count++) watch(rig.acquire({ platform: "ios" }));
    await expect(rig.acquire({ platform: "ios" })).rejects.toMatchObject({ code: "overloaded" });
    expect((await rig.acquire({ platform: "android" })).assignedDevice).toBe("b");
  });

  test("is answered at shutdown, and a release then grants nothing", async () => {
    const rig = await startPool([device("a")]);
    await rig.acquire({ sessionId: "holder" });
    const waiter = watch(rig.acquire({}));
    rig.pool.drain();
    expect(await rig.use({ sessionUuid: "holder" })).toBe("a");
    await rig.release("holder");
    expect([waiter.state, rig.holders()]).toEqual(["shutting_down", {}]);
  });
});

describe("several devices at once", () => {
  test("a request for any device leaves the only fitting one to its neighbour", async () => {
    const rig = await startPool([device("a"), android("b")]);
    const sessions = await rig.acquireAll([{}, { platform: "ios" }]);
    expect(sessions.map(({ assignedDevice }) => assignedDevice)).toEqual(["b", "a"]);
  });

  test("later single requests cannot starve it", async () => {
    const rig = await startPool([device("a"), device("b")]);
    await rig.acquireAll([{ sessionId: "x" }, { sessionId: "y" }]);
    const group = watch(rig.acquireAll([{}, {}]));
    const single = watch(rig.acquire({}));
    await rig.release("x");
    expect(Object.keys(rig.holders())).toEqual(["y"]);
    await rig.release("y");
    await settle();
    expect([group.state, single.state]).toEqual(["done", "pending"]);
  });

  test("what was kept for it goes to the next when it gives up", async () => {
    const rig = await startPool([device("a"), device("b")]);
    await rig.acquire({ sessionId: "x" });
    watch(rig.acquireAll([{}, {}], { timeoutMs: 100 }));
    watch(rig.acquire({ sessionId: "single" }));
    await rig.clock.advance(100);
    expect(rig.holders()).toEqual({ x: "a", single: "b" });
  });

  test("more than the pool has fails at once and holds nothing", async () => {
    const rig = await startPool([device("a"), device("b")]);
    await expect(rig.acquireAll([{}, {}, {}])).rejects.toMatchObject({ code: "no_device" });
    await expect(rig.acquireAll([{ deviceId: "a" }, { deviceId: "a" }])).rejects.toMatchObject({ code: "no_device" });
    await expect(rig.acquireAll([{ sessionId: "s" }, { sessionId: "s" }])).rejects.toMatchObject({
      code: "invalid_params",
    });
    expect(await rig.acquireAll([{}, {}])).toHaveLength(2);
  });
});

describe("what is handed out", () => {
  const phone = device("00008110", { kind: "iphone", name: "Test iPhone", model: "iPhone 17 Pro" });

  test("a phone only by its id or its own name", async () => {
    const rig = await startPool([phone]);
    for (const request of [{}, { platform: "ios" }, { name: "17pro" }]) {
      await expect(rig.acquire(request)).rejects.toMatchObject({
        code: "no_device",
        message: expect.stringContaining("pool.phones"),
      });
    }
    await rig.acquire({ sessionId: "s", name: "test iphone" });
    await rig.release("s");
    expect(await rig.use({ sessionUuid: "s", deviceId: "00008110" })).toBe("00008110");
  });

  test.each([[true], [["00008110"]], [["Test iPhone"]]])("a phone like any other with phones: %j", async (phones) => {
    const rig = await startPool([phone], { pool: { phones } });
    expect((await rig.acquire({})).assignedDevice).toBe("00008110");
  });

  test("an implicit lease takes a device that can do the call, and none when there is none", async () => {
    const rig = await startPool([device("a", { capabilities: ["readScreen"] }), device("b")]);
    await expect(rig.use({ sessionUuid: "s" }, undefined, { needs: ["pinch"] })).rejects.toMatchObject({
      code: "unsupported",
    });
    expect(rig.holders()).toEqual({});
    expect(await rig.use({ sessionUuid: "s" }, undefined, { needs: ["tap"] })).toBe("b");
  });

  test("an unauthorized device is an error that says why", async () => {
    const rig = await startPool([android("a", { state: "unauthorized", problem: "Accept the prompt." })]);
    await expect(rig.acquire({ deviceId: "a" })).rejects.toThrow("Accept the prompt.");
    expect(await rig.pool.devices.stats(rig.ctx)).toEqual({ total: 1, idle: 0, assigned: 0, error: 1 });
  });

  test("a listing that fails evicts nothing, and is reported", async () => {
    const rig = await startPool([device("a")]);
    await rig.acquire({ sessionId: "s" });
    rig.driver.failing.add("list");
    expect((await rig.pool.devices.refresh(rig.ctx)).problems).toEqual([expect.stringContaining("the listing broke")]);
    expect(await rig.use({ sessionUuid: "s" })).toBe("a");
  });

  test("a request that beats the first listing waits for it", async () => {
    const rig = await startPool([device("a")], { driver: { mute: true } });
    const [byName, sessionless] = [
      watch(rig.acquire({ name: "A" })),
      watch(rig.use({}, undefined, { effect: "reads" })),
    ];
    await rig.clock.advance(3000);
    rig.driver.mute = false;
    rig.driver.report();
    await settle();
    expect([byName.value.assignedDevice, sessionless.value]).toEqual(["a", "a"]);
  });

  test("when the first listing fails, the refusal quotes it", async () => {
    const rig = await startPool([], { driver: { mute: true, failing: new Set(["list"]) } });
    const waiter = watch(rig.acquire({}));
    await rig.clock.advance(2000);
    expect(waiter.error).toMatchObject({ code: "no_device", message: expect.stringContaining("the listing broke") });
  });
});
