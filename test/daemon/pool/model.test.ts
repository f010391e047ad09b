import fc from "fast-check";
import { expect, test } from "vitest";
import { sleep } from "../../../daemon/runtime/context.js";
import { PROPERTY_RUNS } from "../../faults/run.js";
import { device, settle, startPool, watch } from "./harness.js";

/** Set HANDSET_MODEL_SEED and HANDSET_MODEL_RUNS to explore further. A failure prints its shortest history. */
const runs = {
  seed: Number(process.env.HANDSET_MODEL_SEED ?? 1),
  numRuns: Number(process.env.HANDSET_MODEL_RUNS ?? PROPERTY_RUNS),
};

const PLATFORMS = { a: "ios", b: "ios", c: "android", d: "android" };
const IDS = Object.keys(PLATFORMS);
const reportedDevice = (id: string, more = {}) => device(id, { platform: PLATFORMS[id], ...more });

const deviceId = fc.constantFrom(...IDS);
const want = fc.oneof(
  fc.constant({}),
  fc.record({ platform: fc.constantFrom("ios", "android") }),
  fc.record({ deviceId }),
);
const index = fc.nat(20);
const step = (kind: string, weight: number, fields = {}) => ({
  weight,
  arbitrary: fc.record({ kind: fc.constant(kind), ...fields }),
});
const history = (wanted) =>
  fc.array(
    fc.oneof(
      step("acquire", 6, { wants: fc.tuple(wanted), ttlMs: fc.constantFrom(700, 3000, 20_000) }),
      step("acquire", 2, { wants: fc.array(wanted, { minLength: 2, maxLength: 3 }), ttlMs: fc.constant(3000) }),
      step("release", 4, { index }),
      step("call", 3, { index, ms: fc.constantFrom(0, 300, 2500) }),
      step("cancel", 1, { index }),
      step("wait", 3, { ms: fc.constantFrom(100, 800, 4000) }),
      step("device", 3, { deviceId, change: fc.constantFrom("vanish", "return", "offline", "shutdown", "replace") }),
      step("crash", 1),
    ),
    { maxLength: 60, size: "max" },
  );

const fits = (wanted, id: string) =>
  (wanted.deviceId ?? id) === id && (wanted.platform ?? PLATFORMS[id]) === PLATFORMS[id];

/** The most requests that distinct devices can serve, by trying every way. */
function mostServed([first, ...rest], ids: string[]): number {
  if (!first) return 0;
  const withFirst = ids
    .filter((id) => fits(first, id))
    .map(
      (id) =>
        1 +
        mostServed(
          rest,
          ids.filter((other) => other !== id),
        ),
    );
  return Math.max(mostServed(rest, ids), ...withFirst);
}

/** What clients were told, and what must follow from it. It knows nothing of how the pool works. */
class Model {
  /** Answered leases that are still owed, by session. */
  held = new Map();
  waiting = [];
  /** The session whose call each device is running. */
  acting = new Map();
  faults = [];
  #count = 0;

  constructor(readonly rig) {}

  acquire({ wants, ttlMs }) {
    const requests = wants.map((wanted) => ({ ...wanted, ttlMs, sessionId: `s${++this.#count}` }));
    const connection = new AbortController();
    const waiter = { requests, connection };
    this.waiting.push(waiter);
    const leave = () => {
      this.waiting = this.waiting.filter((other) => other !== waiter);
    };
    const granted = (sessions) => {
      if (!this.waiting.includes(waiter)) this.faults.push("a waiter that had left was served");
      for (const [at, { sessionId, assignedDevice, expiresAt }] of sessions.entries()) {
        if (!fits(requests[at], assignedDevice)) this.faults.push(`${sessionId} got a device it did not ask for`);
        this.held.set(sessionId, { id: assignedDevice, ttlMs, expiresAt, calls: 0 });
      }
      leave();
    };
    this.rig.acquireAll(requests, { gone: connection.signal }).then(granted, (error) => {
      if (!["no_device", "device_not_ready", "cancelled"].includes(error.code)) this.faults.push(error);
      leave();
    });
  }

  #pick(at: number) {
    return [...this.held][at % this.held.size] ?? [];
  }

  release({ index }) {
    const [sessionId] = this.#pick(index);
    if (this.held.delete(sessionId)) watch(this.rig.release(sessionId));
  }

  call({ index, ms }) {
    const [sessionUuid, lease] = this.#pick(index);
    if (!lease) return;
    const work = async ({ info }, ctx) => {
      if (info.deviceId !== lease.id) this.faults.push(`${sessionUuid} moved to ${info.deviceId}`);
      if (this.acting.has(lease.id)) this.faults.push(`two calls ran at once on ${lease.id}`);
      this.acting.set(lease.id, sessionUuid);
      await sleep(ms, ctx).finally(() => this.acting.delete(lease.id));
    };
    const done = () => Object.assign(lease, { calls: lease.calls - 1, expiresAt: this.rig.clock.now() + lease.ttlMs });
    lease.calls++;
    this.rig.use({ sessionUuid }, work).then(done, done);
  }

  cancel({ index }) {
    this.waiting.splice(index % this.waiting.length, 1)[0]?.connection.abort();
  }

  wait({ ms }) {
    return this.rig.clock.advance(ms);
  }

  device({ deviceId, change }) {
    const { driver } = this.rig;
    const before = driver.devices.get(deviceId) ?? reportedDevice(deviceId);
    if (change !== "return" && change !== "offline") {
      for (const [sessionId, { id }] of this.held) if (id === deviceId) this.held.delete(sessionId);
    }
    if (change === "vanish") return driver.remove(deviceId);
    const state = { offline: "offline", shutdown: "shutdown" }[change] ?? "booted";
    driver.set(deviceId, {
      ...before,
      state,
      identity: change === "replace" ? `new${++this.#count}` : before.identity,
    });
  }

  async crash() {
    const { rig } = this;
    rig.crash();
    this.waiting = [];
    this.acting.clear();
    for (const each of rig.driver.devices.values()) if (each.state === "booting") each.state = "booted";
    await rig.start();
    for (const [sessionId, lease] of this.held) {
      // A crash may cost a tenth of the lease's time, and the last second of a running call.
      const expiresAt = rig.pool.findSession(sessionId)?.expiresAt ?? rig.clock.now();
      const owed = lease.calls > 0 ? rig.clock.now() + lease.ttlMs : lease.expiresAt;
      expect(expiresAt).toBeGreaterThanOrEqual(owed - lease.ttlMs / 10 - (lease.calls > 0 ? 1000 : 0));
      this.held.set(sessionId, { ...lease, calls: 0, expiresAt });
    }
  }

  /** No answered lease is lost or outstays its time, and no device has two holders, in memory or on disk. */
  checkLeases() {
    for (const [sessionId, { calls, expiresAt }] of this.held) {
      if (calls === 0 && expiresAt <= this.rig.clock.now()) this.held.delete(sessionId);
    }
    const owed = Object.fromEntries([...this.held].map(([sessionId, { id }]) => [sessionId, id]));
    const stored = this.rig.store.prepare("SELECT session_id, device_id FROM leases").raw().all();
    expect(this.faults).toEqual([]);
    expect(this.rig.holders()).toEqual(owed);
    expect(Object.fromEntries(stored)).toEqual(owed);
    expect(new Set(Object.values(owed)).size).toBe(this.held.size);
    const line = this.waiting.flatMap(({ requests }) => requests.map(({ sessionId }) => sessionId));
    expect(this.rig.pool.listSessions().waiting.map(({ sessionId }) => sessionId)).toEqual(line);
  }

  /** Nobody waits beside free devices that would do, unless an earlier group could use them. */
  checkNobodyIdles() {
    const taken = new Set([...this.held.values()].map(({ id }) => id));
    let free = IDS.filter((id) => this.rig.driver.devices.get(id)?.state === "booted" && !taken.has(id));
    for (const { requests } of this.waiting) {
      expect(mostServed(requests, free)).toBeLessThan(requests.length);
      free = free.filter((id) => !requests.some((request) => fits(request, id)));
    }
  }

  /** A single request is never passed by a later one that got a device it could have used. */
  checkOrder(events) {
    const line = [];
    for (const { event, sessionId, deviceId } of events) {
      if (event === "queued") line.push(sessionId);
      if (event !== "granted") continue;
      const ahead = line.includes(sessionId) ? line.slice(0, line.indexOf(sessionId)) : line;
      const passed = this.waiting.filter(
        ({ requests: [only, more] }) => !more && ahead.includes(only.sessionId) && fits(only, deviceId),
      );
      expect(passed).toEqual([]);
    }
  }

  /** With every device back and holders leaving, all who wait are served, and then every device can be leased. */
  async finish() {
    const { rig } = this;
    for (const id of IDS) if (rig.driver.devices.get(id)?.state === "offline") rig.driver.set(id, { state: "booted" });
    for (let round = 0; round < 200 && this.waiting.length + this.held.size > 0; round++) {
      while (this.held.size > 0) this.release({ index: 0 });
      await rig.clock.advance(600);
      this.checkLeases();
    }
    expect(this.waiting).toEqual([]);
    await rig.clock.advance(2000);
    for (const id of IDS) rig.driver.set(id, reportedDevice(id));
    const calls = IDS.map((id) => watch(rig.use({ sessionUuid: `last-${id}`, deviceId: id })));
    await rig.clock.advance(2000);
    expect(calls.map(({ value }) => value)).toEqual(IDS);
    await rig.pool.stop();
    expect(rig.clock.timers.size).toBe(0);
  }
}

test(
  "through any history there are never two holders, no device is stuck and no waiter starves",
  async () => {
    const property = fc.asyncProperty(history(want), async (steps) => {
      const rig = await startPool(
        IDS.map((id) => reportedDevice(id)),
        { pool: { boot: false } },
      );
      const model = new Model(rig);
      for (const next of steps) {
        await model[next.kind](next);
        await settle();
        model.checkLeases();
        model.checkNobodyIdles();
        model.checkOrder(rig.events);
      }
      await model.finish();
    });
    await fc.assert(property, runs);
  },
  runs.numRuns * 2000,
);

test(
  "the same holds while the pool boots, erases, warms and shuts down devices under a cap",
  async () => {
    const options = fc.record({
      maxRunning: fc.integer({ min: 1, max: 4 }),
      reset: fc.constantFrom("none", "erase"),
      warm: fc.constantFrom([], [{ count: 1, platform: "ios" }]),
      idleShutdownMinutes: fc.constantFrom(undefined, 0.05),
    });
    const maybeErased = fc.tuple(want, fc.constantFrom({}, {}, { reset: "erase" })).map(([a, b]) => ({ ...a, ...b }));
    const property = fc.asyncProperty(history(maybeErased), options, async (steps, pool) => {
      const devices = IDS.map((id) => reportedDevice(id, { state: "shutdown", owned: PLATFORMS[id] === "ios" }));
      const rig = await startPool(devices, { pool, driver: { bootMs: 500 } });
      const model = new Model(rig);
      // A device that comes up by other means is not the pool's to shut down, and may rightly fill the cap.
      for (const next of steps.filter(({ change }) => !change || change === "shutdown")) {
        await model[next.kind](next);
        await settle();
        model.checkLeases();
      }
      expect(rig.driver.mostRunning).toBeLessThanOrEqual(pool.maxRunning);
      expect(rig.driver.log.filter((entry) => /^erase [cd]/.test(entry))).toEqual([]);
      await model.finish();
    });
    await fc.assert(property, runs);
  },
  runs.numRuns * 2000,
);
