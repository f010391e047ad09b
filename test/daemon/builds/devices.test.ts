import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { quoteWord } from "../../../host/processes/quote.js";
import { startAndroidRig } from "../../rig/android/index.js";
import { APP_ID, appTarget, fixture, makeBuildRig } from "../../rig/build/index.js";
import { startDaemon } from "../../rig/daemon.js";
import { startIosRig } from "../../rig/ios/index.js";
import { describeWith } from "../../rig/needs.js";
import { heard } from "../tools/rig.js";

const PATIENTLY = { timeout: 30_000 };
const rig = makeBuildRig();
afterAll(() => rig.remove());

describe("Xcode and a simulator", () => {
  let mac;
  let daemon;
  const sessionUuid = "agent";
  const test = ({ folder }, args = {}) => daemon.tool("testApp", { path: folder, sessionUuid, ...args });

  beforeAll(async () => {
    mac = await startIosRig({ devices: 2 });
    // xcresulttool prints what a project left in its result bundle.
    const xcrun = join(mac.folder, "xcrun");
    const script = `#!/bin/sh\n[ "$1 $2 $3 $4 $5" = "xcresulttool get test-results summary --path" ] && exec cat "$6/summary"\n`;
    writeFileSync(xcrun, `${script}exec ${quoteWord(join(mac.bin, "xcrun"))} "$@"\n`, { mode: 0o755 });
    daemon = await startDaemon({
      config: { ...mac.config, programs: { xcrun } },
      env: { PATH: rig.pathWith(mac.env.PATH) },
    });
    await daemon.call("daemon/acquireSession", { sessionId: sessionUuid, deviceId: mac.deviceIds[1] });
  });
  afterAll(async () => {
    await daemon?.stop();
    await mac?.stop();
  });

  it("builds for the leased simulator, installs and launches, in one command", async () => {
    const project = rig.xcode();
    const args = ["launch", "--build", "--session", sessionUuid, "--arg", "-demo", "--env", "STAGE=test"];
    const { stdout, stderr } = await daemon.cli(args, { cwd: project.folder });
    expect([stderr, stdout]).toEqual(["", expect.stringContaining(`Built and launched ${APP_ID}`)]);
    expect(project.builds()[0].args).toContain(`platform=iOS Simulator,id=${mac.deviceIds[1]}`);
    expect(await mac.inspect(mac.deviceIds[1])).toMatchObject({
      appId: APP_ID,
      lastLaunch: { args: ["-demo"], env: { STAGE: "test" } },
    });
    expect((await mac.inspect(mac.deviceIds[0])).appId).not.toBe(APP_ID);
  });

  it("builds and launches in an environment, with its preferences", async () => {
    const project = rig.xcode();
    const preferences = { default: { onboarded: true } };
    const staging = { xcode: { configuration: "Staging" }, ios: { launchArgs: ["-staging"] }, preferences };
    project.write(".handset/config.json", JSON.stringify({ environments: { staging } }));
    const args = ["launch", "--build", "--session", sessionUuid, "--environment", "staging", "--arg", "-own"];
    expect((await daemon.cli(args, { cwd: project.folder })).stderr).toBe("");
    expect(project.builds()[0].args.join(" ")).toContain("-configuration Staging");
    expect((await mac.inspect(mac.deviceIds[1])).lastLaunch.args).toEqual(["-staging", "-own"]);
    const { entries } = await daemon.tool("getKeyValues", { sessionUuid, appId: APP_ID, fileName: APP_ID });
    expect(entries).toEqual([{ key: "onboarded", type: "BOOLEAN", value: "true" }]);
  });

  it("relaunches after an edit with --watch", async () => {
    const project = rig.xcode();
    const running = daemon.cli(["launch", "--build", "--watch", "--json", "--session", sessionUuid], {
      cwd: project.folder,
    });
    const pids = [];
    for await (const line of running) {
      if (pids.push(JSON.parse(line).pid) === 1) project.write("Cart.swift", "1");
      else running.kill("SIGINT");
    }
    expect(new Set(pids).size).toBe(2);
  });

  it("shows the console of the app that it built, which starts once, and again after an edit", async () => {
    const [project, udid] = [rig.xcode(), mac.deviceIds[1]];
    const args = ["launch", "--build", "--console", "--watch", "--session", sessionUuid, "--arg", "-console"];
    await daemon.tool("terminateApp", { sessionUuid, appId: APP_ID });
    await mac.forget();
    const running = daemon.cli(args, { cwd: project.folder });
    onTestFinished(() => void running.kill("SIGKILL"));
    const said = heard(running.stdout);
    const launches = async () => (await mac.calls()).filter(({ name }) => / launch$/.test(name)).length;
    const inFront = async () => (await mac.inspect(udid)).appId;
    for (const round of [1, 2]) {
      await expect.poll(launches, PATIENTLY).toBe(round);
      await expect.poll(inFront, PATIENTLY).toBe(APP_ID);
      await mac.log(udid, { process: APP_ID, message: `round ${round}` });
      await expect.poll(said, PATIENTLY).toContain(`round ${round}`);
      if (round === 1) project.write("Cart.swift", "1");
    }
    expect([await launches(), (await mac.inspect(udid)).lastLaunch.args]).toEqual([2, ["-console"]]);
    running.kill("SIGINT");
    expect((await running).exitCode).toBe(130);
    await expect.poll(inFront, PATIENTLY).not.toBe(APP_ID);
  });

  it("installs nothing after a failed build, or when the app is in doubt", async () => {
    await mac.forget();
    const project = rig.xcode({ exit: 65 });
    const launch = () => daemon.tool("buildAndLaunch", { path: project.folder, sessionUuid });
    expect((await launch()).code).toBe("build_failed");
    project.script({ targets: { Shop: appTarget("Shop"), Till: appTarget("Till") } });
    project.app("Till");
    expect((await launch()).error).toContain('xcode.target "Till"');
    expect((await mac.calls()).filter(({ name }) => /install|launch/.test(name))).toEqual([]);
    project.configure({ xcode: { target: "Till" } });
    expect((await launch()).product.path).toMatch(/Till.app$/);
  });

  it("does not build for a simulator that someone else holds", async () => {
    const project = rig.xcode();
    await expect(
      daemon.tool("buildAndLaunch", { path: project.folder, deviceId: mac.deviceIds[1] }),
    ).rejects.toMatchObject({ code: "device_busy" });
    expect(project.builds()).toEqual([]);
  });

  it("runs tests on the leased simulator alone, and reads XCTest's and Swift Testing's failures", async () => {
    const project = rig.xcode({ stdout: fixture("xcode-tests.txt"), exit: 65 });
    const [cart, prices] = ["Sources/Cart.swift", "ShopTests/PriceTests.swift"].map((path) => project.write(path));
    project.write("Pods/Other/PriceTests.swift");
    const result = await test(project, { only: ["ShopTests"], testPlan: "Quick" });
    expect(project.builds()[0].args.slice(-8)).toEqual([
      ...["-destination", `platform=iOS Simulator,id=${mac.deviceIds[1]}`, "-testPlan", "Quick"],
      ...["-only-testing:ShopTests", "-parallel-testing-enabled", "NO", "test"],
    ]);
    expect(result).toMatchObject({ code: "tests_failed", tests: { total: 7, passed: 2, failed: 3, skipped: 2 } });
    expect(result.diagnostics.map(({ file, line, test, message }) => [file, line, test, message])).toEqual([
      [
        join(project.folder, "ShopTests/CartTests.swift"),
        21,
        "CartTests/testTotal",
        'XCTAssertEqual failed: ("2") is not equal to ("3")',
      ],
      [cart, 30, undefined, "Fatal error: Index out of range"],
      [undefined, undefined, "CartTests/testEmpty", "The test process crashed, exited or timed out."],
      [prices, 17, "Prices add up", "Expectation failed: (sum → 1) == 2"],
    ]);
  });

  it("keeps every line of a failure's message, and a trap once", async () => {
    const logged = "2026-05-01 08:00:00.000100-0700 My Shop[77:1234]";
    const stdout = [
      "/shop/TillTests.swift:8: error: -[ShopTests.TillTests testReceipt] : failed - Receipts differ:",
      "- tea",
      `${logged} [net] idle`,
      "error: coffee",
      "/shop/TillTests.swift:9: error: -[ShopTests.TillTests testReceipt] : XCTAssertTrue failed",
      "Test Case '-[ShopTests.TillTests testReceipt]' failed (0.020 seconds).",
      "✘ Test change() recorded an issue at /shop/Coins.swift:4:3: Issue recorded",
      "↳ Two coins",
      "  are missing",
      "printed by the app",
      "✘ Test change() failed after 0.002 seconds with 1 issue.",
      "/shop/Till.swift:40: Precondition failed: no drawer",
      `${logged} /shop/Till.swift:40: Precondition failed: no drawer`,
    ].join("\n");
    const { diagnostics, tests } = await test(rig.xcode({ stdout, exit: 65 }));
    expect(tests).toMatchObject({ total: 2, failed: 2 });
    expect(diagnostics.map(({ file, line, message }) => [file, line, message])).toEqual([
      ["/shop/TillTests.swift", 8, "failed - Receipts differ:\n- tea\nerror: coffee"],
      ["/shop/TillTests.swift", 9, "XCTAssertTrue failed"],
      ["/shop/Coins.swift", 4, "Issue recorded\n↳ Two coins\nare missing"],
      ["/shop/Till.swift", 40, "Precondition failed: no drawer"],
    ]);
  });

  it("takes the reasons of parallel tests from the result bundle, where Xcode can read it", async () => {
    const project = rig.xcode({ stdout: fixture("xcode-parallel.txt"), exit: 65 });
    project.configure({ xcode: { parallelTesting: true } });
    const failure = { test: "CartTests/testTotal", severity: "error" };
    expect((await test(project)).diagnostics).toEqual([
      { ...failure, message: expect.stringContaining("Test-Shop.xcresult") },
    ]);
    const testFailures = [
      { testName: "testTotal()", testIdentifierString: "CartTests/testTotal()", failureText: "2 is not 3" },
    ];
    project.output(
      "DerivedData/Logs/Test/Test-Shop.xcresult/summary",
      JSON.stringify({ totalTestCount: 5, failedTests: 1, skippedTests: 0, testFailures }),
    );
    expect(await test(project)).toMatchObject({
      tests: { total: 5, passed: 4 },
      diagnostics: [{ ...failure, message: "2 is not 3" }],
    });
    expect(project.builds()[0].args).not.toContain("-parallel-testing-enabled");
  });

  it("does not call it a success when no test ran", async () => {
    const project = rig.xcode({
      stdout: "\t Executed 0 tests, with 0 failures (0 unexpected) in 0.000 (0.001) seconds\n** TEST SUCCEEDED **\n",
    });
    expect(await test(project, { only: ["Typo"] })).toMatchObject({
      code: "tests_failed",
      error: expect.stringContaining("No test ran"),
    });
  });

  it("gives xcodebuild's reason for a missing destination, without its list of simulators", async () => {
    const stderr =
      "xcodebuild: error: Unable to find a destination matching the provided destination specifier:\n\t\t{ id:A }\n\n" +
      '\tAvailable destinations for the "Shop" scheme:\n\t\t{ platform:iOS, name:Any iOS Device }\n';
    expect((await test(rig.xcode({ stderr, exit: 70 }))).diagnostics).toEqual([
      { severity: "error", message: expect.stringMatching(/^Unable to find .*:\n\{ id:A \}$/) },
    ]);
  });
});

describeWith(["adb"], "Gradle and an emulator", () => {
  let adb;
  let daemon;
  const launch = ({ folder }) => daemon.tool("buildAndLaunch", { path: folder });

  beforeAll(async () => {
    adb = await startAndroidRig();
    daemon = await startDaemon({ config: adb.config, env: adb.env });
  });
  afterAll(async () => {
    await daemon?.stop();
    await adb?.stop();
  });

  it("builds, installs and launches", async () => {
    expect(await launch(rig.gradle())).toMatchObject({
      success: true,
      deviceId: adb.deviceId,
      product: { appId: APP_ID },
    });
    expect(await adb.play(adb.deviceId, "apps.mustRun", APP_ID).then(() => "running")).toBe("running");
  });

  it("gives the build and the app's output as one object, with --console and --json", async () => {
    await daemon.tool("terminateApp", { appId: APP_ID });
    await adb.forget(adb.deviceId);
    const args = ["launch", "--build", "--console", "--json", "--idempotency-key", "once"];
    const running = daemon.cli(args, { cwd: rig.gradle().folder });
    await expect.poll(() => adb.play(adb.deviceId, "apps.running", APP_ID), PATIENTLY).toBeTruthy();
    await adb.play(adb.deviceId, "apps.crash", APP_ID, "boom");
    expect(JSON.parse((await running).stdout)).toMatchObject({
      message: expect.stringContaining(`Built and installed ${APP_ID}`),
      stderr: expect.stringContaining("boom"),
    });
  });

  it("names the variants when a build type has several", async () => {
    const project = rig.gradle({ stdout: "> Task :app:packageFreeDebug\n> Task :app:packagePaidDebug\n" });
    for (const flavor of ["free", "paid"]) project.apk("app", `${flavor}/debug`);
    expect((await launch(project)).error).toContain(
      "--module app --variant freeDebug; or --module app --variant paidDebug",
    );
  });

  it("keeps the build's warnings when the install fails", async () => {
    await adb.fault(adb.deviceId, { installFailure: "INSTALL_FAILED_INSUFFICIENT_STORAGE" });
    const result = await launch(rig.gradle({ stderr: "w: file:///a.kt:1:1 Unused\n" }));
    await adb.fault(adb.deviceId, { installFailure: null });
    expect(result).toMatchObject({ code: "install_failed", warningCount: 1 });
  });

  it.each([
    ["end", (project) => project.release()],
    ["are cancelled", () => daemon.call("daemon/releaseSession", { sessionId: "tester" })],
  ])("leaves UiAutomation to instrumented tests until they %s", async (_how, finish) => {
    const serverRuns = async () => (await adb.state(adb.deviceId)).serverRunning;
    const read = () => daemon.tool("snapshot", { deviceId: adb.deviceId });
    await expect.poll(() => read().then(serverRuns), { timeout: 30_000 }).toBe(true);
    const project = rig.gradle({ hold: true });
    const testing = daemon.tool("testApp", { path: project.folder, sessionUuid: "tester" }).catch(() => {});
    await expect.poll(project.child, { timeout: 30_000 }).toBeGreaterThan(0);
    expect(await serverRuns()).toBe(false);
    await expect(read()).rejects.toMatchObject({
      code: "device_busy",
      message: expect.stringContaining("UiAutomation"),
    });
    expect(await serverRuns()).toBe(false);
    await finish(project);
    await testing;
    await daemon.call("daemon/releaseSession", { sessionId: "tester" });
    await expect.poll(() => read().then(serverRuns), { timeout: 30_000 }).toBe(true);
  });

  it("fails a run whose app crashed and says why, even when Gradle passes it", async () => {
    const project = rig.gradle({ stdout: "BUILD SUCCESSFUL in 1s\n" });
    project.output("app/build/outputs/androidTest-results/connected/debug/TEST-a.xml", fixture("junit-crashed.xml"));
    expect(await daemon.tool("testApp", { path: project.folder })).toMatchObject({
      code: "tests_failed",
      error: expect.stringContaining("Instrumentation run failed due to Process crashed"),
    });
  });

  it("runs instrumented tests on that device alone", async () => {
    const project = rig.gradle({ stdout: "shop.CheckoutTest > pays[Pixel(AVD) - 14] FAILED \n", exit: 1 });
    const file = project.write("app/src/androidTest/java/shop/CheckoutTest.kt");
    project.output(
      "app/build/outputs/androidTest-results/connected/debug/TEST-Pixel(AVD) - 14-_app-.xml",
      fixture("junit-device.xml"),
    );
    const test = (...only) => daemon.tool("testApp", { path: project.folder, only });
    expect(await test("shop.CheckoutTest#pays", "shop.CartTest")).toMatchObject({
      tests: { total: 4, passed: 1, failed: 1, skipped: 2 },
      diagnostics: [
        { file, line: 33, test: "shop.CheckoutTest#pays", message: "java.lang.AssertionError: no Pay button" },
      ],
    });
    const [{ args, env }] = project.builds();
    expect(env.ANDROID_SERIAL).toBe(adb.deviceId);
    expect(args.slice(-2)).toEqual([
      "connectedDebugAndroidTest",
      "-Pandroid.testInstrumentationRunnerArguments.class=shop.CheckoutTest#pays,shop.CartTest",
    ]);
    await expect(test("a; b")).rejects.toMatchObject({ code: "invalid_params" });
  });
});
