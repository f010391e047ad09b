import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { describe, expect, it } from "vitest";
import { describeBothWays, macForSuite, remoteForSuite, SAMPLE } from "./helpers.js";

// A daemon counts debug ports up from its first simulator.
describeBothWays("developer tools", { newDaemon: true }, (mac, remote) => {
  async function installTests(name: string, tests) {
    const bundleId = `com.example.${name}`;
    const path = mac.rig.makeTestBundle(bundleId, tests, name);
    expect(await mac.tool("installTestBundle", { path })).toMatchObject({ bundleId });
    return bundleId;
  }

  it("install, list and run tests, with several filters where the companion takes one", async () => {
    const bundleId = await installTests("Unit", {
      "A/one": "passed",
      "A/two": "failed",
      "B/one": "passed",
      "C/one": "passed",
    });
    expect((await mac.tool("listTestBundles")).bundles).toEqual([{ bundleId, name: "Unit" }]);
    expect((await mac.tool("listTests", { bundleId })).tests).toHaveLength(4);
    expect(await mac.tool("runTests", { bundleId, only: ["A/one", "B"] })).toMatchObject({ success: true, passed: 2 });
    const failure = { message: "XCTAssertTrue failed", file: "A.swift", line: 12 };
    expect(await mac.tool("runTests", { bundleId, appId: SAMPLE, skip: ["C"] })).toMatchObject({
      passed: 2,
      failures: [{ className: "A", methodName: "two", durationMs: 250, failure }],
    });
    expect(await mac.tool("runTests", { bundleId: "com.example.none" })).toMatchObject({ code: "file_not_found" });
  });

  it("fail a run whose process crashed, though the call ended well", async () => {
    const bundleId = await installTests("Crash", { "A/one": "passed", "A/two": "crashed", "A/three": "passed" });
    expect(await mac.tool("runTests", { bundleId })).toMatchObject({
      code: "tests_failed",
      error: expect.stringContaining("SIGABRT"),
      passed: 1,
      failures: [{ methodName: "two", status: "crashed" }],
    });
  });

  it("stop the tests' app when the lease ends", async () => {
    const bundleId = await installTests("Hang", { "A/one": "hangs" });
    const run = mac.tool("runTests", { bundleId, appId: SAMPLE, sessionUuid: "tests" }).catch((error) => error);
    const front = async () => (await mac.inspect()).appId;
    await expect.poll(front).toBe(SAMPLE);
    await mac.daemon.call("daemon/releaseSession", { sessionId: "tests" });
    expect(await run).toBeInstanceOf(Error);
    await expect.poll(front).not.toBe(SAMPLE);
  });

  it("debug only a debuggable app, also one that runs, until the lease ends", async () => {
    const debug = (action: string, args = {}) => mac.tool("debugServer", { action, ...args });
    await mac.tool("launchApp", { appId: SAMPLE });
    expect(await debug("start", { appId: SAMPLE })).toMatchObject({ code: "app_not_debuggable" });
    expect(await mac.inspect()).toMatchObject({ appId: SAMPLE });
    expect(await debug("stop")).toMatchObject({ running: false });

    const appId = "com.example.debug";
    await mac.tool("installApp", { path: mac.rig.makeApp(appId), debuggable: true });
    await mac.tool("launchApp", { appId });
    const lldbCommands = [`process connect connect://localhost:${remote ? 10881 : 20881}`];
    expect(await debug("start", { appId, sessionUuid: "lldb" })).toMatchObject({ lldbCommands });
    expect(await debug("status", { sessionUuid: "lldb" })).toMatchObject({ running: true, lldbCommands });
    const again = { path: mac.rig.makeApp(appId), debuggable: true, sessionUuid: "lldb" };
    expect(await mac.tool("installApp", again)).toMatchObject({
      code: "install_failed",
      error: expect.stringMatching(/is suspended.*debugServer/),
    });
    await mac.daemon.call("daemon/releaseSession", { sessionId: "lldb" });
    expect(await debug("status")).toMatchObject({ running: false });
    expect((await mac.inspect()).appId).not.toBe(appId);
  });

  it("install a dylib that a launch can then name", async () => {
    const path = join(mac.rig.folder, "probe.dylib");
    writeFileSync(path, "code");
    const { name } = await mac.tool("installDylib", { path });
    await mac.tool("launchApp", { appId: SAMPLE, env: { DYLD_INSERT_LIBRARIES: name } });
    expect(readFileSync((await mac.inspect()).lastLaunch.env.DYLD_INSERT_LIBRARIES, "utf8")).toBe("code");
  });

  it("record a trace of a running app", async () => {
    const trace = (action: string, args = {}) => mac.tool("recordInstruments", { action, ...args });
    const start = { template: "Time Profiler", appId: SAMPLE, path: join(mac.rig.folder, "app.trace") };
    await mac.tool("terminateApp", { appId: SAMPLE });
    expect(await trace("start", start)).toMatchObject({ error: expect.stringContaining("not running") });
    await mac.tool("launchApp", { appId: SAMPLE });
    await trace("start", start);
    expect(await trace("stop")).toMatchObject({ success: true });
    const read = (name: string) => readFileSync(join(start.path, name), "utf8");
    expect([read("form.template"), read("corespace/target")]).toEqual([
      "Time Profiler",
      expect.stringMatching(/^\d+$/),
    ]);

    expect(await trace("start", { template: "No Such Template" })).toMatchObject({ code: "action_failed" });
  });
});

describe("companion 1.1.8 on another Mac", () => {
  const mac = remoteForSuite({ companion: "1.1.8" });

  it("gives one trace of the archive that it sends twice, and a wrong template's failure at the stop", async () => {
    const trace = (action: string, args = {}) => mac.tool("recordInstruments", { action, ...args });
    const path = join(mac.rig.folder, "all.trace");
    await trace("start", { template: "Time Profiler", path });
    await trace("stop");
    expect(readFileSync(join(path, "corespace/target"), "utf8")).toBe("all");
    await trace("start", { template: "No Such Template" });
    expect(await trace("stop")).toMatchObject({ code: "action_failed" });
  });

  it("ends a console when its app goes, though the call stays open", async () => {
    const ended = mac.tool("launchConsole", { appId: SAMPLE });
    await expect.poll(async () => (await mac.inspect()).appId).toBe(SAMPLE);
    await mac.rig.crashApp(mac.deviceId, SAMPLE);
    expect(await ended).toMatchObject({ success: true });
  });
});

const TOO_FRAGILE = { code: "unsupported", message: expect.stringContaining("1.7") };

describe("companion 1.5.2, which many calls would crash, on another Mac", () => {
  const mac = remoteForSuite({ companion: "1.5.2" });

  it("is spared them, and does the rest", async () => {
    const path = join(mac.rig.folder, "a.png");
    writeFileSync(path, "");
    for (const [name, args] of Object.entries({
      installApp: { path: mac.rig.makeApp("com.example.new") },
      pushFile: { appId: SAMPLE, source: path },
      addMedia: { paths: [path] },
      launchConsole: { appId: SAMPLE },
      videoRecording: { action: "start" },
      recordInstruments: { action: "start", template: "Leaks" },
    })) {
      await expect(mac.tool(name, args), name).rejects.toMatchObject(TOO_FRAGILE);
    }
    const wire = await mac.daemon.connect();
    await wire.call("daemon/subscribe", { topics: ["video"], deviceId: mac.deviceId });
    expect((await wire.until(({ method }) => method === "ended")).params).toMatchObject({ code: "unsupported" });
    expect(await mac.tool("pullFile", { appId: SAMPLE, path: "Library" })).toMatchObject({ success: true });
    expect(await mac.rig.companions()).toHaveLength(1);
  });
});

describe("companion 1.5.2, which many calls would crash, on this Mac", () => {
  const mac = macForSuite({ companion: "1.5.2" });

  it("is not needed for apps and files", async () => {
    const path = mac.rig.makeApp("com.example.new");
    expect(await mac.tool("installApp", { path })).toMatchObject({ success: true });
    expect(await mac.tool("pushFile", { appId: SAMPLE, source: path })).toMatchObject({ success: true });
    await expect(mac.tool("installApp", { path, debuggable: true })).rejects.toMatchObject(TOO_FRAGILE);
  });
});
