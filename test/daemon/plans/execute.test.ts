import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { startDaemon } from "../../rig/daemon.js";
import { APP, launch, linger, planOf, sessionsOf, signIn } from "./rig.js";

let daemon;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 2 });
});
afterAll(() => daemon.stop());

const run = (planContent: string, args = {}, envelope = {}) =>
  daemon.tool("executePlan", { planContent, trace: false, ...args }, envelope);
const untilFree = () => expect.poll(() => sessionsOf(daemon), { timeout: 30_000 }).toEqual([]);
const untilHeld = (...ids: string[]) => expect.poll(() => sessionsOf(daemon), { timeout: 30_000 }).toEqual(ids);
const missing = { tool: "tapOn", text: "Nowhere", searchUntil: { duration: 0 } };
const twoDevices = { devices: ["A", "B"] };

/** The tools that ran meanwhile, in order. */
async function callsDuring(work: () => Promise<unknown>) {
  const wire = await daemon.connect();
  await wire.call("daemon/subscribe", { topics: ["call"] });
  await work();
  await wire.call("ide/ping");
  wire.close();
  return wire.notifications.map(({ params }) => params);
}

describe("running a plan", () => {
  test("takes base64, releases the session, and lets its id run again", async () => {
    const content = `base64:${Buffer.from(planOf([...signIn(), { tool: "waitFor", text: "Item 1" }])).toString("base64")}`;
    for (const _ of [1, 2]) {
      const result = await run(content, { sessionUuid: "swift-thread" });
      expect(result).toMatchObject({ success: true, executedSteps: 4, totalSteps: 4, sessionUuid: "swift-thread" });
      expect(result).not.toHaveProperty("failedStep");
      expect(await sessionsOf(daemon)).toEqual([]);
    }
  });

  test("follows anchors, merge keys and old names, and lets params win", async () => {
    const result = await run(`
planName: old
generated: 2025-06-26T17:36:00Z
steps:
  - { command: launchApp, packageName: ${APP}, clearAppData: true, platform: ios }
  - tool: tapOnText
    text: Nowhere
    params: &email { text: Email }
  - { tool: inputText, value: 007, expectations: [{ type: elementVisible, selector: { testTag: email }, text: "007" }] }
  - { tool: tapOn, params: { <<: *email, action: focus } }
  - { tool: openLink, link: "handset-sample://items" }
  - { tool: scroll, direction: down, containerElementId: items, duration: 100, scrollMode: x, lookFor: { text: Item 30 } }
  - { tool: swipeOnScreen, direction: down, distance: 500 }
  - { tool: observe, withViewHierarchy: true }
  - { tool: tapOn, text: In stock }
  - { tool: terminateApp, bundleId: ${APP} }
`);
    expect(result).toMatchObject({ success: true, name: "old", executedSteps: 10 });
    expect(result.warnings).toEqual([
      "plan:13:45: steps[6].distance: ignored: swipeOn has no such argument.",
      expect.stringMatching(/^Step 9 \(tapOn\): Broke a tie/),
    ]);
  });

  test("stops at the first failure, counts from startStep, and cleans up", async () => {
    let result;
    const calls = await callsDuring(async () => {
      const plan = planOf([missing, launch, { ...missing, description: "Find it" }, launch]);
      result = await run(plan, { startStep: 1, cleanupAppId: APP, cleanupClearAppData: true });
    });
    expect(result).toMatchObject({ success: false, code: "plan_failed", executedSteps: 1, totalSteps: 4 });
    expect(result.failedStep).toMatchObject({
      stepIndex: 2,
      tool: "tapOn",
      label: "Find it",
      code: "element_not_found",
    });
    expect(calls.map(({ tool }) => tool)).toEqual(["launchApp", "tapOn", "clearAppData"]);
    expect(await sessionsOf(daemon)).toEqual([]);
  });

  test("takes a negative startStep as 0, and fails one past the end", async () => {
    expect(await run(planOf([launch]), { startStep: -3 })).toMatchObject({ success: true, executedSteps: 1 });
    expect(await run(planOf([launch]), { startStep: 1 })).toMatchObject({
      success: false,
      failedStep: { stepIndex: -1, tool: "unknown" },
    });
  });

  test("fails on a wait that timed out, and on looking at a crashed app", async () => {
    const waited = await run(planOf([launch, { tool: "observe", waitFor: { text: "Nowhere", timeout: 0 } }]));
    expect(waited.failedStep).toMatchObject({ stepIndex: 1, error: expect.stringContaining("did not appear") });
    const trouble = { tool: "openLink", url: "handset-sample://trouble" };
    const crashed = await run(planOf([launch, trouble, { tool: "tapOn", text: "Crash" }, { tool: "observe" }]));
    expect(crashed.failedStep).toMatchObject({ stepIndex: 3, code: "app_crashed" });
  });

  test("fails at a last step that crashed the app, and looks before it cleans up", async () => {
    const steps = [launch, { tool: "openLink", url: "handset-sample://trouble" }, { tool: "tapOn", text: "Crash" }];
    expect(await run(planOf(steps), { cleanupAppId: APP, cleanupClearAppData: true })).toMatchObject({
      success: false,
      executedSteps: 2,
      failedStep: { stepIndex: 2, tool: "tapOn", code: "app_crashed" },
    });
  });

  test("finds a relative path beside the plan, and wants an absolute one without planPath", async () => {
    const plan = planOf([{ tool: "installApp", path: "build/app.apk" }]);
    expect((await run(plan, { planPath: `${daemon.folder}/plan.yaml` })).error).toContain(
      `${daemon.folder}/build/app.apk`,
    );
    expect((await run(plan)).error).toMatch(/^plan:4:5: .*absolute path/);
  });

  test("does not begin on a device that cannot do one of its steps", async () => {
    const result = await run(planOf([launch, { tool: "listTestBundles" }]));
    expect(result).toMatchObject({ executedSteps: 0, failedStep: { stepIndex: 1, code: "unsupported" } });
  });

  test("does not move a session that has expired to another device", async () => {
    await daemon.call("daemon/acquireSession", { sessionId: "expired", ttlMs: 1 });
    await untilFree();
    await expect(run(planOf([launch]), { sessionUuid: "expired" })).rejects.toMatchObject({ code: "session_ended" });
  });

  test("puts parameters in as values, whatever they hold", async () => {
    const text = `a: "b" #c\\ $& \${other}`;
    const plan = `
name: parameters
parameters: { wait: 100, field: email }
steps:
  - { tool: launchApp, appId: ${APP}, clearAppData: true }
  - { tool: inputText, field: { elementId: "\${field}" }, text: "\${text} $\${kept}" }
  - { tool: waitFor, text: Email, timeout: "\${wait}" }`;
    const result = await run(plan, { parameters: { text }, sessionUuid: "kept", keepSession: true });
    expect(result.success).toBe(true);
    const { outline } = await daemon.tool("snapshot", { sessionUuid: "kept" });
    expect(outline).toContain(JSON.stringify(`${text} \${kept}`));
    await daemon.call("daemon/releaseSession", { sessionId: "kept" });
  });
});

describe("expectations", () => {
  const settings = { tool: "openLink", url: "handset-sample://settings" };
  test.each([
    [{ type: "elementVisible", selector: { testTag: "sign-out" } }, true],
    [{ type: "elementVisible", selector: { resourceId: "nowhere" } }, false],
    [{ type: "elementVisible", selector: { elementId: "sign-out", text: "Notifications" } }, false],
    [{ type: "elementVisible", selector: { elementId: "sign-out" }, text: "Sign in" }, false],
    [{ type: "elementExists", text: "Sign out" }, true],
    [{ type: "elementExists", selector: { className: "Nowhere" } }, false],
    [{ type: "elementNotExists", text: "Sign out" }, false],
    [{ type: "elementNotVisible", text: "Welcome back" }, true],
    [{ type: "elementChecked", selector: { elementId: "notifications" } }, true],
    [{ type: "elementChecked", selector: { elementId: "analytics" } }, false],
    [{ type: "elementNotChecked", text: "Share analytics" }, true],
    [{ type: "elementNotChecked", text: "Sign out" }, false],
    [{ type: "elementEnabled", text: "Sign out" }, true],
    [{ type: "elementDisabled", text: "Sign out" }, false],
  ])("%j holds: %s", async (expectation, holds) => {
    const expectations = [{ ...expectation, timeout: holds ? 10_000 : 0 }];
    const result = await run(planOf([launch, { ...settings, expectations }]));
    expect(result).toMatchObject({ success: holds, executedSteps: holds ? 2 : 1 });
    if (!holds)
      expect(result.failedStep).toMatchObject({ tool: "openLink", error: expect.stringMatching(/^Expected/) });
  });

  test("a screen has accessibility issues or has none, never both", async () => {
    const check = (type: string) => run(planOf([{ ...launch, expectations: [{ type, timeout: 0 }] }]));
    expect((await check("hasAccessibilityIssues")).success).toBe(!(await check("noAccessibilityIssues")).success);
  });
});

describe("an invalid plan", () => {
  test("runs nothing, keeps the caller's lease, and names every mistake's line and column", async () => {
    await daemon.call("daemon/acquireSession", { sessionId: "mine" });
    const plan = `name: bad
steps:
  - tool: launchApp
    appId: ${APP}
  - tool: tapon
  - tool: swipeOn
    params:
      direction: sideways
  - tool: inputText
    text: \${password}
  - tool: observe
    expectation: []
    device: B
  - tool: observe
    expectations:
      - type: elementVisibel
        text: Hello
`;
    let result;
    const calls = await callsDuring(async () => {
      result = await run(plan, { sessionUuid: "mine" });
    });
    expect(calls).toEqual([]);
    expect(result).toMatchObject({ success: false, executedSteps: 0, totalSteps: 0 });
    expect(result).not.toHaveProperty("failedStep");
    expect(result.error.split("\n")).toEqual([
      'plan:5:5: steps[1].tool: unknown tool "tapon". Did you mean "tapOn"?',
      expect.stringMatching(/^plan:8:7: steps\[2\].params.direction: expected one of "up"/),
      expect.stringMatching(/^plan:10:5: steps\[3\].text: the parameter password has no value/),
      expect.stringMatching(/^plan:12:5: .* Did you mean "expectations"\?$/),
      expect.stringMatching(/^plan:13:5: .*no device is labelled "B"/),
      expect.stringMatching(/^plan:16:9: .* Did you mean "elementVisible"\?$/),
    ]);
    expect(await daemon.call("daemon/releaseSession", { sessionId: "mine" })).toMatchObject({ alreadyReleased: false });
  });

  const bomb = Array.from({ length: 12 }, (_, n) => `  a${n + 1}: &a${n + 1} [${Array(9).fill(`*a${n}`)}]`).join("\n");
  const section = { tool: "criticalSection", lock: "a", deviceCount: 1 };
  test.each([
    ["empty", "", /the file is empty/],
    ["not base64", "base64:%%%", /not base64/],
    ["without steps", "name: a\nsteps: []", /^plan:2:1: steps: give at least one/],
    ["without a name", "steps: [{ tool: observe }]", /name: missing/],
    ["with an unknown key", planOf([launch], { platfrom: "ios" }), /Did you mean "platform"/],
    ["indented with tabs", "name: a\nsteps:\n\t- tool: observe", /^plan:3:1: .*tab/],
    ["an alias bomb", `name: a\nmetadata:\n  a0: &a0 lol\n${bomb}\nsteps: [{ tool: observe }]`, /alias/],
    ["without a step's device", planOf([launch], twoDevices), /steps\[0\].device: missing/],
    ["with a label twice", planOf([{ ...launch, device: "A" }], { devices: ["A", "A"] }), /already taken/],
    ["with nested sections", planOf([{ ...section, steps: [{ ...section, steps: [launch] }] }]), /cannot hold another/],
    ["with checks under another key", planOf([{ ...launch, assert: [{ text: "A" }] }]), /go under "expectations"/],
    ["that runs a plan", planOf([{ tool: "executePlan", planContent: "" }]), /cannot run another/],
  ])("%s is refused with the cause", async (_, content, cause) => {
    expect(await run(content)).toMatchObject({ success: false, totalSteps: 0, error: expect.stringMatching(cause) });
  });

  test("a devices argument must equal the labels", async () => {
    const plan = planOf([{ ...launch, device: "A" }], twoDevices);
    expect((await run(plan, { devices: ["A", "C"] })).error).toContain("Make them the same");
  });
});

describe("while a plan runs", () => {
  test("other calls with its session fail, and cancelling frees every device", async () => {
    const plan = planOf([{ ...linger, device: "A" }], twoDevices);
    const running = run(plan, { sessionUuid: "busy" }, { id: "plan" }).catch((error) => error);
    await untilHeld("busy", "busy:B");
    await expect(daemon.tool("snapshot", { sessionUuid: "busy:B" })).rejects.toThrow("plan execution in progress");
    await expect(daemon.tool("snapshot", { sessionUuid: "busy" })).rejects.toThrow("plan execution in progress");
    await expect(run(planOf([launch]), { sessionUuid: "busy" })).rejects.toThrow("plan execution in progress");
    await daemon.call("daemon/cancel", { requestId: "plan" });
    expect(await running).toMatchObject({ code: "cancelled" });
    await untilFree();
  });

  test("the deadline frees the device, and the same id can run again at once", async () => {
    const args = { sessionUuid: "late", cleanupAppId: APP };
    await expect(run(planOf([linger]), args, { timeoutMs: 1500 })).rejects.toMatchObject({ code: "timeout" });
    expect((await run(planOf([launch]), args)).success).toBe(true);
    expect(await sessionsOf(daemon)).toEqual([]);
  });

  test("releasing its session fails it, and its cleanup leases nothing", async () => {
    const running = run(planOf([linger, launch]), { sessionUuid: "taken", cleanupAppId: APP });
    await expect.poll(async () => (await daemon.call("daemon/listSessions")).sessions[0]?.lastAction).toBe("waitFor");
    await daemon.call("daemon/releaseSession", { sessionId: "taken" });
    expect((await running).failedStep).toMatchObject({ stepIndex: 0, code: "session_ended" });
    expect(await sessionsOf(daemon)).toEqual([]);
  });
});

describe("several devices", () => {
  test("are leased all or none", async () => {
    await daemon.call("daemon/acquireSession", { sessionId: "other" });
    const plan = planOf([{ ...launch, device: "B" }], twoDevices);
    await expect(run(plan, { deviceAllocationTimeoutMs: 200 })).rejects.toMatchObject({ code: "timeout" });
    expect(await sessionsOf(daemon)).toEqual(["other"]);
    await daemon.call("daemon/releaseSession", { sessionId: "other" });
  });

  test("meet at a critical section, whose steps run one at a time on the devices they name", async () => {
    const steps = [
      { tool: "snapshot", device: "B" },
      { tool: "homeScreen", params: { device: "A" } },
    ];
    const plan = planOf(
      [
        { ...launch, device: "A" },
        { tool: "observe", device: "A" },
        { tool: "criticalSection", params: { lock: "meet", deviceCount: 2, steps } },
        { tool: "criticalSection", lock: "each", deviceCount: 2, steps: [launch, { tool: "observe" }] },
      ],
      twoDevices,
    );
    let result;
    const calls = await callsDuring(async () => {
      result = await run(plan, { sessionUuid: "s", devices: ["B", "A"] });
    });
    expect(result).toMatchObject({ success: true, executedSteps: 4 });
    expect(new Set(Object.values(result.deviceMapping)).size).toBe(2);
    expect(calls.map(({ tool, sessionId }) => `${sessionId} ${tool}`).join(", ")).toBe(
      "s launchApp, s observe, s:B snapshot, s homeScreen, s launchApp, s observe, s:B launchApp, s:B observe",
    );
  });

  test.each([
    ["immediate", "cancelled"],
    ["finish-current-step", "element_not_found"],
  ])("abortStrategy %s ends the other device's step with %s", async (abortStrategy, code) => {
    const slow = { ...linger, timeout: abortStrategy === "immediate" ? 120_000 : 2500 };
    const plan = planOf(
      [
        { ...slow, device: "A" },
        { ...launch, device: "A" },
        { ...missing, device: "B" },
      ],
      twoDevices,
    );
    const calls = await callsDuring(async () => {
      expect((await run(plan, { abortStrategy })).failedStep).toMatchObject({ stepIndex: 2, device: "B" });
    });
    expect(calls.map((call) => `${call.tool} ${call.code}`)).toEqual(["tapOn element_not_found", `waitFor ${code}`]);
  });

  test("fail at a section that one of them does not reach in time", async () => {
    const section = { tool: "criticalSection", lock: "meet", deviceCount: 2, timeout: 50, steps: [launch] };
    const { failedStep } = await run(planOf([{ ...linger, device: "A" }, section], twoDevices));
    expect(failedStep).toMatchObject({
      stepIndex: 1,
      tool: "criticalSection",
      error: expect.stringContaining("1 of 2"),
    });
  });

  test("criticalSection by itself holds separate sessions until all have come, then runs each alone", async () => {
    const section = { lock: "pair", deviceCount: 2, steps: [launch, { tool: "waitFor", text: "Email" }] };
    const enter = (sessionUuid: string, more = {}) =>
      daemon.tool("criticalSection", { ...section, sessionUuid, ...more });
    expect(await enter("one", { timeout: 50 })).toMatchObject({
      success: false,
      error: expect.stringContaining("1 of 2"),
    });
    const calls = await callsDuring(() => Promise.all([enter("one"), enter("two")]));
    expect(["one,one,two,two", "two,two,one,one"]).toContain(calls.map(({ sessionId }) => sessionId).join());
    for (const sessionId of ["one", "two"]) await daemon.call("daemon/releaseSession", { sessionId });
  });
});

test("automobile:test-timings sums up the recorded runs", async () => {
  const read = async (query = "") => {
    const { contents } = await daemon.call("resources/read", { uri: `automobile:test-timings${query}` });
    return JSON.parse(contents[0].text);
  };
  const record = (testMethod: string, step: object, isCi: boolean) =>
    run(planOf([step]), {
      testMetadata: { testClass: "Shop Test", testMethod, isCi, targetSdk: 34, appVersion: null },
    });
  await record("pays", launch, true);
  await record("pays", missing, false);
  await record("browses", launch, true);
  const all = await read("?lookbackDays=90&limit=1000&minSamples=1&sessionUuid=new&orderBy=sampleSize");
  expect(all).toMatchObject({ totalTests: 2, totalSamples: 3 });
  expect(all.testTimings[0]).toMatchObject({
    testMethod: "pays",
    successRate: 0.5,
    statusCounts: { passed: 1, failed: 1 },
  });
  expect(Number.isInteger(all.testTimings[0].averageDurationMs)).toBe(true);
  expect(await read("?testClass=Shop+Test&isCi=true&targetSdk=34")).toMatchObject({ totalSamples: 2 });
  expect(await read("?minSamples=2")).toMatchObject({ totalTests: 1 });
  expect((await read("?limit=none")).error).toContain("limit");
});
