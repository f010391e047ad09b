import { join } from "node:path";
import Database from "better-sqlite3";
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { LIMITS } from "../../../protocol/index.js";
import { ownDaemon, startDaemon } from "../../rig/daemon.js";

const deviceId = "virtual-1";
const tap = { name: "tapAt", arguments: { deviceId, x: 5, y: 5 } };

let shared;
beforeAll(async () => {
  shared = await startDaemon({ virtual: 1 });
});
afterAll(() => shared.stop());

async function connect() {
  const wire = await shared.connect();
  onTestFinished(() => wire.close());
  return wire;
}

/** Has the daemon's one device take taps only once `thaw` is called. */
async function withHungTaps(daemon = shared) {
  const thaw = () => daemon.call("virtual/restore", { deviceId });
  const received = (clear = false) => daemon.call("virtual/received", { deviceId, clear });
  await received(true);
  await daemon.call("virtual/inject", { deviceId, fault: { type: "hang", operation: "tap" } });
  if (daemon === shared) onTestFinished(thaw);
  return {
    daemon,
    thaw,
    asked: (count) => expect.poll(async () => (await received()).operations.tap).toBe(count),
    taps: async () => (await received()).inputs.length,
  };
}

describe("a request in flight", () => {
  it("holds up no other on its connection", async () => {
    const { daemon, thaw, asked } = await withHungTaps();
    const slow = daemon.request("tools/call", tap);
    await asked(1);
    await thaw();
    expect(await slow).toMatchObject({ success: true });
  });

  it("is stopped at its deadline, and so is one queued behind it", async () => {
    const { daemon, thaw, taps } = await withHungTaps();
    const answers = await Promise.all([500, 100].map((timeoutMs) => daemon.request("tools/call", tap, { timeoutMs })));
    expect(answers.map(({ code }) => code)).toEqual(["timeout", "timeout"]);
    expect(answers[0].error).toMatch(/^Request timed out: tapAt was stopped after 500 ms/);
    await thaw();
    await daemon.call("tools/call", tap);
    expect(await taps()).toBe(1);
    expect((await daemon.call("daemon/metrics")).inFlight).toBe(0);
  });

  it("is stopped by daemon/cancel, from its own connection only", async () => {
    const { daemon, thaw, asked, taps } = await withHungTaps();
    const answer = daemon.request("tools/call", tap, { id: "mine" });
    await asked(1);
    const other = await connect();
    expect(await other.call("daemon/cancel", { requestId: "mine" })).toEqual({ cancelled: false });
    expect(await daemon.call("daemon/cancel", { requestId: "mine" })).toEqual({ cancelled: true });
    expect(await answer).toMatchObject({ success: false, code: "cancelled" });
    await thaw();
    expect(await taps()).toBe(0);
  });

  it("is answered after its sender half-closes", async () => {
    const { thaw, asked } = await withHungTaps();
    const wire = await connect();
    const answer = wire.request("tools/call", tap);
    wire.socket.end();
    await asked(1);
    await thaw();
    expect(await answer).toMatchObject({ success: true });
    await wire.closed;
  });

  it("goes on when its sender disconnects", async () => {
    const { daemon, thaw, asked, taps } = await withHungTaps();
    const wire = await connect();
    wire.request("tools/call", tap).catch(() => {});
    await asked(1);
    wire.close();
    await expect.poll(async () => (await daemon.call("daemon/metrics")).connections).toBe(1);
    await thaw();
    await expect.poll(taps).toBe(1);
  });

  it("is refused beyond the limit for one connection, which spares the others", async () => {
    const daemon = await ownDaemon({ virtual: 1 });
    await daemon.call("daemon/acquireSession");
    const wire = await daemon.connect();
    for (let count = 0; count < LIMITS.inFlightPerConnection; count++)
      wire.request("daemon/acquireSession").catch(() => {});
    expect(await wire.request("ide/ping")).toMatchObject({ code: "overloaded" });
    expect(await daemon.call("ide/ping")).toMatchObject({ ok: true });
    expect(await wire.call("daemon/cancel", { requestId: "w1" })).toEqual({ cancelled: true });
    await wire.until(({ id }) => id === "w1");
    expect(await wire.call("ide/ping")).toMatchObject({ ok: true });
  });
});

describe("a client that does not read", () => {
  it("is not read from either, slows nobody, and in the end gets every answer", async () => {
    const daemon = await ownDaemon();
    // Long answers fill the connection with fewer requests.
    await daemon.call("ide/setFeatureFlag", { key: "debug", enabled: false, config: { pad: "x".repeat(3000) } });
    const wire = await daemon.connect();
    wire.socket.pause();
    const sent = 12_000;
    wire.socket.write(
      Array.from({ length: sent }, (_, id) => `{"id":"${id}","method":"ide/listFeatureFlags"}\n`).join(""),
    );
    const served = async () => (await daemon.call("daemon/metrics")).calls["ide/listFeatureFlags"]?.calls ?? 0;
    await expect.poll(served).toBeGreaterThan(120);
    for (let round = 0; round < 200; round++) await daemon.call("ide/ping");
    expect(await served()).toBeLessThan(sent / 10);
    wire.socket.resume().end();
    await wire.closed;
    expect(wire.received.filter(({ success }) => success)).toHaveLength(sent);
  });
});

describe("SIGTERM", () => {
  it("lets a running action finish, turns away the line and newcomers, and exits 0", async () => {
    const daemon = await ownDaemon({ virtual: 1 });
    await daemon.call("daemon/acquireSession", { sessionId: "holder" });
    await daemon.call("virtual/inject", { deviceId, fault: { type: "slow", operation: "tap", delayMs: 2500 } });
    const running = daemon.tool("tapAt", { sessionUuid: "holder", x: 5, y: 5 });
    const waiting = daemon.request("daemon/acquireSession");
    await expect.poll(async () => (await daemon.call("daemon/listSessions")).waiting).toHaveLength(1);
    const exited = daemon.kill("SIGTERM");
    expect(await waiting).toMatchObject({ code: "shutting_down" });
    expect(await daemon.request("ide/ping")).toMatchObject({ code: "shutting_down" });
    expect(await running).toMatchObject({ success: true });
    expect((await exited).exitCode).toBe(0);
  });

  it("answers an action that will not finish", async () => {
    const { daemon, asked } = await withHungTaps(await ownDaemon({ virtual: 1 }));
    const answer = daemon.request("tools/call", tap);
    await asked(1);
    expect((await daemon.kill("SIGTERM")).exitCode).toBe(0);
    expect(await answer).toMatchObject({ code: "shutting_down" });
  });
});

describe("an idempotency key", () => {
  let key;
  beforeEach(({ task }) => {
    key = { idempotencyKey: task.id };
  });

  it("acts once, for a repeat in flight, a later one and one after a restart", async () => {
    const { daemon, thaw, asked, taps } = await withHungTaps();
    const first = daemon.call("tools/call", tap, key);
    await asked(1);
    const other = await connect();
    const reordered = other.call("tools/call", { arguments: { y: 5, x: 5, deviceId }, name: "tapAt" }, key);
    await other.call("ide/ping");
    await thaw();
    expect(await reordered).toEqual(await first);
    expect(await other.call("tools/call", tap, key)).toEqual(await first);
    expect(await taps()).toBe(1);
    await daemon.restart("SIGKILL");
    expect(await daemon.call("tools/call", tap, key)).toEqual(await first);
    expect(await taps()).toBe(0);
  });

  it("gives outcome_unknown after a crash in mid-action", async () => {
    const { daemon, asked, taps } = await withHungTaps();
    daemon.request("tools/call", tap, key).catch(() => {});
    await asked(1);
    await daemon.restart("SIGKILL");
    expect(await daemon.request("tools/call", tap, key)).toMatchObject({ code: "outcome_unknown" });
    expect(await taps()).toBe(0);
  });

  it("is refused with other params", async () => {
    await shared.call("tools/call", tap, key);
    await expect(shared.tool("tapAt", { deviceId, x: 6, y: 6 }, key)).rejects.toThrow(/first sent with another method/);
  });

  it("expires after a day", async () => {
    const daemon = shared;
    const first = await daemon.call("ide/ping", {}, key);
    await daemon.kill("SIGTERM");
    const store = new Database(join(daemon.home, "state.db"));
    store.exec("UPDATE idempotency_keys SET created_at = created_at - 86400001").close();
    await daemon.start();
    expect((await daemon.call("ide/ping", {}, key)).timestamp).toBeGreaterThan(first.timestamp);
  });
});
