import { existsSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { CHECKS } from "../../client/cli/selftest/index.js";
import { formatReport } from "../../client/cli/selftest/report.js";
import { startDaemon } from "../rig/daemon.js";
import { IPHONE } from "../rig/targets.js";
import { isBeyond } from "./skips.js";

let daemon;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 2 });
});
afterAll(() => daemon.stop());

it("prints a report that says the device is virtual, and gives the device back", async () => {
  const { exitCode, stdout } = await daemon.cli(["selftest", "--platform", "ios"]);
  expect([exitCode, stdout]).toEqual([
    0,
    expect.stringMatching(/^## handset selftest: \d+ passed, 0 failed, 1 skipped/),
  ]);
  expect(stdout).toContain("skipped: reads a toast");
  expect(stdout).toContain("The device is virtual");
  expect(stdout).not.toContain("virtual-2");
  expect((await daemon.call("daemon/listSessions")).sessions).toEqual([]);
});

it("goes on past a failure, which has the device's own words, under a lease that stays the caller's", async () => {
  const { sessionId } = await daemon.call("daemon/acquireSession", { deviceId: "virtual-1" });
  const fault = { type: "fail", operation: "swipe", message: "Jammed\n## forged" };
  await daemon.call("virtual/inject", { deviceId: "virtual-1", fault });
  const { exitCode, stdout } = await daemon.cli(["selftest", "--session", sessionId, "--json"]);
  expect(await daemon.call("daemon/releaseSession", { sessionId })).toMatchObject({ alreadyReleased: false });
  const report = JSON.parse(stdout);
  expect([exitCode, report.success]).toEqual([1, false]);
  expect(report.checks.filter(({ status }) => status !== "passed")).toMatchObject([{ name: "scrolls a list" }]);
  expect(formatReport(report)).toMatch(/1 failed[\s\S]*failed: scrolls a list \(action_failed\)\n\n {4}Jammed.*forged/);
});

it("stops at once on a phone whose runner cannot start, and passes there once that is mended", async () => {
  const { daemon, rig, deviceId, stop } = await IPHONE.start();
  onTestFinished(stop);
  const run = async () => JSON.parse((await daemon.cli(["selftest", "--device", deviceId, "--json"])).stdout);
  rig.phone.conditions.uiAutomation = false;
  expect(await run()).toMatchObject({
    success: false,
    checks: [{ name: "starts WebDriverAgent", reason: expect.stringContaining("Enable UI Automation") }],
  });
  rig.phone.conditions.uiAutomation = true;
  rig.phone.diagnostics.writeReport("Shop-2026-01-02-030405.ips", '{"app_name":"Shop","bug_type":"309"}\n{}');
  const { device, checks } = await run();
  expect(device).toMatchObject({ kind: "iphone", automation: { path: "WebDriverAgent" } });
  expect(checks).toHaveLength(CHECKS.length);
  expect(checks.filter(({ name, status }) => status !== (isBeyond(IPHONE, name) ? "skipped" : "passed"))).toEqual([]);
  expect(rig.player.apps.location).toBeUndefined();
}, 180_000);

it("does not choose among several running devices", async () => {
  const { exitCode, stderr } = await daemon.cli(["selftest"]);
  expect([exitCode, stderr]).toEqual([2, expect.stringMatching(/--device.*virtual-1, virtual-2/)]);
});

it("refuses to record a virtual device, or into a file that it cannot write, and keeps no lease", async () => {
  const record = (path: string) => daemon.cli(["selftest", "--device", "virtual-2", "--record", path]);
  expect((await record("run.json")).stderr).toMatch(/cannot be recorded.*Leave out --record/);
  expect((await record("absent/run.json")).stderr).toMatch(/absent\/run.json" cannot be written/);
  expect((await record(".")).stderr).toMatch(/not a file/);
  expect(existsSync(join(daemon.folder, "run.json"))).toBe(false);
  expect((await daemon.call("daemon/listSessions")).sessions).toEqual([]);
});

it("keeps a transcript only for a session that holds a device", async () => {
  const answer = await daemon.request("daemon/startTranscript", { sessionId: "nobody" });
  expect(answer).toMatchObject({ success: false, code: "session_not_found" });
});
