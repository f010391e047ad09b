import { describe, expect, it } from "vitest";
import { LIMITS, topics } from "../../../protocol/index.js";
import { ownDaemon } from "../../rig/daemon.js";

async function subscriber(daemon, params) {
  const wire = await daemon.connect();
  const { subscriptionId } = await wire.call("daemon/subscribe", params);
  const next = (method, fits = () => true) => wire.until((line) => line.method === method && fits(line.params));
  return { wire, subscriptionId, next };
}

describe("a subscription", () => {
  it("gets device, lease and call events in their declared shapes, and other connections get none", async () => {
    const daemon = await ownDaemon({ virtual: 1 });
    const bystander = await daemon.connect();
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
    const daemon = await ownDaemon({ virtual: 2 });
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
    const daemon = await ownDaemon({ virtual: 1 });
    expect(await daemon.request("daemon/subscribe", { topics: ["log"] })).toMatchObject({ code: "invalid_params" });
    expect(await daemon.request("daemon/subscribe", { topics: ["video"], deviceId: "virtual-1" })).toMatchObject({
      code: "unsupported",
    });
    expect((await daemon.call("daemon/metrics")).subscriptions).toBe(0);
  });

  it("is bounded in number, and ends with its connection", async () => {
    const daemon = await ownDaemon();
    const wire = await daemon.connect();
    for (let count = 0; count < LIMITS.subscriptionsPerConnection; count++)
      await wire.call("daemon/subscribe", { topics: ["lease"] });
    expect(await wire.request("daemon/subscribe", { topics: ["lease"] })).toMatchObject({ code: "overloaded" });
    wire.close();
    await expect.poll(async () => (await daemon.call("daemon/metrics")).subscriptions).toBe(0);
  });

  it("drops events for a slow reader, tells it how many, and loses none of a quick one's", async () => {
    const daemon = await ownDaemon({ virtual: 1 });
    const [slow, quick] = [
      await subscriber(daemon, { topics: ["call"] }),
      await subscriber(daemon, { topics: ["call"] }),
    ];
    slow.wire.socket.pause();
    const calls = 8000;
    const args = { sessionUuid: "s".repeat(250), x: 5, y: 5 };
    for (let done = 0; done < calls; done += 50)
      await Promise.all(Array.from({ length: 50 }, () => daemon.tool("tapAt", args)));
    await quick.wire.call("ide/ping");
    expect(quick.wire.notifications).toHaveLength(calls);
    slow.wire.socket.resume();
    const { count } = (await slow.next("missed")).params;
    expect(count).toBeGreaterThan(0);
    expect(slow.wire.notifications.filter(({ method }) => method === "call")).toHaveLength(calls - count);
  });
});
