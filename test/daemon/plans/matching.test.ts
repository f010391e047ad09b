import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { parse } from "yaml";
import { startDaemon } from "../../rig/daemon.js";
import { planOf } from "./rig.js";

const appId = "com.example.orders";
const app = {
  appId,
  screens: {
    orders: {
      elements: [
        { text: "Your open orders" },
        { button: "Order #16", tap: { set: { opened: "16" } } },
        { button: "Order #17", tap: { set: { opened: "17" } } },
        { button: "Refresh the list" },
        { field: "Delivery note", id: "note" },
        { field: "PIN", id: "pin", password: true },
      ],
    },
  },
};

let daemon;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 2, app });
});
afterAll(() => daemon.stop());

const now = { searchUntil: { duration: 0 } };
const launch = { tool: "launchApp", appId, clearAppData: true };
const execute = (planContent: string, more = {}) => daemon.tool("executePlan", { planContent, trace: false, ...more });
const run = (steps: object[], rest = {}, more = {}) => execute(planOf(steps, rest), more);
const yaml = (...lines: string[]) => execute(`name: test\nsteps:\n${lines.map((line) => `  ${line}\n`).join("")}`);

describe("exact at the top of a plan", () => {
  const check = { type: "elementVisible", text: "open orders", timeout: 0 };
  test.each([
    { tool: "tapOn", text: "Refresh", ...now },
    { tool: "waitFor", text: "Order #16", container: { text: "Order" }, timeout: 0 },
    { tool: "observe", waitFor: { text: "Refresh", timeout: 0 } },
    { tool: "snapshot", expectations: [check] },
    { tool: "criticalSection", lock: "a", deviceCount: 1, steps: [{ tool: "expect", ...check }] },
  ])("holds for $tool, unless the step says otherwise", async (step) => {
    expect(await run([step], { exact: true })).toMatchObject({
      success: false,
      failedStep: { code: "element_not_found" },
    });
    expect(await run([{ ...step, exact: true }])).toMatchObject({ success: false });
    expect(await run([{ ...step, exact: false }], { exact: true })).toMatchObject({ success: true });
  });

  test("yields to an expectation's own", async () => {
    const step = { tool: "snapshot", expectations: [{ ...check, exact: false }] };
    expect(await run([step], { exact: true })).toMatchObject({
      success: true,
      warnings: [expect.stringContaining("partial")],
    });
  });
});

test("the result, the terminal, JUnit and the history tell of a cut text, a partial match and a tie", async () => {
  writeFileSync(
    join(daemon.folder, "cut.yaml"),
    "name: cut\nsteps:\n  - tool: tapOn # the newest\n    text: Order #17\n    searchUntil: { duration: 0 }\n",
  );
  const { stdout, exitCode } = await daemon.cli([
    "run",
    "cut.yaml",
    "--junit",
    "cut.xml",
    "--no-trace",
    "--session",
    "cut",
  ]);
  expect(exitCode).toBe(0);
  for (const report of [stdout, readFileSync(join(daemon.folder, "cut.xml"), "utf8")]) {
    expect(report.match(/warning: .*/g)).toEqual([
      expect.stringMatching(/cut.yaml:4:5: steps\[0\].text: the text was cut/),
      expect.stringMatching(/Step 1 \(tapOn\): Took a partial match.*Order #16/),
      expect.stringMatching(/Step 1 \(tapOn\): Broke a tie.*Order #16/),
    ]);
  }
  const { calls } = await daemon.tool("getHistory", { sessionUuid: "cut" });
  expect(calls[0].warnings).toHaveLength(2);
  await daemon.call("daemon/releaseSession", { sessionId: "cut" });
});

test("a plan that fails still has the warnings of the steps before", async () => {
  const result = await run([
    { tool: "tapOn", text: "Refresh", ...now },
    { tool: "tapOn", text: "Nowhere", ...now },
  ]);
  expect(result).toMatchObject({ success: false, warnings: [expect.stringContaining("Refresh the list")] });
});

describe("a step's arguments", () => {
  test("are put right as a call's are, and numbers in quotes are numbers", async () => {
    const steps = [
      launch,
      { tool: "inputText", field: "Delivery note", text: "Ring", clear: "true" },
      { tool: "inputText", elementId: "pin", text: "1357-2468", index: null },
      { tool: "waitFor", id: "note", hasText: "Ring", exact: true, timeout: "1500" },
      { tool: "pressKey", key: `\${key}` },
    ];
    const result = await run(steps, { platform: "Android" }, { parameters: { key: "BACK" } });
    expect(result).toMatchObject({ success: true, platform: "android" });
    const { calls } = await daemon.tool("getHistory", { sessionUuid: result.sessionUuid });
    expect(calls[2].args).toEqual({ text: "••••••", field: { elementId: "pin" } });
    expect(calls[3].args.timeout).toBe(1500);
  });

  test.each([
    [["- tool: inputText", "  field: #pin", "  text: a"], /4:5: steps\[0\].field: it has no value.*quotes/],
    [["- { tool: swipeOn, direction: up, elementId: list }"], /3:37: steps\[0\].elementId: .*container\?/],
    [["- { tool: swipeOn, direction: up, lookFor: { text: a, index: 2 } }"], /steps\[0\].lookFor.index: /],
    [["- { tool: inputText, text: a, ref: nine }"], /3:33: steps\[0\].ref: must be a ref/],
    [["- { tool: snapshot, udid: virtual-2 }"], /cannot choose its device by an id/],
    [["- { tool: tapOn, text: Order #17 }", "- tool: snapshot"], /put the text in quotes/],
  ])("are refused where they were written: %j", async (lines, error) => {
    expect(await yaml(...lines)).toMatchObject({ executedSteps: 0, error: expect.stringMatching(error) });
  });

  test("a recorded deviceId is overruled aloud, but that of a tool for devices counts", async () => {
    const steps = [
      { tool: "snapshot", deviceId: "virtual-2", name: "Look" },
      { tool: "startDevice", deviceId: "virtual-2" },
    ];
    const { warnings, sessionUuid } = await run(steps, {}, { deviceId: "virtual-1" });
    expect(warnings).toEqual([
      expect.stringContaining("name: ignored"),
      expect.stringContaining("not on its deviceId virtual-2"),
    ]);
    expect((await daemon.tool("getHistory", { sessionUuid })).calls[1].message).toContain("virtual-2");
  });

  test("the call's device is the label that has its session", async () => {
    const steps = ["A", "B"].map((device) => ({ tool: "snapshot", device }));
    const result = await run(steps, { devices: ["A", "B"] }, { device: "B", deviceId: "virtual-1" });
    expect(result.deviceMapping).toEqual({ A: "virtual-2", B: "virtual-1" });
    expect((await run([{ tool: "snapshot" }], {}, { device: "B" })).error).toContain("no device has that label");
  });
});

test("an export is exact, names what was hit, and has no UUID and no absolute path", async () => {
  const { sessionId: sessionUuid } = await daemon.call("daemon/acquireSession");
  const path = join(daemon.folder, "walk.gpx");
  writeFileSync(path, '<gpx><wpt lat="1" lon="1"/><wpt lat="1" lon="2"/></gpx>');
  const done = [
    launch,
    { tool: "tapOn", text: "refresh", ...now },
    { tool: "tapOn", text: "Order #17" },
    { tool: "inputText", field: { text: "Delivery" }, text: "Ring" },
    { tool: "waitFor", text: "open orders", timeout: 0 },
    { tool: "waitFor", text: "Loading", state: "disappears" },
    { tool: "followRoute", path },
  ];
  for (const { tool, ...args } of done)
    expect(await daemon.tool(tool, { ...args, sessionUuid })).toMatchObject({ success: true });
  await daemon.call("daemon/releaseSession", { sessionId: sessionUuid });
  const planPath = join(daemon.folder, "plans/orders.yaml");
  const { planContent } = await daemon.tool("exportPlan", { sessionUuid, planPath });
  expect(parse(planContent)).toEqual({
    name: expect.stringMatching(/^com.example.orders on \w/),
    platform: expect.any(String),
    exact: true,
    steps: [
      launch,
      { ...done[1], text: "Refresh the list" },
      done[2],
      { ...done[3], field: { elementId: "note" } },
      { ...done[4], exact: false },
      { ...done[5], exact: false },
      { tool: "followRoute", path: "../walk.gpx" },
    ],
  });
  expect(await execute(planContent, { planPath })).toMatchObject({ success: true });
  expect((await daemon.cli(["export", sessionUuid])).stdout).toContain("path: walk.gpx");
});
