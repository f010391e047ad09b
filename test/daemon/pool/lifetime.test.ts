import { describe, expect, test } from "vitest";
import { RETURN_GRACE_MS } from "../../../daemon/pool/allocator.js";
import { WAKE_GRACE_MS } from "../../../daemon/pool/leases/leases.js";
import { sleep } from "../../../daemon/runtime/context.js";
import { leaseQueries, MAX_ENDED_SESSIONS } from "../../../daemon/store/leases.js";
import { device, settle, startPool, watch } from "./harness.js";

const s = { sessionUuid: "s" };
const HOUR = 3_600_000;

async function leased(ttlMs?: number) {
  const rig = await startPool([device("a"), device("b")]);
  await rig.acquire({ sessionId: "s", ttlMs });
  return rig;
}

describe("expiry", () => {
  test("counts from the last use, and wakes the next in line", async () => {
    const rig = await leased(1000);
    const next = watch(rig.acquire({ deviceId: "a" }));
    await rig.clock.advance(900);
    await rig.use(s);
    await rig.clock.advance(900);
    rig.pool.heartbeat("s");
    await rig.clock.advance(999);
    expect(next.state).toBe("pending");
    await rig.clock.advance(1);
    expect(next.state).toBe("done");
  });

  test("refuses the id, also after a crash, until it is released or acquired again", async () => {
    const rig = await leased(1000);
    await rig.acquire({ sessionId: "t", ttlMs: 1000 });
    await rig.clock.advance(1000);
    rig.crash();
    await rig.start();
    for (const sessionUuid of ["s", "t"])
      await expect(rig.use({ sessionUuid })).rejects.toMatchObject({ code: "session_ended" });
    await rig.release("s");
    await rig.acquire({ sessionId: "t" });
    await rig.release("t");
    expect([await rig.use(s), await rig.use({ sessionUuid: "t" })]).toEqual(["a", "b"]);
  });

  test.each([false, true])("never happens under a running call (concurrent: %s)", async (concurrent) => {
    const rig = await leased(100);
    const call = watch(rig.use(s, (_held, ctx) => sleep(5050, ctx), { concurrent }));
    await rig.clock.advance(5149);
    expect([call.state, rig.holders()]).toEqual(["done", { s: "a" }]);
    await rig.clock.advance(1);
    expect(rig.holders()).toEqual({});
  });

  test("only so many ended sessions are remembered", async () => {
    const { store } = await startPool([]);
    const queries = leaseQueries(store);
    for (let count = 0; count < MAX_ENDED_SESSIONS + 5; count++)
      queries.end(`s${count}`, { code: "session_ended", message: "" });
    expect(store.prepare("SELECT count(*) FROM ended_sessions").pluck().get()).toBe(MAX_ENDED_SESSIONS);
    expect([queries.ending("s4"), queries.ending("s5")?.code]).toEqual([undefined, "session_ended"]);
  });
});

describe("when the clock jumps", () => {
  test.each(["jump", "suspend"])(
    "forward (%s), a live holder can renew and a dead one is soon collected",
    async (how) => {
      const rig = await leased();
      await rig.acquire({ sessionId: "dead" });
      rig.clock[how](8 * HOUR);
      await rig.clock.advance(2000);
      expect(await rig.use(s)).toBe("a");
      await rig.clock.advance(WAKE_GRACE_MS);
      expect(rig.holders()).toEqual({ s: "a" });
    },
  );

  test("back, a lease lasts no longer than it was given", async () => {
    const rig = await leased(10_000);
    rig.clock.jump(-8 * HOUR);
    await rig.clock.advance(9999);
    expect(rig.holders()).toEqual({ s: "a" });
    await rig.clock.advance(1);
    expect(rig.holders()).toEqual({});
  });
});

describe("a leased device", () => {
  test("that goes offline fails calls at once, and is still held when it returns", async () => {
    const rig = await leased();
    rig.driver.set("a", { state: "offline", identity: undefined, capabilities: [] });
    await expect(rig.use(s, undefined, { needs: ["tap"] })).rejects.toMatchObject({ code: "device_not_ready" });
    rig.driver.set("a", device("a"));
    expect(await rig.use(s)).toBe("a");
  });

  test("that is rebooting is waited for, however short the lease", async () => {
    const rig = await leased(100);
    rig.driver.set("a", { state: "booting" });
    const call = watch(rig.use(s));
    await rig.clock.advance(5000);
    rig.driver.set("a", { state: "booted" });
    await settle();
    expect(call.value).toBe("a");
  });

  test.each([
    ["vanishes", (driver) => driver.remove("a")],
    ["shuts down", (driver) => driver.set("a", { state: "shutdown" })],
    ["turns out to be another", (driver) => driver.set("a", { identity: "other" })],
  ])("that %s is lost for good, with the daemon up or down", async (_what, happen) => {
    for (const down of [false, true]) {
      const rig = await leased();
      if (down) rig.crash();
      const running = down ? undefined : watch(rig.use(s, (_held, ctx) => sleep(HOUR, ctx)));
      happen(rig.driver);
      if (down) await rig.start();
      const call = running ?? watch(rig.use(s));
      await rig.clock.advance(RETURN_GRACE_MS);
      expect(call.state).toBe("device_lost");
      rig.driver.set("a", device("a"));
      await expect(rig.use(s)).rejects.toMatchObject({ code: "device_lost" });
      expect((await rig.acquire({ deviceId: "a" })).assignedDevice).toBe("a");
    }
  });
});

describe("after a crash", () => {
  test("a lease holds its device even when the driver reports late, and empty at first", async () => {
    const rig = await leased();
    rig.crash();
    rig.driver.mute = true;
    rig.driver.devices.clear();
    await rig.start();
    const call = watch(rig.use(s));
    await rig.clock.advance(12_000);
    rig.driver.mute = false;
    rig.driver.report();
    await rig.clock.advance(RETURN_GRACE_MS - 1);
    rig.driver.set("a");
    await rig.clock.advance(RETURN_GRACE_MS);
    expect([call.value, rig.holders()]).toEqual(["a", { s: "a" }]);
  });

  test("a lease whose driver cannot list is kept, and its calls say why they fail", async () => {
    const rig = await leased();
    rig.crash();
    Object.assign(rig.driver, { mute: true, failing: new Set(["list"]) });
    await rig.start();
    const call = watch(rig.use(s));
    await rig.clock.advance(60_000);
    expect([call.state, rig.holders()]).toEqual(["device_not_ready", { s: "a" }]);
  });

  test("the driver undoes a holder's changes, whether the lease is then released or had expired", async () => {
    const rig = await leased();
    await rig.acquire({ sessionId: "short", ttlMs: 100 });
    rig.crash();
    await rig.clock.advance(100);
    await rig.start();
    await rig.release("s");
    expect(rig.driver.log).toEqual(["rest b", "rest a"]);
  });

  test("renewals are there, though they cost no commit each", async () => {
    const rig = await leased();
    const changes = () => rig.store.prepare("SELECT total_changes()").pluck().get();
    await rig.clock.advance(5500);
    const before = changes();
    for (let count = 0; count < 100; count++) await rig.use(s);
    await rig.clock.advance(1000);
    expect(changes() - before).toBe(1);
    const session = rig.pool.sessionInfo("s");
    rig.crash();
    await rig.start();
    expect(rig.pool.sessionInfo("s")).toEqual(session);
  });

  test("a short lease has lost at most a tenth of its time", async () => {
    const rig = await leased(500);
    await rig.clock.advance(400);
    const { expiresAt } = rig.pool.heartbeat("s");
    rig.crash();
    await rig.start();
    expect(rig.pool.sessionInfo("s").expiresAt).toBeGreaterThanOrEqual(expiresAt - 50);
  });
});

describe("when the disk refuses writes", () => {
  test("a grant and a release fail, and change nothing", async () => {
    const rig = await leased();
    rig.fillDisk();
    await expect(rig.acquire({ sessionId: "t" })).rejects.toMatchObject({ code: "storage_failed" });
    await expect(rig.release("s")).rejects.toMatchObject({ code: "storage_failed" });
    expect([await rig.use(s), rig.holders()]).toEqual(["a", { s: "a" }]);
    rig.fillDisk(false);
    expect((await rig.acquire({ sessionId: "t" })).assignedDevice).toBe("b");
  });

  test("an expiry is written once there is room, ahead of the next grant", async () => {
    const rig = await leased(100);
    const waiter = watch(rig.acquire({ deviceId: "a" }));
    rig.fillDisk();
    await rig.clock.advance(100);
    expect(waiter.state).toBe("storage_failed");
    rig.fillDisk(false);
    await rig.acquire({ sessionId: "t", deviceId: "a" });
    rig.crash();
    await rig.start();
    await settle();
    expect(rig.holders()).toEqual({ t: "a" });
    await expect(rig.use(s)).rejects.toMatchObject({ code: "session_ended" });
  });
});
