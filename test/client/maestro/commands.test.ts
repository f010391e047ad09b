import { existsSync, readFileSync } from "node:fs";
import { createServer } from "node:http";
import { join } from "node:path";
import { describe, expect, onTestFinished, test } from "vitest";
import { pngSize } from "../../../host/images/convert.js";
import { APP_ID, flowOf, SIGN_IN, useFlows } from "./rig.js";

const rig = useFlows();
const play = (commands: string, how = {}) => rig.play(flowOf(commands), how);
const PATIENT = { lookup: { required: 17_000, optional: 0 } };

describe("on the screen", () => {
  test("a flow signs in, scrolls, copies and goes back", async () => {
    const run = await play(
      `${SIGN_IN}
- scrollUntilVisible: { element: Item 30, centerElement: true }
- tapOn: Item 30
- copyTextFrom: { text: "Item \\\\d+" }
- back
- assertVisible: In stock
- assertNotVisible: Add to basket
- openLink: handset-sample://settings
- tapOn: { id: displayName }
- pasteText
- eraseText: 3
- hideKeyboard`,
      PATIENT,
    );
    expect(run).toMatchObject({ message: undefined, warnings: [], executedSteps: 18 });
    expect(run.state).toMatchObject({ screen: "settings", keyboard: false, values: { displayName: "Item" } });
    expect(run.state.permissions.camera).toBe("granted");
    expect(run.operations).toMatchObject({ launchApp: 1, pressKey: 2 });
    expect(run.operations.screenshot).toBeUndefined();
  });

  test("touches wait for a page that slides and a list that coasts", async () => {
    const before = (deviceId) => rig.daemon.call("virtual/setMotion", { deviceId, motion: true });
    const run = await play(
      `${SIGN_IN}
- swipe: { direction: UP, duration: 150 }
- tapOn: { text: Item .*, index: 4 }
- tapOn: Add to basket
- assertVisible: Added to your basket`,
      { ...PATIENT, before },
    );
    expect(run.message).toBeUndefined();
    expect(run.of("tap").filter(({ outcome, aimedAt }) => outcome ?? aimedAt)).toEqual([]);
  });

  test("a key waits for the page that a check saw arriving", async () => {
    const before = (deviceId) => rig.daemon.call("virtual/setMotion", { deviceId, motion: true });
    const run = await play("- openLink: handset-sample://items\n- tapOn: Item 2\n- assertVisible: Photo\n- back", {
      ...PATIENT,
      before,
    });
    const { calls } = await rig.client.tool("getHistory", { sessionUuid: run.sessionId });
    const [tap, check, next] = calls.slice(calls.findIndex(({ tool }) => tool === "flowTap"));
    // On a loaded machine the check itself may outlast the time that a screen gets to settle.
    const wasQuick = check.startedAt + check.durationMs - tap.startedAt - tap.durationMs < 1500;
    expect(wasQuick ? ["flowSettle"] : ["flowSettle", "pressKey"]).toContain(next.tool);
    expect(run.state.screen).toBe("items");
  });

  test("a tap on something covered or disabled goes to its centre, with a warning", async () => {
    const run = await play(
      `
- openLink: handset-sample://feedback
- tapOn: Message
- tapOn: Send
- openLink: handset-sample://items/3
- tapOn: { id: add }
- tapOn: { id: add }
- inputText: lost`,
      PATIENT,
    );
    expect(run.message).toBeUndefined();
    expect(run.of("tap")).toHaveLength(4);
    expect(run.warnings).toEqual([
      expect.stringMatching(/^flow.yaml:5:3: The button "Send" is covered by the keyboard\. As in Maestro/),
      expect.stringMatching(/^flow.yaml:8:3: The button "Add to basket" is disabled/),
      expect.stringMatching(/^flow.yaml:9:3: No field has the focus/),
    ]);
  });

  test("what Maestro does nothing for on iOS passes with a warning, and arguments take each platform's form", async () => {
    const launch = "- launchApp: { arguments: { isTest: true, count: 4, ratio: 1.50, name: Ada } }";
    const ios = await play(`${launch}\n- back\n- pressKey: Volume Up\n- setAirplaneMode: enabled`, { platform: "ios" });
    expect(ios.warnings).toEqual(Array(3).fill(expect.stringContaining("does nothing on iOS")));
    expect(ios.of("button")).toEqual([]);
    expect(ios.state.args.join(" ")).toBe("isTest true -count 4 -ratio 1.50 -name Ada");
    const android = await play(launch);
    expect(android.state.args.join(" ")).toBe("--ez isTest true --ei count 4 --ed ratio 1.50 --es name Ada");
  });

  test("a miss says which line failed, why, and what is near", async () => {
    const files = { "sub/check.yaml": flowOf("- assertVisible: Welcome") };
    const { failedStep, folder } = await play("- launchApp\n- runFlow: sub/check.yaml", { files });
    expect(failedStep).toMatchObject({
      ...{ tool: "assertVisible", code: "element_not_found", file: join(folder, "sub/check.yaml"), line: 3 },
      includedFrom: [{ line: 4 }],
      explanation: { cure: expect.stringContaining('only part of "Welcome back"') },
    });
  });

  test("the device's state follows the flow", async () => {
    const run = await play(`
- launchApp: { permissions: { camera: allow, all: deny, faceid: allow } }
- toggleDarkMode
- assertDarkMode
- setOrientation: landscapeLeft
- travel: { points: ["1,1", "1.001,1"], speed: 100 }
- toggleAirplaneMode
- stopApp: com.example.absent`);
    expect(run.message).toBeUndefined();
    expect(run.state).toMatchObject({ appearance: "dark", rotation: 1, network: { airplaneMode: true } });
    expect(run.state.location.latitude).toBeCloseTo(1.001, 6);
    expect(run.state.permissions).toMatchObject({ camera: "granted", microphone: "denied" });
    expect(run.warnings).toEqual([
      expect.stringContaining("faceid was not set"),
      expect.stringContaining("not installed"),
    ]);
  });

  test("a screenshot is cropped, matches itself, and leaves a picture of a difference", async () => {
    const run = await play(
      `
- launchApp
- waitForAnimationToEnd
- takeScreenshot: { path: shots/button, cropOn: { id: sign-in } }
- assertScreenshot: { path: shots/button, cropOn: { id: sign-in }, thresholdPercentage: 100 }
- assertScreenshot: { path: shots/button, cropOn: { id: email }, optional: true }
- takeScreenshot: whole
- setDarkMode: enabled
- assertScreenshot: whole.png`,
      PATIENT,
    );
    const [button, whole] = ["shots/button.png", "whole.png"].map((name) =>
      pngSize(readFileSync(join(run.folder, name))),
    );
    expect(button.height).toBeLessThan(whole.height / 10);
    expect(run.warnings).toEqual([expect.stringContaining("Optional assertScreenshot failed")]);
    expect(run.message).toMatch(/% of the screenshot matches .*whole.png, and 95% must/);
    expect(existsSync(join(run.folder, "whole_diff.png"))).toBe(true);
  });
});

describe("control", () => {
  const log = (text: string) => `{ evalScript: "%{console.log(${text})}" }`;

  test("hooks, variables and their scopes", async () => {
    const sub = flowOf(
      `- ${log("A, B, C")}`,
      `env: { B: "%{B || 'own'}", C: own }\nonFlowComplete: [${log("'sub done'")}]\n`,
    );
    const header = `env: { A: "%{A}!" }\nonFlowStart: [${log("'start', MAESTRO_FILENAME")}]\nonFlowComplete: [${log("'done'")}]\n`;
    const commands = `
- runFlow: { file: sub.yaml, env: { B: given, C: given } }
- runScript: { file: set.js, env: { B: 2 } }
- ${log("B, output.twice(4), maestro.platform, typeof local")}
- assertTrue: "%{1 > 2}"
- ${log("'never'")}`;
    const files = { "sub.yaml": sub, "set.js": "const local = 1; output.twice = ((by) => (n) => n * by)(B);" };
    const run = await rig.play(flowOf(commands, header), { files, variables: { A: "a" } });
    expect(run.logs).toEqual(["start flow", "a! given own", "sub done", "undefined 8 android undefined", "done"]);
    expect(run.message).toMatch(/^Assertion is false: .{1,3}1 > 2. gave "false"/);
  });

  test("conditions, loops, and a retry that stops at three", async () => {
    const run = await play(`
- launchApp
- evalScript: "%{output.n = 0}"
- repeat: { while: { true: "%{output.n < 2}" }, commands: [${log("'round', ++output.n")}] }
- repeat: { times: 0, commands: [${log("'never'")}] }
- runFlow: { when: { platform: ios }, commands: [${log("'never'")}] }
- runFlow: { when: { visible: Sign in, notVisible: Nowhere }, commands: [${log("'both'")}] }
- runFlow: { when: { true: "0.0" }, commands: [${log("'never'")}] }
- tapOn: { text: Nowhere, optional: true }
- retry: { maxRetries: 9, commands: [${log("'try'")}, { assertTrue: false }] }`);
    expect(run.logs).toEqual(["round 1", "round 2", "both", "try", "try", "try", "try"]);
    expect(run.warnings[0]).toMatch(/^flow.yaml:10:3: Optional tapOn failed: Element not found: "Nowhere"/);
    const { history, calls } = await rig.client.tool("getHistory", { sessionUuid: run.sessionId });
    expect(history).toMatchObject({ failureCount: 1, plan: { name: "flow", success: false } });
    expect(calls.filter(({ skipped }) => skipped).map(({ step }) => step.line)).toEqual([6, 7, 9]);
    expect(calls.at(-1).step).toMatchObject({ command: "assertTrue", line: 11, depth: 1 });
  });

  test("a retry that runs nothing says so", async () => {
    const { message, warnings } = await play("- retry: { maxRetries: -1, commands: [assertTrue: false] }");
    expect([message, warnings]).toEqual([undefined, [expect.stringContaining("did not run")]]);
  });

  test("a password is in no part of the trace", async () => {
    const commands = "- launchApp\n- tapOn: Email\n- inputText: ada\n- tapOn: Password\n- inputText: Otter9Lantern";
    const { sessionId } = await play(commands, { trace: true, ...PATIENT });
    const kept = JSON.stringify(await rig.client.tool("getHistory", { sessionUuid: sessionId, captures: true }));
    expect(kept).toContain("- inputText: ada");
    expect(kept).not.toContain("Otter9Lantern");
  });
});

describe("JavaScript", () => {
  const script = (code: string, how = {}) =>
    play("- retry: { optional: true, commands: [runScript: a.js] }", { files: { "a.js": code }, ...how });

  test.each([
    ["while (true) {}", /a\.js(:1)?: it ran for over 300ms/, { timeMs: 300 }],
    [
      "const all = []; for (;;) all.push(new Uint8Array(1 << 22));",
      /needs more than 32 MiB/,
      { memoryBytes: 32 << 20 },
    ],
    ["(function f() { f(); })()", /stack overflow/, {}],
    ["\nrequire('fs')", /a\.js:2: TypeError/, {}],
    ["faker.beer().name()", /faker has no beer.name/, {}],
  ])("%s fails the flow, whatever is optional", async (code, cause, scriptLimits) => {
    expect(await script(code, { scriptLimits })).toMatchObject({ message: expect.stringMatching(cause), warnings: [] });
  });

  test("a script that spins stops with its flow", async () => {
    expect((await script("while (true) {}", { signal: AbortSignal.timeout(500) })).error.code).toBe("cancelled");
  });

  test("http is synchronous, and sends bodies and files", async () => {
    const server = createServer(async (request, response) => {
      const body = Buffer.concat(await request.toArray()).toString();
      response.writeHead(request.method === "PUT" ? 404 : 200, { "X-Seen": request.headers["x-token"] ?? "" });
      response.end(JSON.stringify({ method: request.method, body }));
    });
    await new Promise((listening) => server.listen(0, "127.0.0.1", listening));
    onTestFinished(() => void server.close());
    const code = `
      const put = http.put(URL, { body: "é", headers: { "X-Token": 7 } });
      console.log(put.ok, put.status, put.headers["x-seen"], json(put.body));
      const form = json(http.request(URL, { method: "POST", multipartForm: { up: { filePath: "a.js" } } }).body);
      console.log(form.body.includes('filename="a.js"'), faker.number().numberBetween(3, 4));`;
    const run = await script(code, { variables: { URL: `http://127.0.0.1:${server.address().port}/` } });
    expect(run).toMatchObject({ message: undefined, logs: ['false 404 7 {"method":"PUT","body":"é"}', "true 3"] });
  });

  test("text around an expression stays as it is", async () => {
    const run = await play(`- inputText: '\\%{kept} $5 %{A} %{NONE}'\n- inputRandomNumber: { length: 5 }`, {
      variables: { A: "$&" },
    });
    expect(run.typed).toEqual([`\${kept} $5 $& undefined`, expect.stringMatching(/^[1-9]\d{4}$/)]);
    expect(run.warnings[0]).toContain("a variable with no value");
    const unset = await rig.play(flowOf("- launchApp").replace(APP_ID, `\${MY_APP}`));
    expect(unset.message).toContain("-e MY_APP=");
  });
});
