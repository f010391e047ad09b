import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, expect, test } from "vitest";
import { startDaemon } from "../../../rig/daemon.js";
import { makeSandbox } from "../../../rig/sandbox.js";
import { APP_ID, flowOf, writeFiles } from "../../maestro/rig.js";

let daemon;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 2 });
});
afterAll(() => daemon.stop());

async function run(name: string, files: Record<string, string>, args: string[], env = {}) {
  const cwd = writeFiles(join(daemon.folder, name), files);
  const { stdout, exitCode } = await daemon.cli(["run", "--json", ...args], { cwd, env });
  const { plans } = JSON.parse(stdout);
  return { cwd, exitCode, plans, statuses: Object.fromEntries(plans.map((plan) => [plan.name, plan.status])) };
}

const say = (code: string) => `- evalScript: "%{console.log(${code})}"`;
const MISS = "- extendedWaitUntil: { visible: Nowhere, timeout: 0 }";

test("a folder runs its own flows across the pool, with tags, retries, JUnit and traces", async () => {
  const files = {
    ".maestro/config.yaml": "excludeTags: slow",
    ".maestro/a.yaml": flowOf(`- launchApp\n${say("WHO, MAESTRO_FROM_SHELL")}`, "name: Greets\ntags: [smoke]\n"),
    ".maestro/b.yml": flowOf("- runFlow: shared/miss.yaml", "tags: [smoke]\nproperties: { owner: shop }\n"),
    ".maestro/slow.yaml": flowOf("- assertWithAI: It is pretty", "tags: [smoke, slow]\n"),
    ".maestro/untagged.yaml": flowOf(MISS),
    ".maestro/shared/miss.yaml": flowOf(MISS, "tags: [smoke]\n"),
  };
  const flags = "-e WHO=Ada --include-tags smoke,other --retries 1 --junit report.xml --save-traces traces".split(" ");
  const { cwd, exitCode, plans, statuses } = await run("pool", files, [".maestro/", ...flags], {
    MAESTRO_FROM_SHELL: "x",
  });
  expect({ exitCode, statuses }).toEqual({ exitCode: 1, statuses: { Greets: "passed", b: "failed" } });
  const [greets, b] = plans;
  expect(greets.attempts[0].logs).toEqual(["Ada x"]);
  expect(greets.attempts[0].deviceId).not.toBe(b.attempts[0].deviceId);
  expect(b.attempts.map(({ tracePath }) => existsSync(tracePath))).toEqual([true, true]);
  const junit = readFileSync(join(cwd, "report.xml"), "utf8");
  expect(junit).toContain(".maestro/shared/miss.yaml:4:3: ");
  expect(junit).toContain('<property name="owner" value="shop"/>');
  expect((await daemon.call("daemon/listSessions")).sessions).toEqual([]);
});

test("a sequence keeps one lease and stops at a failure, and an environment gives the app", async () => {
  const environments = { dev: { appId: APP_ID, launchArgs: ["--es", "server", "dev"], variables: { WHO: "Grace" } } };
  const files = {
    ".handset/config.json": JSON.stringify({ environments }),
    "f/config.yml": "flows: ['**']\nexecutionOrder: { continueOnFailure: false, flowsOrder: [z, y, x] }",
    "f/deep/z.yaml": flowOf(`- launchApp\n${say("WHO")}`).replace(APP_ID, `\${APP_ID}`),
    "f/y.yaml": flowOf(MISS),
    "f/x.yaml": flowOf("- back"),
    "f/plan.yaml": "name: A plan\nsteps: [{ tool: snapshot }]",
  };
  const { plans, statuses } = await run("sequence", files, ["f", "--no-trace", "--environment", "dev"]);
  expect(statuses).toEqual({ z: "passed", y: "failed", x: "skipped", "A plan": "passed" });
  const [z, y] = ["z", "y"].map((name) => plans.find((plan) => plan.name === name).attempts[0]);
  expect(z).toMatchObject({ sessionId: y.sessionId, logs: ["Grace"] });
  expect((await daemon.call("virtual/state", { deviceId: z.deviceId })).args).toEqual(environments.dev.launchArgs);
});

test("flows are checked and refused with no daemon", async ({ onTestFinished }) => {
  const sandbox = makeSandbox();
  onTestFinished(() => sandbox.remove());
  writeFiles(sandbox.folder, {
    "f/sub/ok.yaml": flowOf("- back"),
    "ai.yaml": flowOf("- back\n- assertNoDefectsWithAI"),
  });
  const dry = await sandbox.cli(["run", "f/sub/ok.yaml", "--dry-run"]);
  expect(dry).toMatchObject({ exitCode: 0, stdout: expect.stringMatching(/1 flow in .*: 1 valid/) });
  const refused = await sandbox.cli(["run", "ai.yaml"]);
  expect(refused.stdout).toContain(" ai.yaml:4:3: assertNoDefectsWithAI: it needs Maestro's AI service.");
  expect((await sandbox.cli(["run", "f"])).stderr).toContain("f has flows only in its subfolders");
  expect(existsSync(sandbox.socketPath)).toBe(false);
});
