import { randomBytes } from "node:crypto";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, expect, it, onTestFinished } from "vitest";
import { SUBJECTS } from "../../../protocol/farm-subjects.js";
import { bugsLogged, holders, waiters } from "../../faults/run.js";
import { connectBare } from "../../rig/farm/bare-user.js";
import { ownFarm, startFarm } from "../../rig/farm/index.js";
import { acquire, release, releaseAll, tap, tapsOn, wait } from "../../rig/farm/leases.js";
import { startRelay } from "../../rig/farm/relay.js";
import { describeWith } from "../../rig/needs.js";

const failure = (call: Promise<unknown>) =>
  call.then(
    (result) => ({ result }),
    ({ code, message }) => ({ code, message }),
  );
const statesOf = async (daemon, worker: string) =>
  (await daemon.call("farm/status")).workers.filter(({ name }) => name === worker).map(({ state }) => state);

/** Stops a daemon's process until the function that it gives is called. */
function freeze({ pid }) {
  let isFrozen = process.kill(pid, "SIGSTOP");
  const thaw = () => {
    if (isFrozen) process.kill(pid, "SIGCONT");
    isFrozen = false;
  };
  onTestFinished(thaw);
  return thaw;
}

describeWith(["nats-server"], "a farm's faults that pass within the grace", () => {
  let farm;
  let ada;
  let bob;
  let mac;
  const android = { deviceId: "mac/virtual-1" };
  const ios = { deviceId: "mac/virtual-2" };
  beforeAll(async () => {
    const workers = { mac: { virtual: 3, farm: { graceSeconds: 90 } } };
    farm = await startFarm({ nodes: 3, workers, users: { ada: {}, bob: {} } });
    ({ ada, bob, mac } = farm);
  });
  afterAll(() => farm?.stop());
  afterEach(async () => {
    await mac.call("virtual/restore", { deviceId: "virtual-1" });
    await releaseAll(ada, bob);
    await tapsOn(mac);
    expect([ada, bob, mac].flatMap(bugsLogged)).toEqual([]);
  });

  /** Three wait for one device. The function that it gives checks that they are served in their order. */
  async function formLine() {
    let held = [bob, await acquire(bob, ios)];
    const line = [];
    for (const [index, daemon] of [ada, bob, ada].entries())
      line.push([daemon, await wait(daemon, { sessionId: `w${index}`, ...ios })]);
    return async () => {
      await expect.poll(async () => (await waiters(mac)).map((id) => id.split("@")[0])).toEqual(["ada", "bob"]);
      for (const [daemon, { lease }] of line) {
        await release(...held);
        held = [daemon, await lease];
      }
    };
  }

  /** Resolves once the device has a tap that it does not answer. */
  async function hangOn(send: () => Promise<unknown>) {
    await mac.call("virtual/inject", { deviceId: "virtual-1", fault: { type: "hang", operation: "tap" } });
    const outcome = failure(send());
    const asked = async () => (await mac.call("virtual/received", { deviceId: "virtual-1" })).operations.tap;
    await expect.poll(asked).toBe(1);
    return { outcome };
  }

  it("loses and repeats nothing when each node of three is killed in turn, under load", async () => {
    const serveLine = await formLine();
    await acquire(ada, { sessionId: "taps", ...android });
    await acquire(bob, { sessionId: "files", deviceId: "mac/virtual-3" });
    const [sent, received] = [[], []];
    let copies = 0;
    let isOver = false;
    async function tapOn() {
      while (!isOver) {
        const burst = [0, 1, 2, 3].map((index) => sent.length + index);
        sent.push(...burst);
        for (const result of await Promise.all(burst.map((number) => tap(ada, "taps", number))))
          expect(result.success).toBe(true);
        received.push(...(await tapsOn(mac)));
      }
    }
    async function copy() {
      const [source, destination] = ["out.bin", "back.bin"].map((name) => join(bob.folder, name));
      const file = { sessionUuid: "files", appId: "dev.handset.sample", path: "copy.bin", overwrite: true };
      for (; !isOver; copies++) {
        const bytes = randomBytes(3_000_000);
        writeFileSync(source, bytes);
        await bob.tool("pushFile", { ...file, source });
        await bob.tool("pullFile", { ...file, destination });
        expect(readFileSync(destination).equals(bytes)).toBe(true);
      }
    }
    async function killEach() {
      for (const server of farm.nats.servers) {
        await server.kill();
        const before = [sent.length, copies];
        await expect.poll(() => isOver || (sent.length > before[0] + 8 && copies > before[1] + 1)).toBe(true);
        await server.start();
      }
    }
    const stop = () => {
      isOver = true;
    };
    await Promise.all([tapOn(), copy(), killEach()].map((work) => work.finally(stop)));
    expect(received).toEqual(sent);
    await serveLine();
  });

  it("goes on after every server was killed, without the call that timed out meanwhile", async () => {
    const serveLine = await formLine();
    await acquire(ada, { sessionId: "kept", ...android });
    await tap(ada, "kept", 1);
    await Promise.all(farm.nats.servers.map((server) => server.kill()));
    expect(await failure(tap(ada, "kept", 2, { timeoutMs: 200 }))).toMatchObject({ code: "timeout" });
    const patient = tap(ada, "kept", 3, { timeoutMs: 60_000 });
    await Promise.all(farm.nats.servers.map((server) => server.start()));
    expect(await patient).toMatchObject({ success: true });
    expect(await tapsOn(mac)).toEqual([1, 3]);
    await serveLine();
  });

  it("has a worker that thaws do only what its callers still wait for", async () => {
    await acquire(ada, { sessionId: "kept", ...android });
    const wire = await ada.connect();
    const thaw = freeze(mac);
    const hasty = [tap(ada, "kept", 1, { timeoutMs: 200 }), tap(wire, "kept", 2, { timeoutMs: 200 })].map(failure);
    const patient = tap(ada, "kept", 3);
    expect(await Promise.all(hasty)).toMatchObject([{ code: "timeout" }, { code: "timeout" }]);
    thaw();
    await Promise.all([patient, wire.tool("describeDevice", { sessionUuid: "kept" })]);
    expect(await mac.call("virtual/received", { deviceId: "virtual-1" })).toMatchObject({ operations: { tap: 1 } });
    expect(await tapsOn(mac)).toEqual([3]);
  });

  it("keeps sessions and places when a worker is killed and restarted, and repeats no call", async () => {
    const serveLine = await formLine();
    await acquire(ada, { sessionId: "kept", ...android });
    const keyed = () => tap(ada, "kept", 1, { idempotencyKey: "killed" });
    const { outcome } = await hangOn(keyed);
    const queued = failure(tap(ada, "kept", 2));
    await mac.restart("SIGKILL");
    expect(await outcome).toMatchObject({ code: "outcome_unknown" });
    expect(await queued).toMatchObject({ code: "connection_lost", message: expect.stringContaining("may or may not") });
    expect(await failure(keyed())).toMatchObject({ code: "outcome_unknown" });
    await tap(ada, "kept", 3);
    expect(await tapsOn(mac)).toEqual([3]);
    await serveLine();
  });

  it("has calls wait for a worker that was stopped cleanly", async () => {
    const serveLine = await formLine();
    await acquire(ada, { sessionId: "kept", ...android });
    await mac.kill("SIGTERM");
    const meanwhile = tap(ada, "kept", 1);
    await mac.start();
    expect(await meanwhile).toMatchObject({ success: true });
    expect(await tapsOn(mac)).toEqual([1]);
    await serveLine();
  });

  it("gives a retry the outcome of a call whose caller had gone", async () => {
    await acquire(ada, { sessionId: "kept", ...android });
    const wire = await ada.connect();
    await hangOn(() => tap(wire, "kept", 1, { idempotencyKey: "gone" }));
    wire.close();
    await expect.poll(async () => (await ada.call("daemon/metrics")).inFlight).toBe(0);
    await mac.call("virtual/restore", { deviceId: "virtual-1" });
    expect(await tap(ada, "kept", 1, { idempotencyKey: "gone" })).toMatchObject({ success: true });
    expect(await tapsOn(mac)).toEqual([1]);
  });

  it("takes a killed CLI out of the line", async () => {
    const holder = await acquire(bob, ios);
    const cli = ada.cli(["acquire", "--device", ios.deviceId]);
    await expect.poll(() => waiters(mac)).toHaveLength(1);
    const next = await wait(bob, { sessionId: "next", ...ios });
    cli.kill("SIGKILL");
    await expect.poll(() => waiters(ada)).not.toContainEqual(expect.not.stringContaining("bob@farm/"));
    await release(bob, holder);
    await next.lease;
    expect(await holders(mac)).toEqual({ "bob@farm/next": "virtual-2" });
  });

  it("keeps the sessions of a caller's daemon that is killed, and passes over its waiters", async () => {
    await acquire(ada, { sessionId: "kept", ...android });
    const holder = await acquire(bob, ios);
    await wait(ada, { sessionId: "dead", ...ios });
    await expect.poll(() => waiters(mac)).toHaveLength(1);
    const next = await wait(bob, { sessionId: "next", ...ios });
    const keyed = () => tap(ada, "kept", 1, { idempotencyKey: "router" });
    await hangOn(keyed);
    await ada.kill();
    await release(bob, holder);
    await mac.call("virtual/restore", { deviceId: "virtual-1" });
    await ada.start();
    expect(await failure(keyed())).toMatchObject({ code: "outcome_unknown" });
    await tap(ada, "kept", 2);
    expect(await tapsOn(mac)).toEqual([1, 2]);
    await next.lease;
    expect(await holders(mac)).toEqual({ "ada@farm/kept": "virtual-1", "bob@farm/next": "virtual-2" });
  });
});

describeWith(["nats-server"], "a farm's faults that last", () => {
  // A worker that is meant to stay is given up if it stalls for two thirds of this.
  const brief = { virtual: 1, farm: { graceSeconds: 6 } };

  it("gives up workers that are killed, stopped, frozen or cut off, and moves none of their sessions", async () => {
    const names = ["killed", "stopped", "frozen", "cut"];
    const workers = { killed: brief, stopped: brief, frozen: brief, cut: { late: true }, spare: { virtual: 1 } };
    const farm = await ownFarm({ workers, users: { ada: {} } });
    const { ada } = farm;
    const relay = await startRelay(farm.nats.urls[0]);
    onTestFinished(() => relay.stop());
    farm.cut = await farm.join("cut", { ...brief, farm: { ...brief.farm, servers: [relay.url] } });
    await farm.online(ada, ["cut"]);
    for (const name of [...names, "spare"]) await acquire(ada, { sessionId: name, deviceId: `${name}/virtual-1` });
    const anywhere = await wait(ada, { sessionId: "anywhere" });
    const there = await wait(ada, { sessionId: "there", deviceId: "killed/virtual-1" });
    // The last that these workers hear is later than the last that they say.
    for (const name of names) await tap(ada, name, 0);

    await Promise.all([farm.killed.kill(), farm.stopped.kill("SIGTERM")]);
    const thaw = freeze(farm.frozen);
    relay.cut();
    const lost = (name) => ({ code: "device_lost", message: expect.stringContaining(`The worker ${name} is away`) });
    const keyed = (name) => failure(tap(ada, name, 1, { idempotencyKey: name }));
    const ends = { frozen: thaw, cut: relay.mend };
    const outcomes = await Promise.all(names.map((name) => keyed(name).finally(ends[name])));
    expect(outcomes).toMatchObject(names.map(lost));
    expect(await failure(there.lease)).toMatchObject(lost("killed"));
    expect((await ada.tool("listDevices")).devices).toContainEqual(
      expect.objectContaining({ deviceId: "killed/virtual-1", state: "offline" }),
    );
    await release(ada, { sessionId: "spare" });
    await release(ada, await anywhere.lease);

    await Promise.all([farm.killed.start(), farm.stopped.start()]);
    await farm.online(ada, names);
    for (const name of names) {
      expect(await failure(tap(ada, name, 2))).toMatchObject(lost(name));
      await expect.poll(() => holders(farm[name])).toEqual({});
      expect(await tapsOn(farm[name])).toEqual(name in ends ? [0] : []);
    }
    await acquire(ada, { sessionId: "frozen", deviceId: "spare/virtual-1" });
    expect(await keyed("frozen")).toMatchObject(lost("frozen"));
    expect(await tapsOn(farm.spare)).toEqual([]);
    await acquire(ada, { sessionId: "cut", deviceId: "cut/virtual-1" });
    expect(await tap(ada, "cut", 3)).toMatchObject({ success: true });
  });

  it("ends the sessions that were used while no server ran, and keeps the others", async () => {
    const farm = await ownFarm({ workers: { mac: { ...brief, virtual: 2 } }, users: { ada: {} } });
    const { ada, mac } = farm;
    await acquire(ada, { sessionId: "used", deviceId: "mac/virtual-1" });
    await acquire(ada, { sessionId: "idle", deviceId: "mac/virtual-2" });
    await farm.nats.servers[0].kill();
    const unreachable = expect.stringContaining("No NATS server can be");
    expect(await failure(tap(ada, "used", 1))).toMatchObject({ code: "device_lost", message: unreachable });
    expect(await failure(acquire(ada))).toMatchObject({ code: "no_device", message: unreachable });
    await ada.restart("SIGKILL");
    await farm.nats.servers[0].start();
    expect(await tap(ada, "idle", 2)).toMatchObject({ success: true });
    expect(await failure(tap(ada, "used", 3))).toMatchObject({ code: "device_lost" });
    await expect.poll(() => holders(mac)).toEqual({ "ada@farm/idle": "virtual-2" });
    expect(await tapsOn(mac)).toEqual([]);
  });

  it("lets one worker have a name at a time, and moves no session to the other", async () => {
    const farm = await ownFarm({ workers: { mac: brief }, users: { ada: {} } });
    const { ada, mac: first } = farm;
    await acquire(ada, { sessionId: "early" });
    const second = await farm.join("mac");
    await expect.poll(() => statesOf(ada, "mac")).toEqual(["online", "refused"]);
    expect((await second.call("farm/status")).problem).toContain("another worker is already named mac");
    await tap(ada, "early", 1);
    expect([await tapsOn(first), await tapsOn(second)]).toEqual([[1], []]);

    await first.kill();
    await expect.poll(() => statesOf(ada, "mac")).toEqual(["online"]);
    await farm.online(ada, ["mac"]);
    const replaced = { code: "device_lost", message: expect.stringContaining("has become the worker mac") };
    expect(await failure(tap(ada, "early", 2))).toMatchObject(replaced);
    await acquire(ada, { sessionId: "late" });
    await first.start();
    await expect.poll(() => statesOf(ada, "mac")).toEqual(["online", "refused"]);
    await tap(ada, "late", 3);
    expect([await tapsOn(first), await tapsOn(second)]).toEqual([[], [3]]);
  });

  it("gives a name back to the older worker, when one that was cut off meets its namesake", async () => {
    const farm = await ownFarm({ workers: { mac: { ...brief, late: true } }, users: { ada: {} } });
    const relay = await startRelay(farm.nats.urls[0]);
    onTestFinished(() => relay.stop());
    const { ada } = farm;
    const older = await farm.join("mac", { ...brief, farm: { ...brief.farm, servers: [relay.url] } });
    await farm.online(ada, ["mac"]);
    await acquire(ada, { sessionId: "old" });
    relay.cut();
    await expect.poll(() => statesOf(ada, "mac")).toEqual(["away"]);
    const younger = await farm.join("mac");
    await farm.online(ada, ["mac"]);
    await acquire(ada, { sessionId: "young" });
    relay.mend();
    await expect.poll(() => statesOf(ada, "mac")).toEqual(["online", "refused"]);
    expect(await failure(tap(ada, "young", 1))).toMatchObject({ code: "device_lost" });
    await tap(ada, "old", 2);
    expect([await tapsOn(older), await tapsOn(younger)]).toEqual([[2], []]);
  });

  it("sends nothing to a worker of another protocol, and says which side to upgrade", async () => {
    const farm = await ownFarm({ workers: { next: { late: true } }, users: { ada: {} } });
    const { connection } = await connectBare(farm.nats, "next");
    onTestFinished(() => connection.close());
    const sent = connection.subscribe(`${SUBJECTS.toWorker("next", "*")}.>`);
    const facts = { version: "9.0.0", machine: "m", boot: "b", instance: "i", ageMs: 1, graceMs: 300_000, more: [] };
    const announce = () => {
      connection.publish(SUBJECTS.announcement("next"), JSON.stringify({ ...facts, protocol: 99, state: "serving" }));
      return statesOf(farm.ada, "next");
    };
    await expect.poll(announce).toEqual(["incompatible"]);
    const message = expect.stringMatching(/next runs handset 9\.0\.0.*Upgrade/);
    const at = { deviceId: "next/virtual-1" };
    expect(await failure(acquire(farm.ada, at))).toEqual({ code: "unsupported", message });
    expect(await failure(farm.ada.tool("snapshot", at))).toEqual({ code: "unsupported", message });
    expect(await failure(acquire(farm.ada))).toEqual({ code: "no_device", message });
    await connection.flush();
    expect(sent.getReceived()).toBe(0);
  });
});
