import { pathToFileURL } from "node:url";
import { execa } from "execa";
import { afterAll, afterEach, beforeAll, beforeEach, describe, expect, it } from "vitest";
import { collect, connect, HandsetError } from "../../../client/library/index.js";
import { packagePath } from "../../../host/installation/package.js";
import { startDaemon } from "../../rig/daemon.js";

let daemon;
let client;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 2 });
});
afterAll(() => daemon.stop());
beforeEach(async () => {
  client = await connect({ env: daemon.env });
});
afterEach(() => client.close());

const sessions = async () => (await daemon.call("daemon/listSessions")).sessions;
const waiting = async () => (await daemon.call("daemon/listSessions")).waiting;

describe("a lease", () => {
  it("drives its own device, and refuses to once it is released", async () => {
    const lease = await client.acquire({ platform: "ios" });
    expect(lease).toMatchObject({ deviceId: "virtual-2", platform: "ios" });
    expect((await lease.tool("snapshot")).outline).toContain("Sign in");
    expect((await lease.tool("screenshot")).attachments).toMatchObject([{ type: "image", mimeType: "image/png" }]);
    await Promise.all([lease.release(), lease.release()]);
    await expect(lease.tool("snapshot")).rejects.toMatchObject({ code: "session_ended" });
    expect(await sessions()).toEqual([]);
  });

  it("renews itself, also across a restart of the daemon", async () => {
    const lease = await client.acquire({ ttlMs: 15_000 });
    await daemon.restart("SIGKILL");
    const [{ expiresAt }] = await sessions();
    await expect.poll(async () => (await sessions())[0].expiresAt).toBeGreaterThan(expiresAt);
    expect(await lease.tool("snapshot")).toMatchObject({ success: true });
  });

  it("aborts its signal when someone else ends it", async () => {
    const lease = await client.acquire({ ttlMs: 5000 });
    await daemon.call("daemon/releaseSession", { sessionId: lease.sessionId });
    await expect.poll(() => lease.signal.reason?.code).toMatch(/^session_/);
  });

  it("is released when its work throws, and when its client closes", async () => {
    await expect(client.withLease({}, () => Promise.reject(new Error("mine")))).rejects.toThrow("mine");
    expect(await sessions()).toEqual([]);
    const leases = await client.acquireAll([{ platform: "ios" }, { platform: "android" }]);
    expect(leases.map(({ deviceId }) => deviceId)).toEqual(["virtual-2", "virtual-1"]);
    await client.close();
    expect(await sessions()).toEqual([]);
  });

  it("is released by a program that simply ends", async () => {
    const program = `
      const { connect } = await import(${JSON.stringify(pathToFileURL(packagePath("dist/client.js")))});
      console.log((await (await connect()).acquire({ platform: "ios" })).deviceId);`;
    const { stdout } = await execa(process.execPath, ["--input-type=module", "-e", program], { env: daemon.env });
    expect(stdout).toBe("virtual-2");
    expect(await sessions()).toEqual([]);
  });

  it("leaves the waiting line when its signal aborts", async () => {
    await client.acquire({ platform: "ios" });
    const stop = new AbortController();
    const second = client.acquire({ platform: "ios" }, { signal: stop.signal });
    await expect.poll(waiting).toHaveLength(1);
    stop.abort();
    await expect(second).rejects.toMatchObject({ code: "cancelled" });
    expect(await waiting()).toEqual([]);
  });
});

describe("the client", () => {
  it("throws an action's failure as a typed error", async () => {
    const failure = await client
      .tool("tapOn", { deviceId: "virtual-1", text: "Sign out", searchUntil: { duration: 100 } })
      .catch((error) => error);
    expect(failure).toBeInstanceOf(HandsetError);
    expect(failure.code).toBe("element_not_found");
  });

  it("acts once for one idempotency key", async () => {
    await daemon.call("virtual/received", { deviceId: "virtual-1", clear: true });
    for (const _ of [1, 2])
      await client.tool("tapAt", { deviceId: "virtual-1", x: 5, y: 5 }, { idempotencyKey: "once" });
    expect((await daemon.call("virtual/received", { deviceId: "virtual-1" })).inputs).toHaveLength(1);
  });

  it("walks a tool's pages", async () => {
    const { apps } = await client.tool("listApps", { deviceId: "virtual-1" });
    expect(apps.length).toBeGreaterThan(1);
    expect(await collect(client.pages("listApps", { deviceId: "virtual-1", limit: 1 }), (page) => page.apps)).toEqual(
      apps,
    );
  });

  it("may make calls from inside a subscription's loop", async () => {
    const events = await client.subscribe(["lease"]);
    const lease = await client.acquire();
    const seen = [];
    for await (const { event } of events) {
      seen.push(event);
      if (event === "granted") await lease.release();
      if (event === "released") break;
    }
    expect(seen.slice(-2)).toEqual(["granted", "released"]);
  });
});
