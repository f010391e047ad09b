import { once } from "node:events";
import { existsSync, readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, it } from "vitest";
import { connectBare } from "../../rig/farm/bare-user.js";
import { startFarm } from "../../rig/farm/index.js";
import { describeWith } from "../../rig/needs.js";

const appId = "dev.handset.sample";

describeWith(["nats-server"], "a farm's users", () => {
  let [farm, ada, bob, worker, bare] = [];
  const [adas, bobs, free] = [1, 2, 3].map((number) => `mac/virtual-${number}`);
  const taps = async (deviceId) =>
    (await worker.call("virtual/received", { deviceId: deviceId.slice(4) })).inputs.filter(
      ({ type }) => type === "tap",
    );

  beforeAll(async () => {
    farm = await startFarm({ workers: { mac: { virtual: 3 } }, users: { ada: {}, bob: {} } });
    ({ ada, bob, mac: worker } = farm);
    await ada.call("daemon/acquireSession", { sessionId: "private", deviceId: adas, owner: "checkout" });
    await ada.tool("launchApp", { sessionUuid: "private", appId });
    await bob.call("daemon/acquireSession", { sessionId: "own", deviceId: bobs });
    bare = await connectBare(farm.nats, "bob");
  });
  afterAll(async () => {
    await bare?.connection.close();
    await farm?.stop();
  });

  it("shows who holds a device, and not the session's id", async () => {
    const { devices } = await bob.tool("listDevices");
    const { sessions } = await bob.call("daemon/listSessions");
    expect(devices[0].holder).toMatchObject({ user: "ada", owner: "checkout" });
    expect(sessions).toMatchObject([
      { user: "ada", assignedDevice: adas },
      { user: "bob", sessionId: "own" },
    ]);
    const refusal = await bob.request("tools/call", { name: "tapAt", arguments: { deviceId: adas, x: 1, y: 1 } });
    expect(refusal).toMatchObject({ code: "device_busy" });
    expect(JSON.stringify([devices, sessions, refusal])).not.toMatch(/private|launchApp/);
  });

  it("keeps one user's session ids apart from another's", async () => {
    const standIn = (await bob.tool("listDevices")).devices[0].holder.sessionId;
    expect(await bob.call("daemon/releaseSession", { sessionId: "private" })).toMatchObject({ alreadyReleased: true });
    for (const sessionId of ["private", "ada@farm/private", standIn]) {
      await expect(bob.call("daemon/heartbeat", { sessionId })).rejects.toMatchObject({ code: "session_not_found" });
      await expect(bob.tool("getHistory", { sessionUuid: sessionId })).rejects.toMatchObject({
        code: "session_not_found",
      });
    }
    await expect(bob.tool("snapshot", { sessionUuid: standIn })).rejects.toThrow("a session of ada's");
    expect((await bob.tool("listHistories")).histories).toEqual([]);
    expect(await bob.tool("describeDevice", { sessionUuid: "private" })).toMatchObject({ deviceId: free });
    await bob.call("daemon/releaseSession", { sessionId: "private" });
    expect(await ada.call("daemon/sessionInfo", { sessionId: "private" })).toMatchObject({ assignedDevice: adas });
  });

  it("lets only a device's own user read it, or stop it", async () => {
    for (const [tool, args] of [["snapshot"], ["screenshot"], ["listFiles", { appId }], ["readLogs"], ["killDevice"]]) {
      const refused = await bob.request("tools/call", { name: tool, arguments: { deviceId: adas, ...args } });
      expect(refused).toMatchObject({ code: "device_busy", error: expect.not.stringContaining("private") });
    }
    await expect(bob.call("daemon/subscribe", { topics: ["picture"], deviceId: adas })).rejects.toMatchObject({
      code: "device_busy",
    });
    for (const method of ["virtual/state", "virtual/received", "virtual/reset"]) {
      await expect(bob.call(method, { deviceId: adas })).rejects.toMatchObject({ code: "device_busy" });
    }
    expect(await ada.tool("snapshot", { deviceId: adas })).toMatchObject({ success: true });
  });

  it("ends a stream when another user leases its device, and tells nothing of their calls", async () => {
    const wire = await bob.connect();
    await wire.call("daemon/subscribe", { topics: ["log", "call", "lease"], deviceId: free });
    await ada.call("daemon/acquireSession", { sessionId: "later", deviceId: free });
    const hasEnded = async () => {
      await ada.tool("launchApp", { sessionUuid: "later", appId, coldBoot: true });
      return wire.notifications.find(({ method }) => method === "ended")?.params;
    };
    await expect.poll(hasEnded).toMatchObject({ topic: "log", code: "device_busy" });
    await ada.call("daemon/releaseSession", { sessionId: "later" });
    await wire.until(({ params }) => params?.event === "released");
    expect(new Set(wire.notifications.map(({ method }) => method))).toEqual(new Set(["lease", "ended"]));
    expect(JSON.stringify(wire.notifications)).not.toContain("later");
  });

  it("keeps idempotency keys by user, whichever of the user's machines sends them", async () => {
    const tap = (daemon, deviceId, sessionUuid) =>
      daemon.tool("tapAt", { deviceId, sessionUuid, x: 5, y: 700 }, { idempotencyKey: "once" });
    const laptop = await farm.join("ada");
    await farm.online(laptop, ["mac"]);
    for (const daemon of [ada, ada, laptop])
      expect(await tap(daemon, adas, "private")).toMatchObject({ success: true });
    await tap(bob, bobs, "own");
    expect([(await taps(adas)).length, (await taps(bobs)).length]).toEqual([1, 1]);
  });

  it("has the server refuse one user's subjects to another", async () => {
    const link = await bare.link("mac", { user: "ada" });
    link.request("daemon/releaseSession", { sessionId: "private" }).catch(() => {});
    await expect.poll(() => bare.errors.join()).toMatch(/Publish to "handset.to.mac.ada/);
    expect(bare.errors.join()).toMatch(/Subscription to "handset.from.mac.ada/);
    expect(await ada.call("daemon/sessionInfo", { sessionId: "private" })).toMatchObject({ assignedDevice: adas });
  });

  it("takes no path of the worker's from a user", async () => {
    const link = await bare.link("mac");
    const [secret, target] = [join(worker.home, "config.json"), join(worker.folder, "written.png")];
    const included = join(worker.folder, "included.yaml");
    writeFileSync(included, "steps:\n  - tool: homeScreen\n");
    const call = (name, args, files?) =>
      link.request("tools/call", { name, arguments: { sessionUuid: "own", ...args }, files });
    const plan = (step) => ({
      planContent: `name: p\nsteps:\n  - ${step}\n`,
      planPath: join(worker.folder, "p.yaml"),
      keepSession: true,
    });
    const climbing = `/../../../../../../../..${secret}`;
    for (const files of [undefined, { id: "call", inputs: [], folders: [`/../../../../..${worker.folder}`] }]) {
      for (const source of [secret, climbing])
        expect(await call("pushFile", { appId, source }, files)).toMatchObject({ code: "invalid_file" });
      expect(
        await call("executePlan", plan(`{ tool: pushFile, appId: ${appId}, source: ${secret} }`), files),
      ).toMatchObject({ code: "plan_failed" });
      expect(await call("executePlan", plan(`include: ${included}`), files)).toMatchObject({ code: "plan_failed" });
      expect(
        await call("criticalSection", { lock: "l", deviceCount: 1, steps: [{ include: included }] }, files),
      ).toMatchObject({ success: false });
      await call("screenshot", { path: target }, files);
      expect(existsSync(target)).toBe(false);
    }
    expect(await call("buildApp", { path: worker.folder })).toMatchObject({ code: "unsupported" });
    expect(await call("executePlan", plan("tool: listBackups"))).toMatchObject({
      error: expect.stringContaining("cannot be used over the farm"),
    });
    expect((await bob.tool("listFiles", { sessionUuid: "own", appId })).files.map(({ name }) => name)).not.toContain(
      "config.json",
    );
    const fetching = await bare.tunnel("mac", { for: "offer", handle: "config.json" });
    expect((await once(fetching, "error"))[0]).toMatchObject({ code: "resource_not_found" });
  });

  it("keeps one user's cached files from another", async () => {
    const source = join(ada.folder, "notes.txt");
    writeFileSync(source, "ada's notes");
    await ada.tool("pushFile", { sessionUuid: "private", appId, source });
    const [, size, hash] = readdirSync(join(worker.home, "farm"))
      .find((name) => name.startsWith("ada."))
      .split(".");
    const link = await bare.link("mac");
    expect((await link.request("farm/cached", { size: Number(size) })).result).toEqual({ hashes: [] });
    const files = { id: "call", inputs: [{ path: source, size: Number(size), hash, isProgram: false }], folders: [] };
    const pushed = await link.request("tools/call", {
      name: "pushFile",
      arguments: { sessionUuid: "own", appId, source },
      files,
    });
    expect(pushed).toMatchObject({ code: "invalid_file" });
  });

  it("does not keep a file whose hash is wrong", async () => {
    const upload = await bare.tunnel("mac", { for: "upload", size: 5, isFolder: false });
    upload.end(Buffer.concat([Buffer.from("hello"), Buffer.alloc(32)]));
    expect((await once(upload, "error"))[0].message).toContain("arrived damaged");
    expect(readdirSync(join(worker.home, "farm")).filter((name) => /^bob\.|upload/.test(name))).toEqual([]);
  });

  it("offers users none of the methods that concern the worker itself", async () => {
    const link = await bare.link("mac");
    for (const method of ["daemon/info", "daemon/metrics", "ide/setFeatureFlag", "resources/read", "tools/list"]) {
      expect(await link.request(method)).toMatchObject({ code: "unknown_method" });
    }
  });

  it("refuses what a newer handset asks and this one would drop", async () => {
    const link = await bare.link("mac", { version: "99.0.0" });
    const call = (name, args) => link.request("tools/call", { name, arguments: { sessionUuid: "own", ...args } });
    expect(await call("homeScreen", {})).toMatchObject({ success: true });
    expect(await call("homeScreen", { gently: true })).toMatchObject({
      code: "unsupported",
      error: expect.stringMatching(/no gently.*upgrade it/),
    });
    expect(await call("fold", {})).toMatchObject({
      code: "unknown_tool",
      error: expect.stringContaining("upgrade it"),
    });
  });
});
