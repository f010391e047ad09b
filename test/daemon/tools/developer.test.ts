import { readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { beforeAll, expect, it } from "vitest";
import { describeTargets, IOS } from "../../rig/targets.js";
import { appId, cli, everyPage, failure, handset, heard, lease, must } from "./rig.js";

const bundleId = "com.example.MadeTests";
const TESTS = {
  "Cart/testAdd": "passed",
  "Cart/testTotal": "failed",
  "Login/testGood": "passed",
  "Memory/testBefore": "passed",
  "Memory/testFree": "crashed",
  "Slow/testFirst": "passed",
  "Slow/testStuck": "hangs",
};

describeTargets(
  "developer tools",
  (on) => {
    const inFolder = (name) => join(on.daemon.folder, name);
    beforeAll(() => must(on, "installTestBundle", { path: on.rig.makeTestBundle(bundleId, TESTS) }));

    it("list bundles, and their tests in pages", async () => {
      expect((await must(on, "listTestBundles")).bundles).toEqual([{ bundleId, name: "MadeTests" }]);
      expect(await everyPage(on, "listTests", "tests", { bundleId, limit: 3 })).toEqual(Object.keys(TESTS));
    });

    it("pass a run whose tests pass, with a report among the artifacts", async () => {
      const result = await must(on, "runTests", { bundleId, only: ["Login"] });
      expect(result).toMatchObject({ passed: 1, failed: 0, failures: [] });
      expect(readFileSync(result.junitPath, "utf8")).toContain(
        '<testcase name="testGood" classname="Login" time="0.250"/>',
      );
    });

    it("print a failure where editors find it, and exit with 1", async () => {
      const { exitCode, stdout, stderr } = await cli(on, [
        "xctest",
        "run",
        bundleId,
        "--only",
        "Cart",
        "--junit",
        "out/r.xml",
      ]);
      expect(stdout.split("\n")).toEqual([
        "passed  Cart/testAdd (250ms)",
        "failed  Cart/testTotal (250ms)",
        "Cart.swift:12: error: XCTAssertTrue failed",
      ]);
      expect([exitCode, stderr]).toEqual([1, expect.stringContaining("1 passed, 1 failed")]);
      expect(readFileSync(inFolder("out/r.xml"), "utf8")).toContain('tests="2" failures="1" errors="0"');
    });

    it("fail a run whose process crashed, and one in which no test ran", async () => {
      const crashed = await on.tool("runTests", { bundleId, appId, only: ["Memory"] });
      expect(crashed).toMatchObject({
        code: "tests_failed",
        passed: 1,
        failures: [{ methodName: "testFree", status: "crashed" }],
      });
      expect(readFileSync(crashed.junitPath, "utf8")).toContain('<error message="Test process crashed');
      expect(await on.tool("runTests", { bundleId, only: ["Typo"] })).toMatchObject({
        code: "tests_failed",
        passed: 0,
      });
      expect((await failure(on.tool("runTests", { bundleId, mode: "ui", appId }))).error).toMatch(
        /appId and hostAppId/,
      );
    });

    it("stream results, and report a run that is cut off as an error", async () => {
      const running = cli(on, ["xctest", "run", bundleId, "--app", appId, "--only", "Slow", "--junit", "cut.xml"]);
      await expect.poll(heard(running.stdout)).toContain("passed  Slow/testFirst");
      running.kill("SIGINT");
      expect((await running).exitCode).toBe(130);
      await expect.poll(() => readFileSync(inFolder("cut.xml"), "utf8")).toContain('tests="2" failures="0" errors="1"');
    });

    it("run a debug server until it is stopped, or the lease ends", async () => {
      const debugged = await must(on, "installApp", { path: on.rig.makeApp("com.example.made"), debuggable: true });
      expect(await handset(on, "debugserver", "start", debugged.appId)).toMatch(/^process connect /);
      expect(await must(on, "debugServer", { action: "status" })).toMatchObject({ running: true });
      expect(await must(on, "debugServer", { action: "stop" })).toMatchObject({ running: false, lldbCommands: [] });
      await must(on, "terminateApp", { appId: debugged.appId });
      const release = await lease(on, "debugger");
      await must(on, "debugServer", { action: "start", appId: debugged.appId, sessionUuid: "debugger" });
      await release();
      expect(await must(on, "debugServer", { action: "status" })).toMatchObject({ running: false });
    });

    it("install a dylib", async () => {
      writeFileSync(inFolder("libLens.dylib"), "code");
      expect(await handset(on, "install-dylib", "libLens.dylib")).toBe("Installed libLens.dylib");
    });

    it("record an Instruments trace", async () => {
      await must(on, "launchApp", { appId });
      const path = await handset(on, "xctrace", "--app", appId, "--duration", "200ms", "-o", "run.trace");
      expect(path).toBe(inFolder("run.trace"));
      expect(readdirSync(path)).not.toEqual([]);
      expect(await handset(on, "recordings")).toMatch(/finished .*run\.trace$/);
    });
  },
  { targets: [IOS] },
);
