import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { APP, planOf } from "../../../daemon/plans/rig.js";
import { startDaemon } from "../../../rig/daemon.js";

const CONFIG = `{
  "defaultEnvironment": "dev",
  "gradle": { "module": "app", "properties": { "kept": "1" } },
  "environments": {
    "dev": {
      "appId": "${APP}",
      "launchArgs": ["-stage", "dev"],
      "variables": { "USER_NAME": "ada", "VERSION": 1.10 },
      "preferences": { "default": { "onboarded": true, "scale": 1.0, "id": 9007199254740993 } },
    },
    "staging": {
      "gradle": { "variant": "stagingRelease", "properties": { "api": "staging" } },
      "launchEnv": { "API": "staging" },
      "variables": { "USER_NAME": "bob" },
      "android": { "appId": "com.example.absent" },
      "ios": { "appId": "${APP}", "variables": { "USER_NAME": "eve" } },
    },
  },
}`;

let daemon;
const on = {};
function write(name: string, text: string): void {
  mkdirSync(dirname(join(daemon.folder, name)), { recursive: true });
  writeFileSync(join(daemon.folder, name), text);
}
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 2 });
  for (const { platform, deviceId } of (await daemon.tool("listDevices")).devices) on[platform] = deviceId;
  write(".handset/config.json", CONFIG);
});
afterAll(() => daemon.stop());

const callsOf = async (sessionUuid: string) => (await daemon.tool("getHistory", { sessionUuid })).calls;
async function inSession(sessionId: string, platform: string, args: string[]) {
  await daemon.call("daemon/acquireSession", { sessionId, platform });
  const result = await daemon.cli([...args, "--session", sessionId]);
  await daemon.call("daemon/releaseSession", { sessionId });
  return { ...result, calls: await callsOf(sessionId) };
}

test("launch takes the default's app, arguments and preferences, which outlive a wipe", async () => {
  const { calls } = await inSession("launch", "android", ["launch", "--clear-app-data", "--arg", "-own"]);
  expect(calls.at(-1)).toMatchObject({ tool: "launchApp", args: { appId: APP, args: ["-stage", "dev", "-own"] } });
  const file = { deviceId: on.android, appId: APP, fileName: `${APP}_preferences` };
  expect((await daemon.tool("getKeyValues", file)).entries).toEqual([
    { key: "onboarded", type: "BOOLEAN", value: "true" },
    { key: "scale", type: "FLOAT", value: "1.0" },
    { key: "id", type: "LONG", value: "9007199254740993" },
  ]);
  const again = await inSession("again", "android", ["launch"]);
  expect(again.calls[0].message).toContain("Changed 0 of 3");
});

test("another app gets nothing, and a launch that named the environment is told", async () => {
  const { calls, stderr } = await inSession("other", "android", ["launch", APP, "--environment", "staging"]);
  expect(calls.at(-1).args).toEqual({ appId: APP });
  expect(stderr).toContain("whose app is com.example.absent");
});

test("a plan has the variables of the platform that it gets, under its --param", async () => {
  const steps = [
    { tool: "launchApp", appId: `\${APP_ID}` },
    { tool: "inputText", field: { elementId: "email" }, text: `\${USER_NAME}-\${MORE}` },
  ];
  write("plan.yaml", planOf(steps, { parameters: { USER_NAME: "default", MORE: "default" } }));
  const flags = ["--environment", "staging", "--param", "MORE=given", "--no-trace"];
  const { calls } = await inSession("plan", "ios", ["run", "plan.yaml", ...flags]);
  expect(calls.map(({ args }) => args)).toMatchObject([{ appId: APP, env: { API: "staging" } }, { text: "eve-given" }]);
});

test("a workflow has its variables, and hands it on to its tools and commands", async () => {
  const steps = ['echo "$USER_NAME $VERSION $MORE $HANDSET_ENVIRONMENT" >&2', { tool: "launchApp" }];
  const workflows = {
    go: { env: { USER_NAME: "file", MORE: "file" }, steps: [steps[0], { ...steps[1], args: { appId: "$APP_ID" } }] },
  };
  write(".handset/workflow.json", JSON.stringify({ workflows }));
  const { stderr, calls } = await inSession("workflow", "ios", ["workflow", "run", "go", "MORE=given"]);
  expect(stderr).toContain("ada 1.10 given dev");
  expect(calls.at(-1).args).toEqual({ appId: APP, args: ["-stage", "dev"] });
});

test("a build takes its choices over the file's, and a flag over both", async () => {
  write("settings.gradle", "");
  writeFileSync(join(daemon.folder, "gradlew"), "#!/bin/sh\n", { mode: 0o755 });
  const printed = async (...flags) =>
    (await daemon.cli(["build", "--print", ...flags], { env: { HANDSET_ENVIRONMENT: "staging" } })).stdout;
  expect(await printed()).toMatch(/-Pkept=1.*-Papi=staging.*:app:assembleStagingRelease/);
  expect(await printed("--variant", "debug")).toContain(":app:assembleDebug");
  expect(await printed("--environment", "dev")).not.toMatch(/staging/i);
});

test.each([["launch"], ["build"], ["run", "plan.yaml"], ["workflow", "run", "go"]])(
  "%s refuses an environment that is not there",
  async (...words) => {
    const { stderr, exitCode } = await daemon.cli([...words, "--environment", "stagin"]);
    expect([exitCode, stderr]).toEqual([2, expect.stringContaining('Did you mean "staging"?')]);
  },
);

test("mistakes in the file have their places", async () => {
  const launchWith = async (config: string) => {
    write("wrong/.handset/config.json", config);
    return (await daemon.cli(["launch"], { cwd: join(daemon.folder, "wrong") })).stderr;
  };
  expect(await launchWith('{\n"defaultEnvironment": "dve", "environments": {"dev": {}}}')).toMatch(/:2:1: .*"dev"/);
  expect(await launchWith('{"environments": {"dev": {\n"appID": "a"}}}')).toMatch(/:2:1: .*"appId"/);
});
