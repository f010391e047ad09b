import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { LIMITS, topics } from "../../../protocol/index.js";
import { ownDaemon, startDaemon } from "../../rig/daemon.js";

let daemon;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 2 });
});
beforeEach(() => expect.poll(async () => (await daemon.call("daemon/metrics")).subscriptions).toBe(0));
afterAll(() => daemon.stop());

async function connect(daemon) {
  const wire = await daemon.connect();
  onTestFinished(() => wire.close());
  return wire;
}

async function subscriber(daemon, params) {
  const wire = await connect(daemon);
  const { subscriptionId } = await wire.call("daemon/subscribe", params);
  const next = (method, fits = () => true) => wire.until((line) => line.method === method && fits(line.params));
  return { wire, subscriptionId, next };
}

describe("a subscription", () => {
  it("gets device, lease and call events in their declared shapes, and other connections get none", async () => {
    const daemon = await ownDaemon({ virtual: 1 });
    const bystander = await connect(daemon);
    const { wire, subscriptionId, next } = await subscriber(daemon, { topics: ["device", "lease", "call"] });
    await bystander.tool("tapAt", { sessionUuid: "a", x: 5, y: 7 });
    await bystander.call("virtual/inject", { deviceId: "virtual-1", fault: { type: "lost" } });
    await next("lease", ({ event }) => event === "lost");
    await next("device", ({ event }) => event === "removed");
    expect((await next("call")).params).toMatchObject({
      subscriptionId,
      sessionId: "a",
      tool: "tapAt",
      touches: [[{ x: 5, y: 7 }]],
    });
    for (const { method, params } of wire.notifications) topics[method].parse(params);
    expect(bystander.notifications).toEqual([]);
  });

  it("can be narrowed to one device, and ended", async () => {
    const { wire, subscriptionId } = await subscriber(daemon, { topics: ["call"], deviceId: "virtual-2" });
    for (const deviceId of ["virtual-1", "virtual-2"]) await daemon.tool("snapshot", { deviceId });
    expect(await wire.call("daemon/unsubscribe", { subscriptionId })).toEqual({ ended: 1 });
    await daemon.tool("snapshot", { deviceId: "virtual-2" });
    await wire.call("ide/ping");
    expect(wire.notifications.map(({ params }) => params.deviceId)).toEqual(["virtual-2"]);
  });

  it("follows a device's log across leases, filtered, until the device goes", async () => {
    const daemon = await ownDaemon({ virtual: 1 });
    const deviceId = "virtual-1";
    const { wire, next } = await subscriber(daemon, { topics: ["log"], deviceId, level: "error", text: "SIGN-IN" });
    await expect.poll(async () => (await daemon.call("virtual/received", { deviceId })).operations.followLogs).toBe(1);
    await daemon.tool("tapOn", { sessionUuid: "a", elementId: "sign-in" });
    await next("log");
    await daemon.call("virtual/inject", { deviceId, fault: { type: "lost" } });
    expect((await next("ended")).params).toMatchObject({ topic: "log", code: "device_lost" });
    expect(wire.notifications.flatMap(({ params }) => params.entry?.message ?? [])).toEqual(["Sign-in failed"]);
  });

  it("is refused for a stream with no device, or one that the device lacks", async () => {
    expect(await daemon.request("daemon/subscribe", { topics: ["log"] })).toMatchObject({ code: "invalid_params" });
    expect(await daemon.request("daemon/subscribe", { topics: ["video"], deviceId: "virtual-1" })).toMatchObject({
      code: "unsupported",
    });
    expect((await daemon.call("daemon/metrics")).subscriptions).toBe(0);
  });

  it("is bounded in number, and ends with its connection", async () => {
    const wire = await connect(daemon);
    for (let count = 0; count < LIMITS.subscriptionsPerConnection; count++)
      await wire.call("daemon/subscribe", { topics: ["lease"] });
    expect(await wire.request("daemon/subscribe", { topics: ["lease"] })).toMatchObject({ code: "overloaded" });
    wire.close();
    await expect.poll(async () => (await daemon.call("daemon/metrics")).subscriptions).toBe(0);
  });

  it("drops events for a slow reader, tells it how many, and loses none of a quick one's", async () => {
    const [slow, quick] = [await connect(daemon), await connect(daemon)];
    // A call makes an event for each subscription, so many of them fill a connection with fewer calls.
    const subscribe = (wire) =>
      Promise.all(Array.from({ length: 16 }, () => wire.call("daemon/subscribe", { topics: ["call"] })));
    const [lagging, keepingUp] = [await subscribe(slow), await subscribe(quick)];
    const eventsOf = (wire, id) =>
      wire.notifications.filter(({ method, params }) => method === "call" && params.subscriptionId === id);
    slow.socket.pause();
    const calls = 500;
    const args = { sessionUuid: "s".repeat(250), x: 5, y: 5 };
    onTestFinished(() => daemon.call("daemon/releaseSession", { sessionId: args.sessionUuid }));
    for (let done = 0; done < calls; done += 25)
      await Promise.all(Array.from({ length: 25 }, () => daemon.tool("tapAt", args)));
    await quick.call("ide/ping");
    expect(quick.notifications).toHaveLength(calls * keepingUp.length);
    slow.socket.resume();
    for (const { subscriptionId } of lagging) {
      const missed = await slow.until(
        ({ method, params }) => method === "missed" && params.subscriptionId === subscriptionId,
      );
      expect(missed.params.count).toBeGreaterThan(0);
      expect(eventsOf(slow, subscriptionId)).toHaveLength(calls - missed.params.count);
    }
  });
});
