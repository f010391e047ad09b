import { describe, expect, test } from "vitest";
import { MAX_QUEUED_CALLS } from "../../../daemon/pool/devices/entry.js";
import { STOP_GRACE_MS } from "../../../daemon/pool/leases/calls.js";
import { sleep } from "../../../daemon/runtime/context.js";
import { HandsetError } from "../../../protocol/index.js";
import { device, settle, startPool, watch } from "./harness.js";

const s = { sessionUuid: "s" };
const untilCancelled = (_held, ctx) => sleep(1e9, ctx);
const forEver = () => new Promise(() => {});

describe("a device's queue", () => {
  test("keeps the order of calls that waited for an implicit lease, and of those that follow", async () => {
    const rig = await startPool([device("a")]);
    await rig.acquire({ sessionId: "holder" });
    const order = [];
    const call = (number) => rig.use(s, async () => order.push(number));
    await Promise.all([call(1), call(2), rig.release("holder"), call(3)]);
    expect(order).toEqual([1, 2, 3]);
  });

  test("answers a timeout at once, but starts the next call only when the work has stopped", async () => {
    const rig = await startPool([device("a")]);
    const slow = watch(rig.use(s, () => sleep(1000, rig.ctx), { timeoutMs: 100 }));
    const next = watch(rig.use(s));
    await rig.clock.advance(999);
    expect([slow.state, next.state]).toEqual(["timeout", "pending"]);
    await rig.clock.advance(1);
    expect(next.state).toBe("done");
  });

  test("does not wait for ever on work that ignores its cancellation", async () => {
    const rig = await startPool([device("a")]);
    watch(rig.use(s, forEver, { timeoutMs: 100 }));
    const next = watch(rig.use(s));
    await rig.clock.advance(100 + STOP_GRACE_MS);
    expect(next.state).toBe("done");
    expect(rig.driver.log).toContain("probe a");
  });

  test("never runs a call that timed out while it waited, and is bounded", async () => {
    const rig = await startPool([device("a")]);
    let ran = 0;
    watch(rig.use(s, (_held, ctx) => sleep(1000, ctx)));
    for (let count = 0; count < MAX_QUEUED_CALLS; count++) watch(rig.use(s, async () => ran++, { timeoutMs: 10 }));
    await expect(rig.use(s)).rejects.toMatchObject({ code: "overloaded" });
    await rig.clock.advance(1000);
    await rig.use(s);
    expect(ran).toBe(0);
  });

  test("a concurrent call may make queued calls", async () => {
    const rig = await startPool([device("a")]);
    expect(await rig.use(s, () => rig.use(s), { concurrent: true })).toBe("a");
  });

  test("a caller's disconnection does not cancel a running action", async () => {
    const rig = await startPool([device("a")]);
    const connection = new AbortController();
    const call = watch(rig.use(s, (_held, ctx) => sleep(100, ctx), { callerGone: connection.signal }));
    connection.abort();
    await rig.clock.advance(100);
    expect(call.state).toBe("done");
  });
});

describe("a release", () => {
  test("cancels the session's calls and undoes its work before the next holder's first call", async () => {
    const rig = await startPool([device("a")]);
    const { log } = rig.driver;
    await rig.use(s, async ({ tenancy }) => {
      tenancy.defer(async () => void log.push("undo first"));
      tenancy.defer(() => Promise.reject(new Error("a cleanup that fails")));
      tenancy.defer(async () => void log.push("withdrawn"))();
      tenancy.defer((ctx) => sleep(500, ctx).then(() => void log.push("undo last")));
    });
    const windDown = (held, ctx) =>
      untilCancelled(held, ctx).finally(() => sleep(200, rig.ctx).then(() => log.push("stream ended")));
    const old = [
      watch(rig.use(s, windDown, { concurrent: true })),
      watch(rig.use(s, untilCancelled)),
      watch(rig.use(s, async () => log.push("queued"))),
    ];
    watch(rig.use({ sessionUuid: "next" }, async () => log.push("next")));
    watch(rig.use({ sessionUuid: "next" }, async () => log.push("next"), { concurrent: true }));
    await settle();
    watch(rig.release("s"));
    await rig.clock.advance(700);
    expect(old.map(({ state }) => state)).toEqual(Array(3).fill("session_ended"));
    expect(log).toEqual(["stream ended", "undo last", "undo first", "rest a", "next", "next"]);
  });

  test("is not held up for ever by a cleanup that hangs", async () => {
    const rig = await startPool([device("a")]);
    await rig.use(s, async ({ tenancy }) => tenancy.defer(forEver));
    const [release, next] = [watch(rig.release("s")), watch(rig.use({ sessionUuid: "next" }))];
    await rig.clock.advance(20_000);
    expect([release.state, next.state]).toEqual(["done", "done"]);
  });
});

describe("without a session", () => {
  test("a watcher outlasts every lease, and ends with the device", async () => {
    const rig = await startPool([device("a")]);
    const watcher = watch(rig.use({}, untilCancelled, { effect: "reads", concurrent: true }));
    await rig.use(s);
    await rig.release("s");
    await rig.use(s);
    expect(watcher.state).toBe("pending");
    rig.driver.remove("a");
    await settle();
    expect(watcher.state).toBe("device_lost");
  });

  test("a new lease lets the running action finish, and refuses the queued and the lasting ones", async () => {
    const rig = await startPool([device("a")]);
    const calls = [
      watch(rig.use({}, (_held, ctx) => sleep(100, ctx))),
      watch(rig.use({})),
      watch(rig.use({}, untilCancelled, { concurrent: true })),
      watch(rig.use(s)),
    ];
    await rig.clock.advance(100);
    expect(calls.map(({ state }) => state)).toEqual(["done", "device_busy", "device_busy", "done"]);
  });

  test("a reader shares the device with its holder, but not the holder's tenancy", async () => {
    const rig = await startPool([device("a")]);
    const holder = await rig.use(s, async (held) => held);
    const reader = await rig.use({}, async (held) => held, { effect: "reads" });
    expect(reader.device).toBe(holder.device);
    expect(reader.tenancy).not.toBe(holder.tenancy);
    expect(reader.session).toBeUndefined();
  });

  test("what cannot be undone needs its device named", async () => {
    const rig = await startPool([device("a")]);
    await expect(rig.use({}, undefined, { effect: "destroys" })).rejects.toMatchObject({ code: "invalid_params" });
    expect(await rig.use({ deviceId: "a" }, undefined, { effect: "destroys" })).toBe("a");
  });
});

describe("quarantine", () => {
  const failThrice = async (rig, code = "action_failed") => {
    for (let count = 0; count < 3; count++) {
      await rig.use({ deviceId: "a" }, () => Promise.reject(new HandsetError(code, "no"))).catch(() => {});
    }
    await settle();
  };

  test("keeps a failing device from new leases until a probe succeeds", async () => {
    const rig = await startPool([device("a")]);
    rig.driver.failing.add("probe a");
    await failThrice(rig);
    expect(await rig.pool.devices.list({}, rig.ctx)).toMatchObject([
      { poolStatus: "error", problem: expect.stringContaining("Quarantined") },
    ]);
    const waiter = watch(rig.acquire({}));
    await rig.clock.advance(120_000);
    expect(waiter.state).toBe("pending");
    rig.driver.failing.clear();
    await rig.clock.advance(30_000);
    expect(waiter.value.assignedDevice).toBe("a");
  });

  test("spares a device that answers its probe, and never counts a caller's own mistakes", async () => {
    const rig = await startPool([device("a")]);
    await failThrice(rig, "element_not_found");
    expect(rig.driver.log).toEqual([]);
    await failThrice(rig);
    expect([rig.driver.log, await rig.status()]).toEqual([["probe a"], { a: "idle" }]);
  });
});

test("stopping undoes every tenancy's work, keeps the leases and leaves no timer", async () => {
  const rig = await startPool([device("a")]);
  await rig.use(s, async ({ tenancy }) => tenancy.defer(async () => void rig.driver.log.push("undo")));
  await rig.pool.stop();
  expect(rig.driver.log).toEqual(["undo", "rest a", "close a"]);
  expect(rig.clock.timers.size).toBe(0);
  await rig.start();
  expect(rig.holders()).toEqual({ s: "a" });
});
