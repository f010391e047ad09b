import { once } from "node:events";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { join, resolve } from "node:path";
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from "vitest";
import { APP, launch, linger, planOf, sessionsOf, signIn } from "../../../daemon/plans/rig.js";
import { startDaemon } from "../../../rig/daemon.js";
import { makeSandbox } from "../../../rig/sandbox.js";
import { flowOf, writeFiles } from "../../maestro/rig.js";

let daemon;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 2 });
});
afterAll(() => daemon.stop());

const write = (files: Record<string, string | Buffer>) => writeFiles(daemon.folder, files);
const read = (name: string) => readFileSync(join(daemon.folder, name), "utf8");
const absent = (text: string) => ({ tool: "waitFor", text, timeout: 0 });
const statuses = (stdout: string) =>
  Object.fromEntries(JSON.parse(stdout).plans.map(({ name, status }) => [name, status]));

describe("handset run", () => {
  test("passes the shipped examples", async () => {
    const { stdout, exitCode } = await daemon.cli(["run", resolve("examples/plans"), "--no-trace"]);
    expect(stdout).toMatch(/\n3 plans in .*: 3 passed$/);
    expect(exitCode).toBe(0);
  });

  test("reports each outcome with its place, in words and as JUnit, and exits with 1", async () => {
    const signsIn = planOf([...signIn(`\${SECRET}`), { tool: "waitFor", text: "Item 1" }], { name: "登录" });
    write({
      "mixed/windows.yml": Buffer.from(`\ufeff${signsIn.replaceAll("\n", "\r\n")}`, "utf16le"),
      "mixed/deep/fails.yaml": planOf([launch, absent("<Nowhere>")], { name: "fails" }),
      "mixed/invalid.yaml": "name: invalid\nsteps:\n  - tool: tapon\n",
      "mixed/.hidden/ignored.yaml": "",
      "mixed/notes.txt": "",
    });
    const args = ["run", "mixed", "mixed/invalid.yaml", "--param", "SECRET", "--junit", "out/report.xml"];
    const { stdout, exitCode } = await daemon.cli([...args, "--no-trace", "--save-traces", "out"], {
      env: { SECRET: "handset" },
    });
    expect(exitCode).toBe(1);
    expect(stdout).toMatch(/^passed +登录 /m);
    expect(stdout).toContain("mixed/deep/fails.yaml:6:5: Step 2 (waitFor) failed: Element not found");
    expect(stdout).toContain('mixed/invalid.yaml:3:5: steps[0].tool: unknown tool "tapon"');
    expect(stdout).toMatch(/3 plans in .*: 1 passed, 1 failed, 1 could not run$/);
    expect(read("out/report.xml")).toMatch(/<testsuites [^>]*tests="3" failures="1" errors="1"/);
    expect(readdirSync(join(daemon.folder, "out"))).toEqual([
      expect.stringMatching(/^fails-run-.*\.html$/),
      "report.xml",
    ]);
  });

  test("runs no file that is only included, and reports a failure in one with its own line and in parts", async () => {
    write({
      "suite/plan.yaml": planOf([launch, { include: "shared/check.yaml" }]),
      "suite/shared/check.yaml": `- tool: snapshot\n- { tool: waitFor, text: "\${what}", timeout: 0 }\n`,
    });
    const flags = ["--no-trace", "--junit", "suite.xml", "--param", "what=Sign up"];
    const { stdout, stderr } = await daemon.cli(["run", "suite", ...flags]);
    for (const text of [stdout, read("suite.xml").replaceAll("&#34;", '"')]) {
      expect(text).toMatch(
        /suite\/shared\/check.yaml:2:3: Step 3 .*\n +expected: "Sign up" to appear\n +seen: +no match.*\n +nearest: +button: Sign in\n/,
      );
      expect(text).toContain("included from suite/plan.yaml:6:5");
      expect(text).not.toMatch(/\be\d+ /);
    }
    expect(read("suite.xml")).toContain('file="suite/plan.yaml" line="6"');
    expect([stdout.includes("1 plan in"), stderr]).toEqual([true, ""]);

    const alone = (...more) => daemon.cli(["run", "suite/shared/check.yaml", ...more]);
    expect(await alone("--dry-run")).toMatchObject({ exitCode: 0, stdout: expect.stringMatching(/^valid/) });
    expect(await alone()).toMatchObject({ exitCode: 1, stdout: expect.stringContaining("no plan of this run does") });
  });

  test("reports a pass on retry as flaky, and skips a plan for another platform", async () => {
    const [{ deviceId, platform }] = (await daemon.tool("listDevices")).devices;
    await daemon.tool("launchApp", { appId: APP, clearAppData: true, deviceId });
    const toggle = { tool: "tapOn", text: "Notifications" };
    const isOn = { tool: "expect", type: "elementChecked", selector: { elementId: "notifications" }, timeout: 0 };
    write({
      "flaky/toggles.yaml": planOf([{ tool: "openLink", url: "handset-sample://settings" }, toggle, isOn]),
      "flaky/other.yaml": planOf([launch], { name: "other", platform: platform === "ios" ? "android" : "ios" }),
    });
    const flags = [
      "--device",
      deviceId,
      "--platform",
      platform,
      "--retries",
      "3",
      "--no-trace",
      "--junit",
      "flaky.xml",
    ];
    const { stdout, exitCode } = await daemon.cli(["run", "flaky", "--json", ...flags]);
    expect([exitCode, statuses(stdout)]).toEqual([0, { other: "skipped", test: "flaky" }]);
    expect(JSON.parse(stdout).plans[1].attempts.map(({ success }) => success)).toEqual([false, true]);
    expect(read("flaky.xml")).toContain("flaky: passed on attempt 2");
  });

  test("starts the longest first: by steps until the plans have been timed, then by time", async () => {
    const slow = [
      { tool: "openLink", url: "handset-sample://trouble" },
      { tool: "tapOn", text: "Appears late" },
    ];
    write({
      "order/a.yaml": planOf([launch, ...slow], { name: "slow" }),
      "order/b.yaml": planOf([launch, launch, launch, launch], { name: "many" }),
    });
    const order = async () => {
      const { stdout } = await daemon.cli(["run", "order", "--jobs", "1", "--no-trace"]);
      return Array.from(stdout.matchAll(/^passed +(\w+)/gm), ([, name]) => name);
    };
    expect(await order()).toEqual(["many", "slow"]);
    const { contents } = await daemon.call("resources/read", {
      uri: "automobile:test-timings?orderBy=averageDuration",
    });
    const timed = JSON.parse(contents[0].text).testTimings.map(({ testMethod }) => testMethod);
    expect(await order()).toEqual(timed.filter((name) => name === "slow" || name === "many"));
  });

  test("spreads over every device, and on Ctrl-C frees them all and still reports", async () => {
    write(Object.fromEntries(["a", "b", "c"].map((name) => [`long/${name}.yaml`, planOf([launch, linger], { name })])));
    const running = daemon.cli(["run", "long", "--json", "--no-trace"]);
    await expect.poll(() => sessionsOf(daemon), { timeout: 30_000 }).toHaveLength(2);
    running.kill("SIGINT");
    const { exitCode, stdout } = await running;
    expect(await daemon.call("daemon/listSessions")).toEqual({ sessions: [], waiting: [] });
    expect([exitCode, statuses(stdout)]).toEqual([130, { a: "cancelled", b: "cancelled", c: "cancelled" }]);
  });

  test("still reports on a Ctrl-C that comes while the plans are being validated", async () => {
    write(Object.fromEntries(Array.from({ length: 300 }, (_, at) => [`early/${at}.yaml`, planOf([linger])])));
    write({ "early/!.yaml": "" });
    const running = daemon.cli(["run", "early", "--junit", "early.xml"]);
    await once(running.stdout, "data");
    running.kill("SIGINT");
    expect(await running).toMatchObject({ exitCode: 130, stdout: expect.stringContaining("300 cancelled") });
    expect(read("early.xml").match(/<testcase /g)).toHaveLength(301);
    expect(await sessionsOf(daemon)).toEqual([]);
  });

  test("warns of a parameter that no plan uses, and names it only when it is a slip", async () => {
    write({
      "params/a.yaml": planOf(signIn(`\${password}`), { parameters: { password: "handset" } }),
      "params/b.yaml": planOf([absent(`\${title}`)]),
    });
    const given = ["title=Shop", "pasword=x", "aHVudGVyMg=="].flatMap((word) => ["--param", word]);
    const { stderr, exitCode } = await daemon.cli(["run", "params", "--dry-run", ...given]);
    expect(stderr.split("\n")).toEqual([
      'warning: no plan uses --param pasword. Did you mean "password"?',
      "warning: no plan uses --param number 3. They take password, title.",
    ]);
    expect(exitCode).toBe(0);
  });

  test("checks plans and flows without starting a daemon, and knows which tools are switched off", async () => {
    const sandbox = makeSandbox({ config: { tools: { disabled: ["clearAppData"] } } });
    onTestFinished(async () => {
      await sandbox.cli(["daemon", "stop"]);
      sandbox.remove();
    });
    writeFiles(sandbox.folder, {
      "suite/large.yaml": planOf(
        Array.from({ length: 300 }, (_, at) => absent(`Row ${at}`)),
        { name: "large" },
      ),
      "suite/wipes.yaml": planOf([{ tool: "clearAppData", appId: APP }], { name: "wipes" }),
      "suite/flow.yaml": flowOf("- launchApp"),
    });
    const { stdout } = await sandbox.cli(["run", "suite", "--dry-run", "--json"]);
    expect(statuses(stdout)).toEqual({ large: "valid", "suite/wipes.yaml": "error", flow: "valid" });
    expect(existsSync(sandbox.socketPath)).toBe(false);
  });

  test("names its own flag as the cure for a timeout", async () => {
    write({ "late.yaml": planOf([linger]) });
    const { stdout, exitCode } = await daemon.cli(["run", "late.yaml", "--timeout", "1s", "--no-trace"]);
    expect([exitCode, stdout]).toEqual([1, expect.stringContaining("longer --timeout")]);
    await expect.poll(() => sessionsOf(daemon)).toEqual([]);
  });

  test.each([
    [["nowhere"], "nowhere does not exist"],
    [["home"], "holds no .yaml"],
    [["home", "--param", "hunter2"], "Each --param is name=value"],
  ])("refuses %j", async (args, cause) => {
    expect(await daemon.cli(["run", ...args])).toMatchObject({ exitCode: 2, stderr: expect.stringContaining(cause) });
  });
});

test("history lists a session's calls, and export writes a plan that runs on a held lease", async () => {
  for (const { tool, ...args } of signIn()) await daemon.tool(tool, { ...args, sessionUuid: "by hand" });
  const [sessions, calls, exported] = await Promise.all([
    daemon.cli(["history", "--limit", "1"]),
    daemon.cli(["history", "by hand"]),
    daemon.cli(["export", "by hand", "-o", "made/plan.yaml"]),
  ]);
  expect(sessions.stdout.split("\n")[1]).toMatch(/by hand .* 3 +no failures/);
  expect(calls.stdout.split("\n")[3]).toMatch(/^3 .* inputText +"••••••" .* ok$/);
  expect(exported.stderr).toContain("--param password=...");
  expect(existsSync(exported.stdout)).toBe(true);

  const [again, replayed] = await Promise.all([
    daemon.cli(["export", "by hand", "-o", "made/plan.yaml"]),
    daemon.cli(["run", "made", "--param", "password=handset", "--session", "by hand", "--no-trace"]),
  ]);
  expect(again).toMatchObject({ exitCode: 2, stderr: expect.stringContaining("--force") });
  expect(replayed.exitCode).toBe(0);
  expect(await sessionsOf(daemon)).toEqual(["by hand"]);
});
