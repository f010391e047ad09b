import { existsSync, mkdirSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, describe, expect, test } from "vitest";
import { filesToSend, PlanReader } from "../../../daemon/plans/reader.js";
import { startDaemon } from "../../rig/daemon.js";
import { APP, launch, planOf } from "./rig.js";

let daemon;
let planPath: string;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 2 });
  planPath = join(daemon.folder, "plan.yaml");
  write("shared/sign-in.yaml", SIGN_IN);
});
afterAll(() => daemon.stop());

const SIGN_IN = `parameters: { email: ada@example.com, password: handset }
steps:
  - { tool: launchApp, appId: ${APP}, clearAppData: true }
  - { tool: inputText, field: { elementId: email }, text: "\${email}" }
  - tool: inputText
    field: { elementId: password }
    text: \${password}
    imeAction: done
    expectations: [{ type: elementVisible, text: "Signed in as \${email}", timeout: 1000 }]
`;

function write(name: string, text: string): string {
  const path = join(daemon.folder, name);
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
  return path;
}

const execute = (planContent: string, args = {}) =>
  daemon.tool("executePlan", { planContent, planPath, trace: false, platform: "android", ...args });
const run = (steps: object[], args = {}, rest = {}) => execute(planOf(steps, rest), args);
const historyOf = ({ sessionUuid }, captures = false) => daemon.tool("getHistory", { sessionUuid, captures });
/** Each call as its step's number and its tool. */
const callsOf = async (result) =>
  (await historyOf(result)).calls.map(({ step, tool, skipped }) => `${step.index + 1} ${skipped ? "skipped" : tool}`);
const missing = { tool: "tapOn", text: "Nowhere", searchUntil: { duration: 0 } };
const look = { tool: "snapshot" };
const now = (condition: object) => ({ ...condition, timeout: 0 });

describe("optional", () => {
  test("goes on with a warning, and is no failure of the history", async () => {
    const result = await run([launch, { ...missing, optional: true }, look]);
    expect(result).toMatchObject({ success: true, executedSteps: 2, skippedSteps: 1, totalSteps: 3 });
    expect(result.warnings).toEqual([expect.stringMatching(/^Step 2 \(tapOn\): Skipped.*"Nowhere" to appear/)]);
    const { history, calls } = await historyOf(result);
    expect([history.failureCount, calls[1].excused]).toEqual([0, true]);
  });

  test("gives up the rest of its steps, and one that the device cannot do", async () => {
    const steps = [
      { optional: true, steps: [launch, missing, launch] },
      { tool: "listTestBundles", optional: true },
      look,
    ];
    const result = await run(steps);
    expect(result).toMatchObject({ success: true, executedSteps: 2, skippedSteps: 3 });
    expect(await callsOf(result)).toEqual(["1 launchApp", "2 tapOn", "4 listTestBundles", "5 snapshot"]);
  });

  test("does not excuse a crash, nor hide one behind a step that is skipped", async () => {
    const crash = [launch, { tool: "openLink", url: "handset-sample://trouble" }, { tool: "tapOn", text: "Crash" }];
    const optional = await run([...crash, { ...missing, optional: true }]);
    expect(optional.failedStep).toMatchObject({ stepIndex: 3, code: "app_crashed" });
    const skipped = await run([...crash, { ...look, when: { platform: "ios" } }]);
    expect(skipped.failedStep).toMatchObject({ stepIndex: 2, code: "app_crashed" });
    expect((await historyOf(skipped)).calls.at(-1)).toMatchObject({ success: false, step: { index: 2 } });
  });
});

test("null leaves a key out, and under params the same keys are a tool's arguments", async () => {
  const unset = { ...launch, when: null, optional: null, repeat: null };
  const result = await run([unset, { ...look, params: { repeat: 2 } }]);
  expect(result).toMatchObject({ executedSteps: 2, warnings: [expect.stringContaining("put it beside tool")] });
});

describe("when", () => {
  test("asks the screen, the platform and the parameters", async () => {
    const conditions = [
      now({ visible: "Email" }),
      now({ visible: "Nowhere" }),
      now({ notVisible: { elementId: "email" } }),
      now({ type: "elementExists", selector: { elementId: "email" } }),
      { platform: "iOS" },
      { platform: "android", parameters: { stage: "dev" } },
      { parameters: { stage: "release" } },
    ];
    const result = await run([launch, ...conditions.map((when) => ({ ...look, when }))], {
      parameters: { stage: "dev" },
    });
    expect(result).toMatchObject({ success: true, executedSteps: 4, skippedSteps: 4 });
    expect((await callsOf(result)).filter((call) => !call.endsWith("expect")).join(", ")).toBe(
      "1 launchApp, 2 snapshot, 3 skipped, 4 skipped, 5 snapshot, 6 skipped, 7 snapshot, 8 skipped",
    );
    expect((await historyOf(result)).history.failureCount).toBe(0);
    const { planContent } = await daemon.tool("exportPlan", { sessionUuid: result.sessionUuid });
    expect(planContent).not.toContain("expect");
  });

  test("lets a plan have steps that only the other platform can do", async () => {
    expect(await run([{ tool: "listTestBundles", when: { platform: "ios" } }])).toMatchObject({ success: true });
  });

  test("fails with a step whose condition held", async () => {
    const { failedStep } = await run([launch, { when: now({ visible: "Email" }), steps: [look, missing] }]);
    expect(failedStep).toMatchObject({ stepIndex: 2, explanation: { expected: '"Nowhere" to appear' } });
    expect(JSON.stringify(failedStep)).not.toMatch(/\be\d+\b/);
  });
});

describe("repeat", () => {
  const typeX = { tool: "inputText", field: { elementId: "email" }, text: "x" };
  const holds = (text: string) => ({ tool: "expect", type: "elementVisible", text, exact: true, timeout: 0 });

  test("numbers each round's steps, so that a resumed plan does only those that are left", async () => {
    const steps = [launch, { ...typeX, repeat: `\${count}` }, holds("xxx")];
    const parameters = { count: "3" };
    expect(await run(steps, { parameters })).toMatchObject({ success: true, executedSteps: 5, totalSteps: 5 });
    const resumed = await run(steps, { parameters, startStep: 3 });
    expect(await callsOf(resumed)).toEqual(["4 inputText", "5 expect"]);
    expect((await run([{ repeat: 2, steps: [launch, missing] }], { startStep: 2 })).error).toMatch(
      /^Step 4 \(tapOn, round 2\) failed/,
    );
  });

  test("goes on while a condition holds, and no more than its times", async () => {
    const until = (text: string) => now({ notVisible: text, exact: true });
    const steps = [
      launch,
      { ...typeX, repeat: { while: until("xxx") } },
      { ...typeX, repeat: { while: until("never"), times: 2 } },
      holds("xxxxx"),
    ];
    expect(await run(steps)).toMatchObject({ success: true, executedSteps: 4, totalSteps: 4 });
  });

  test("fails a while that never ends", async () => {
    const { failedStep } = await run([{ tool: "getLocation", repeat: { while: { platform: "android" } } }]);
    expect(failedStep).toMatchObject({ stepIndex: 0, error: expect.stringContaining("after 100 rounds") });
  });

  test("resumes inside a condition without asking it again", async () => {
    const result = await run([{ when: now({ visible: "Nowhere" }), steps: [missing, look] }], { startStep: 1 });
    expect(await callsOf(result)).toEqual(["2 snapshot"]);
  });
});

describe("include", () => {
  const signIn = (parameters = {}) => ({ include: "shared/sign-in.yaml", parameters });

  test("takes the include's parameters, then the plan's, then its own defaults", async () => {
    const greets = (email: string) => ({ tool: "waitFor", text: `Signed in as ${email}`, timeout: 0 });
    const steps = [
      signIn({ email: "bob@example.com" }),
      greets("bob@example.com"),
      signIn(),
      greets("eve@example.com"),
    ];
    const result = await run(steps, {}, { parameters: { email: "eve@example.com" } });
    expect(result).toMatchObject({ success: true, totalSteps: 8 });
  });

  test("names the included file's own line in a failure, and keeps the files without their passwords", async () => {
    const later = { tool: "inputText", text: "never-typed" };
    const result = await run([look, signIn({ password: "mistaken" }), later], { trace: true });
    const file = join(daemon.folder, "shared/sign-in.yaml");
    expect(result.failedStep).toMatchObject({ stepIndex: 3, file, line: 5, column: 5, includedFrom: [{ line: 4 }] });
    const { history, captures } = await historyOf(result, true);
    const { sources } = captures[history.sources[0].capture];
    expect(sources.map((source) => source.file)).toEqual([planPath, file]);
    expect(sources[1].text).toBe(SIGN_IN.replace("password: handset", "password: ••••••"));
    expect(sources[0].text).not.toMatch(/mistaken|never-typed/);
  });

  test("gives its device to its steps, and reads paths from its own folder", async () => {
    write("shared/list.yaml", "- { tool: snapshot }\n- { include: more/save.yaml }\n");
    write("shared/more/save.yaml", "steps: [{ tool: screenshot, path: screen.png }]\n");
    const steps = ["A", "B"].map((device) => ({ include: "shared/list.yaml", device }));
    const result = await run(steps, { platform: undefined }, { devices: ["A", "B"] });
    expect(result).toMatchObject({ success: true, executedSteps: 4 });
    expect(existsSync(join(daemon.folder, "shared/more/screen.png"))).toBe(true);
  });

  test("reports mistakes with each file's own place, once", async () => {
    const file = write("shared/wrong.yaml", "steps:\n  - tool: snapshot\n  - { tool: tapOn, txet: OK }\n");
    const broken = write("shared/broken.yaml", "steps:\n\t- tool: snapshot\n");
    const names = ["wrong", "wrong", "broken", "absent"];
    const { mistakes } = await run([
      ...names.map((name) => ({ include: `shared/${name}.yaml` })),
      signIn({ emial: "a" }),
    ]);
    expect(mistakes).toMatchObject([
      { file, line: 3, column: 20 },
      { file: broken, line: 2 },
      { file: planPath, line: 6, cause: expect.stringContaining("absent.yaml does not exist") },
      { file: planPath, cause: expect.stringContaining('Did you mean "email"?') },
    ]);
  });

  test("refuses a circle, also through a link", async () => {
    write("a.yaml", "- include: link.yaml\n");
    symlinkSync(write("b.yaml", "- include: a.yaml\n"), join(daemon.folder, "link.yaml"));
    expect((await run([{ include: "b.yaml" }])).error).toMatch(
      /a\.yaml:1:3: .*b\.yaml includes a\.yaml includes b\.yaml/,
    );
  });

  test("is bounded, however includes and repeats multiply", async () => {
    for (let depth = 0; depth < 12; depth++) write(`deep/${depth}.yaml`, `- include: ${depth + 1}.yaml\n`.repeat(10));
    write("deep/12.yaml", "- tool: snapshot\n");
    for (const step of [{ include: "deep/0.yaml" }, { repeat: 5000, steps: [{ ...look, repeat: 5000 }] }]) {
      expect((await run([step])).mistakes).toMatchObject([{ cause: expect.stringContaining("add over") }]);
    }
  });

  test("checks shared steps by themselves, and never runs them", async () => {
    const shared = `- { tool: waitFor, text: "\${what}", timeout: "\${wait}", device: B, repeat: "\${count}" }`;
    const alone = { dryRun: true, allowShared: true };
    expect(await execute(shared, alone)).toMatchObject({ success: true, shared: true, totalSteps: 1 });
    expect(await execute("- { tool: tapOn, txet: a }", alone)).toMatchObject({ success: false, shared: true });
    expect((await execute("- tool: snapshot", { allowShared: true })).error).toContain("Give the plan a name");
  });

  test("lists all that another machine needs, which then reads nothing from its disk", async () => {
    const file = write(
      "shared/files.yaml",
      "- { tool: installApp, path: a.apk, when: { platform: ios } }\n- tool: snapshot",
    );
    const planContent = planOf([
      { include: "shared/files.yaml" },
      { tool: "screenshot", path: "out.png", optional: true },
    ]);
    const { includes, files } = await filesToSend(
      await new PlanReader([]).plan({ planContent, planPath }, new AbortController().signal),
    );
    expect(files).toEqual([
      { path: join(daemon.folder, "shared/a.apk"), role: "input" },
      { path: join(daemon.folder, "out.png"), role: "output" },
    ]);
    expect((await execute(planContent, { includes: {} })).error).toContain("not among the call's includes");
    writeFileSync(file, "nonsense");
    expect(await execute(planContent, { includes })).toMatchObject({ success: true, executedSteps: 2 });
  });
});

test.each([
  [{ ...look, optional: ["maybe"] }, "optional: expected true or false"],
  [{ ...look, when: ["Allow"] }, "when: expected a condition"],
  [{ ...look, when: { visibel: "Allow" } }, 'Did you mean "visible"?'],
  [{ ...look, when: { timeout: 5 } }, "it asks nothing"],
  [{ ...look, when: { platform: "tv" } }, "when.platform: Invalid platform"],
  [{ ...look, when: { parameters: { stage: "dev" } } }, "the parameter stage has no value"],
  [{ ...look, repeat: -1 }, "repeat: expected at least 0"],
  [{ ...look, repeat: { until: { visible: "a" } } }, "The keys here are times, while"],
  [{ ...look, repeat: 0 }, "nothing to run"],
  [{ include: "shared/sign-in.yaml", expectations: [] }, "expectations: unknown key"],
  [{ tool: "criticalSection", lock: "a", deviceCount: 1, steps: [look], optional: true }, "every device must reach"],
])("refuses %j", async (step, cause) => {
  expect((await run([step])).error).toContain(cause);
});

test("a critical section's steps may be optional and repeated, and share its number", async () => {
  const steps = [
    { ...missing, optional: true },
    { ...look, repeat: 2 },
  ];
  const result = await run([{ tool: "criticalSection", lock: "a", deviceCount: 1, steps }, look]);
  expect(result).toMatchObject({ success: true, executedSteps: 2, totalSteps: 2 });
  expect(await callsOf(result)).toEqual(["1 tapOn", "1 snapshot", "1 snapshot", "2 snapshot"]);
});

test("a client that runs steps itself can tell the history of them, but leases nothing by that", async () => {
  const annotate = (args: object) => daemon.tool("annotateHistory", { sessionUuid: "flow", ...args });
  await expect(annotate({ name: "Flow" })).rejects.toMatchObject({ code: "session_not_found" });
  await daemon.call("daemon/acquireSession", { sessionId: "flow" });
  await annotate({ name: "Flow", step: { index: 0, line: 3 } });
  await daemon.tool("snapshot", { sessionUuid: "flow" });
  await annotate({ failed: { tool: "assertTrue", error: "It is false." }, result: { success: false } });
  await daemon.call("daemon/releaseSession", { sessionId: "flow" });
  expect(await historyOf({ sessionUuid: "flow" })).toMatchObject({
    history: { plan: { name: "Flow", success: false }, failureCount: 1 },
    calls: [{ step: { line: 3 } }, { tool: "assertTrue", success: false, step: { line: 3 } }],
  });
});

test("still runs a step whose when, optional or repeat is only a note", async () => {
  const result = await run([{ ...look, when: "the user is signed out", optional: "in theory", repeat: "daily" }]);
  expect(result).toMatchObject({ success: true, executedSteps: 1 });
  expect(result.warnings).toEqual(Array(3).fill(expect.stringContaining("it is only text, and was ignored")));
});
