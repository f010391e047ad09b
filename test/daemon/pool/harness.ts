import { setImmediate } from "node:timers/promises";
import { onTestFinished } from "vitest";
import { Pool } from "../../../daemon/pool/pool.js";
import { backgroundContext, sleep, untilAborted, within } from "../../../daemon/runtime/context.js";
import { Events } from "../../../daemon/runtime/events.js";
import { openStore } from "../../../daemon/store/store.js";
import { config, HandsetError } from "../../../protocol/index.js";

export const silent = { debug() {}, info() {}, warn() {}, error() {} };

/** Lets everything happen that needs no time. */
export const settle = () => setImmediate();

/** Time that passes only when a test says so. */
export class ManualClock {
  #monotonic = 0;
  #offset = 1_800_000_000_000;
  timers = new Set<{ at: number; callback(): void }>();

  now = () => this.#monotonic + this.#offset;
  monotonic = () => this.#monotonic;

  after = (ms: number, callback: () => void) => {
    const timer = { at: this.#monotonic + ms, callback };
    this.timers.add(timer);
    return () => void this.timers.delete(timer);
  };

  async advance(ms: number) {
    const end = this.#monotonic + ms;
    for (;;) {
      await settle();
      const [next] = [...this.timers].sort((a, b) => a.at - b.at);
      if (!next || next.at > end) break;
      this.timers.delete(next);
      this.#monotonic = Math.max(this.#monotonic, next.at);
      next.callback();
    }
    this.#monotonic = end;
  }

  /** Moves the time of day alone, as sleep does on Linux and a correction does anywhere. */
  jump(ms: number) {
    this.#offset += ms;
  }

  /** Moves both clocks while no timer runs, as sleep does on macOS. */
  suspend(ms: number) {
    this.#monotonic += ms;
  }
}

export function device(deviceId: string, more = {}) {
  const basics = { platform: "ios", kind: "simulator", name: deviceId, osVersion: "26.0", state: "booted" };
  return { deviceId, ...basics, identity: deviceId, capabilities: ["tap", "readScreen"], ...more };
}

export const stopped = (deviceId: string, more = {}) => device(deviceId, { state: "shutdown", ...more });

/** A driver whose devices, delays and faults a test dictates. */
class ScriptedDriver {
  name = "scripted";
  devices: Map<string, ReturnType<typeof device>>;
  /** What it was asked to do, such as "boot a". */
  log: string[] = [];
  /** Entries of the log that fail. */
  failing = new Set<string>();
  bootMs = 0;
  mute = false;
  models = [];
  mostRunning = 0;
  #report;

  constructor(devices) {
    this.devices = new Map(devices.map((each) => [each.deviceId, each]));
  }

  track(report) {
    this.#report = report;
    this.report();
  }

  report() {
    const devices = [...this.devices.values()];
    this.mostRunning = Math.max(this.mostRunning, devices.filter(({ state }) => state !== "shutdown").length);
    if (!this.mute) this.#report?.(devices);
  }

  set(deviceId: string, changes = {}) {
    this.devices.set(deviceId, { ...(this.devices.get(deviceId) ?? device(deviceId)), ...changes });
    this.report();
  }

  remove(deviceId: string) {
    this.devices.delete(deviceId);
    this.report();
  }

  async #do(what: string) {
    this.log.push(what);
    if (this.failing.has(what)) throw new HandsetError("action_failed", `${what} went wrong.`);
  }

  async refresh(ctx) {
    if (this.failing.has("list")) throw new Error("the listing broke");
    if (this.mute) await untilAborted(new Promise(() => {}), ctx.signal);
    this.report();
  }

  open(deviceId: string) {
    const step = (what: string) => () => this.#do(`${what} ${deviceId}`);
    return { operations: { tap: step("tap") }, probe: step("probe"), rest: step("rest"), close: step("close") };
  }

  async boot(deviceId: string, ctx) {
    await this.#do(`boot ${deviceId}`);
    const before = this.devices.get(deviceId);
    const runningId = before.kind === "emulator" ? "emulator-5554" : deviceId;
    if (runningId !== deviceId) this.devices.delete(deviceId);
    this.set(runningId, { ...before, deviceId: runningId, state: "booting" });
    if (this.bootMs > 0) await sleep(this.bootMs, ctx);
    if (this.devices.has(runningId)) this.set(runningId, { state: "booted" });
    return runningId;
  }

  async shutDown(deviceId: string) {
    await this.#do(`shutDown ${deviceId}`);
    this.set(deviceId, { state: "shutdown" });
  }

  #add(name: string, osVersion: string) {
    const deviceId = `own-${this.log.filter((entry) => /^(create|clone)/.test(entry)).length}`;
    this.set(deviceId, { name, osVersion, state: "shutdown", owned: true });
    return deviceId;
  }

  factory = {
    models: async () => this.models,
    create: (model, name) => this.#do(`create ${name}`).then(() => this.#add(name, model.osVersion)),
    clone: (from, name) => this.#do(`clone ${from}`).then(() => this.#add(name, this.devices.get(from).osVersion)),
    erase: (deviceId) => this.#do(`erase ${deviceId}`),
    delete: (deviceId) => this.#do(`delete ${deviceId}`).then(() => this.remove(deviceId)),
  };

  async stop() {}
}

/** A promise whose outcome can be read without waiting for it. */
export function watch(promise: Promise<unknown>) {
  const watched = { state: "pending", value: undefined, error: undefined };
  promise.then(
    (value) => Object.assign(watched, { state: "done", value }),
    (error) => Object.assign(watched, { state: error.code ?? error.message, error }),
  );
  return watched;
}

/** The pool in this process, on a scripted driver and a manual clock: for rules of time, order and crashes. */
export async function startPool(devices, options = {}) {
  const clock = new ManualClock();
  const driver = new ScriptedDriver(devices);
  Object.assign(driver, options.driver);
  const settings = config.parse({ pool: options.pool ?? {} });
  const ctx = backgroundContext({ clock, log: silent });
  const bounded = (timeoutMs, work) => within(ctx, { timeoutMs }, work);

  const rig = {
    clock,
    driver,
    ctx,
    store: openStore(":memory:", silent),
    events: [],
    pool: undefined as Pool,
    async start() {
      const events = new Events(silent);
      for (const topic of ["lease", "device"] as const) events.on(topic, (event) => rig.events.push(event));
      rig.pool = new Pool({ drivers: [driver], store: rig.store, events, config: settings, clock, log: silent });
      rig.pool.start();
      await settle();
    },
    /** As kill -9: nothing of the old pool runs again, and only what it committed is left. */
    crash() {
      clock.timers.clear();
      driver.track(undefined);
    },
    acquire: (request = {}, { timeoutMs, gone } = {}) =>
      bounded(timeoutMs, (step) => rig.pool.acquire(request, step, gone)),
    acquireAll: (requests, { timeoutMs, gone } = {}) =>
      bounded(timeoutMs, (step) => rig.pool.acquireAll(requests, step, gone)),
    release: (sessionId: string) => rig.pool.release(sessionId, ctx),
    use: (target, work = async (held) => held.info.deviceId, { timeoutMs, ...access } = {}) =>
      bounded(timeoutMs, (step) =>
        rig.pool.use(target, { name: "tap", effect: "changes", needs: [], ...access }, step, work),
      ),
    holders: () => Object.fromEntries(rig.pool.listSessions().sessions.map((s) => [s.sessionId, s.assignedDevice])),
    status: async () =>
      Object.fromEntries((await rig.pool.devices.list({}, ctx)).map((d) => [d.deviceId, d.poolStatus])),
    /** Makes every write fail, or work again. */
    fillDisk: (full = true) => rig.store.pragma(`query_only = ${full}`),
  };
  onTestFinished(() => void rig.store.close());
  await rig.start();
  return rig;
}
