import { afterAll, afterEach, beforeAll, describe, expect, test } from "vitest";
import { startDaemon } from "../../rig/daemon.js";

let daemon;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 2 });
});
afterAll(() => daemon.stop());
afterEach(async () => {
  for (const { sessionId } of (await sessions()).sessions) await release(sessionId);
  for (const deviceId of ["virtual-1", "virtual-2"]) await daemon.call("virtual/reset", { deviceId });
});

const acquire = (params = {}, envelope = {}) => daemon.call("daemon/acquireSession", params, envelope);
const release = (sessionId) => daemon.call("daemon/releaseSession", { sessionId });
const sessions = () => daemon.call("daemon/listSessions");
const waiting = async () => (await sessions()).waiting.map(({ sessionId }) => sessionId);
const inject = (deviceId, fault) => daemon.call("virtual/inject", { deviceId, fault });
const launch = (args, envelope = {}) => daemon.tool("launchApp", { appId: "dev.handset.sample", ...args }, envelope);
const refusal = (code, words = "") => ({ code, message: expect.stringContaining(words) });

describe("sessions", () => {
  test("are answered in AutoMobile's shapes", async () => {
    const session = await acquire({ sessionId: "s", platform: "ios" });
    expect(session).toMatchObject({
      assignedDevice: "virtual-2",
      platform: "ios",
      expiresAt: session.createdAt + 1_800_000,
    });
    expect(await daemon.call("daemon/sessionInfo", { sessionId: "s" })).toMatchObject({ sessionId: "s", cacheSize: 2 });
    const stats = { total: 2, idle: 1, assigned: 1, error: 0 };
    const counts = { availableDevices: 1, totalDevices: 2, stats };
    expect(await daemon.call("daemon/availableDevices")).toEqual({ ...counts, assignedDevices: 1, errorDevices: 0 });
    expect(await daemon.call("daemon/refreshDevices")).toEqual({ ...counts, addedDevices: 0 });
    expect(await release("s")).toEqual({ message: "Session s released", device: "virtual-2", alreadyReleased: false });
    expect(await release("s")).toEqual({
      message: "Session s already released or never existed",
      alreadyReleased: true,
    });
    for (const method of ["daemon/sessionInfo", "daemon/heartbeat"]) {
      await expect(daemon.call(method, { sessionId: "s" })).rejects.toMatchObject({
        code: "session_not_found",
        message: "Session not found: s",
      });
      await expect(daemon.call(method)).rejects.toThrow("sessionId parameter required");
    }
  });

  test("begin with the first tool call, never move, and may be used again after a release", async () => {
    await launch({ sessionUuid: "s", deviceId: "virtual-2" });
    expect((await sessions()).sessions).toMatchObject([{ assignedDevice: "virtual-2", lastAction: "launchApp" }]);
    await expect(launch({ sessionUuid: "s", deviceId: "virtual-1" })).rejects.toMatchObject(
      refusal("session_conflict"),
    );
    await expect(acquire({ sessionId: "s", platform: "android" })).rejects.toMatchObject(refusal("session_conflict"));
    expect(await acquire({ sessionId: "s", ttlMs: 90_000, trace: true })).toMatchObject({
      assignedDevice: "virtual-2",
      ttlMs: 90_000,
      trace: true,
    });
    await release("s");
    expect((await launch({ sessionUuid: "s", platform: "android" })).success).toBe(true);
  });

  test("let others read, and name their holder to those who would act", async () => {
    await acquire({ sessionId: "s", deviceId: "virtual-1", owner: "nightly" });
    expect((await daemon.tool("listApps", { deviceId: "virtual-1" })).success).toBe(true);
    await expect(launch({ deviceId: "virtual-1" })).rejects.toMatchObject(
      refusal("device_busy", "session s (nightly)"),
    );
    await expect(daemon.tool("killDevice", { deviceId: "virtual-1" })).rejects.toMatchObject(refusal("device_busy"));
  });

  test("wait in line, which a closed connection leaves and a half-closed one does not", async () => {
    await acquire({ sessionId: "holder", platform: "ios" });
    const [closing, halfClosing] = [await daemon.connect(), await daemon.connect()];
    closing.request("daemon/acquireSession", { sessionId: "gone", platform: "ios" }).catch(() => {});
    await expect.poll(waiting).toEqual(["gone"]);
    const patient = halfClosing.call("daemon/acquireSession", { sessionId: "patient", platform: "ios" });
    halfClosing.socket.end();
    closing.close();
    await expect.poll(waiting).toEqual(["patient"]);
    await expect(acquire({ platform: "ios" }, { timeoutMs: 300 })).rejects.toMatchObject(
      refusal("timeout", "waiting in line"),
    );
    await release("holder");
    expect((await patient).assignedDevice).toBe("virtual-2");
  });

  test("fail at once when no device could match, and list what there is", async () => {
    await expect(acquire({ name: "17pro" })).rejects.toMatchObject(refusal("no_device", "virtual-2"));
    await expect(acquire({ deviceId: "nope" })).rejects.toMatchObject(refusal("no_device", "Device not found: nope"));
  });

  test("outlive kill -9", async () => {
    const { sessions: before } = await daemon.call("daemon/acquireSessions", {
      requests: [{ platform: "ios", owner: "o" }, {}],
    });
    await daemon.restart("SIGKILL");
    for (const { remainingMs: _left, ...session } of before) {
      expect(await daemon.call("daemon/sessionInfo", session)).toMatchObject(session);
      expect((await launch({ sessionUuid: session.sessionId })).success).toBe(true);
    }
  });

  test("tell subscribers when they begin and when their device is lost", async () => {
    const wire = await daemon.connect();
    await wire.call("daemon/subscribe", { topics: ["lease", "device"] });
    await acquire({ sessionId: "lost", deviceId: "virtual-1" });
    await inject("virtual-1", { type: "lost" });
    await expect(launch({ sessionUuid: "lost" })).rejects.toMatchObject(refusal("device_lost", "virtual-1"));
    await expect
      .poll(() => wire.notifications.map(({ params }) => params.event))
      .toEqual(["granted", "lost", "removed"]);
  });
});

describe("device tools", () => {
  test("listDevices shows holders, and capabilities on request", async () => {
    await acquire({ sessionId: "s", platform: "android" });
    const { devices } = await daemon.tool("listDevices");
    expect(devices).toMatchObject([{ poolStatus: "assigned", holder: { sessionId: "s" } }, { poolStatus: "idle" }]);
    expect(devices[0]).not.toHaveProperty("capabilities");
    const detailed = await daemon.tool("listDevices", { platform: "ios", capabilities: true });
    expect(detailed.devices).toMatchObject([{ capabilities: expect.arrayContaining(["tap"]) }]);
  });

  test("a call that names no device lists the candidates, until one is active", async () => {
    await expect(launch({})).rejects.toMatchObject({
      code: "ambiguous_device",
      details: { candidates: ["virtual-1", "virtual-2"] },
    });
    await daemon.tool("setActiveDevice", { deviceId: "virtual-2", platform: "ios" });
    await acquire({ deviceId: "virtual-2" });
    await expect(launch({})).rejects.toMatchObject(refusal("device_busy", "virtual-2"));
    expect((await launch({ platform: "android" })).success).toBe(true);
  });

  test("killDevice and startDevice take AutoMobile's arguments and plain ones", async () => {
    const { name } = (await daemon.tool("listDevices")).devices[0];
    const device = { name, platform: "android", deviceId: "virtual-1" };
    expect(await daemon.tool("killDevice", { device })).toMatchObject({
      success: true,
      udid: "virtual-1",
      wasRunning: true,
    });
    expect(await daemon.tool("listDeviceImages", { platform: "android" })).toMatchObject({
      count: 1,
      images: [{ name, isRunning: false }],
    });
    await expect(launch({ deviceId: "virtual-1" })).rejects.toMatchObject(refusal("device_not_ready", "startDevice"));
    const started = await daemon.tool("startDevice", { device: { ...device, deviceId: null } });
    expect(started).toMatchObject({ success: true, deviceId: "virtual-1", isReady: true, alreadyRunning: false });
    expect((await daemon.tool("startDevice", { name: name.toUpperCase() })).alreadyRunning).toBe(true);
    await expect(daemon.tool("killDevice", { platform: "ios" })).rejects.toMatchObject(refusal("invalid_params"));
  });

  test("a holder may shut its device down, and the next lease boots it", async () => {
    await acquire({ sessionId: "killer", platform: "ios" });
    await daemon.tool("killDevice", { sessionUuid: "killer" });
    await expect(launch({ sessionUuid: "killer" })).rejects.toMatchObject(refusal("device_lost", "shut down"));
    expect((await acquire({ platform: "ios" })).assignedDevice).toBe("virtual-2");
  });

  test("a hung device is quarantined, and comes back when it answers", async () => {
    const status = async () => (await daemon.tool("listDevices")).devices[0].poolStatus;
    await inject("virtual-1", { type: "hang" });
    for (let count = 0; count < 3; count++) {
      await expect(launch({ deviceId: "virtual-1" }, { timeoutMs: 500 })).rejects.toMatchObject(refusal("timeout"));
    }
    await expect.poll(status).toBe("error");
    expect((await acquire()).assignedDevice).toBe("virtual-2");
    await daemon.call("virtual/restore", { deviceId: "virtual-1" });
    await expect.poll(status).toBe("idle");
  });
});
