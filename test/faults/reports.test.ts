import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, describe, expect, it, vi } from "vitest";
import { Findings } from "../../daemon/builds/findings.js";
import { findApks, readTestReports } from "../../daemon/builds/gradle/outputs.js";
import { packageOfApk } from "../../daemon/drivers/android/apps/manifest.js";
import { devicectlApps } from "../../daemon/drivers/ios/iphone/apps.js";
import { Devicectl } from "../../daemon/drivers/ios/iphone/devicectl.js";
import { systemClock } from "../../daemon/runtime/clock.js";
import { backgroundContext } from "../../daemon/runtime/context.js";
import { junitXml } from "../../host/junit.js";
import * as programs from "../../host/processes/run.js";
import { HandsetError } from "../../protocol/errors.js";
import { writeApk } from "../rig/android/apk.js";
import { PROPERTY_RUNS, SEED, TIMEOUT_MS } from "./run.js";
import { damaged } from "./samples.js";

// A process for each of hundreds of reports would take minutes.
const run = vi.spyOn(programs, "run");
afterAll(() => run.mockRestore());
vi.setConfig({ testTimeout: TIMEOUT_MS });

const root = mkdtempSync(join(tmpdir(), "handset-reports-"));
afterAll(() => rmSync(root, { recursive: true }));

const ctx = backgroundContext({ clock: systemClock });
const holds = (...parts) => fc.assert(fc.asyncProperty(...parts), { seed: SEED, numRuns: PROPERTY_RUNS });

function write(name: string, content: string | Buffer) {
  const path = join(root, name);
  mkdirSync(join(path, ".."), { recursive: true });
  writeFileSync(path, content);
  return path;
}

/** Undefined for a refusal by name. Any other error fails the test. */
function unlessRefused<T>(work: Promise<T>) {
  return work.catch((error) => {
    if (!(error instanceof HandsetError)) throw error;
  });
}

describe(`Gradle's JUnit report (seed ${SEED})`, () => {
  const sample = readFileSync(new URL("../daemon/builds/fixtures/junit-unit.xml", import.meta.url), "utf8").trim();

  async function read(xml: string) {
    write("junit/app/build/test-results/test/TEST-a.xml", xml);
    const findings = new Findings();
    const log = { tasks: [], failedTests: new Set() };
    return { ...(await readTestReports(join(root, "junit"), log, new Map(), findings, ctx)), found: findings.list() };
  }

  it("gives the counts that were written, whatever the names and messages", () => {
    const text = fc.string({ unit: "binary" });
    const status = fc.constantFrom("passed", "failed", "error", "skipped");
    return holds(fc.array(fc.record({ name: text, message: text, status, durationMs: fc.nat() })), async (cases) => {
      const count = (...statuses) => cases.filter((each) => statuses.includes(each.status)).length;
      expect((await read(junitXml("a", [{ name: "a", startedAt: 0, cases }]))).tests).toEqual({
        total: cases.length,
        passed: count("passed"),
        failed: count("failed", "error"),
        skipped: count("skipped"),
      });
    });
  });

  it("has counts that add up, however it is damaged", () =>
    holds(damaged(sample), async (xml) => {
      const { total, passed, failed, skipped } = (await read(xml)).tests;
      expect(passed + failed + skipped).toBe(total);
    }));

  it("is named in a warning when it is cut short", () =>
    holds(fc.nat(sample.length - 1), async (end) => {
      const { found } = await read(sample.slice(0, end));
      expect(found).toContainEqual(
        expect.objectContaining({ severity: "warning", file: expect.stringMatching(/TEST-a/) }),
      );
    }));
});

describe(`Gradle's output metadata (seed ${SEED})`, () => {
  const elements = [{ outputFile: "app.apk", filters: [{ filterType: "ABI", value: "x86_64" }] }];
  const sample = JSON.stringify({ applicationId: "a.b", elements });

  it("gives the APK, or nothing, or is refused by name", async () => {
    const apk = write("apks/app/build/outputs/apk/debug/app.apk", "");
    const find = (json: string) => {
      write("apks/app/build/outputs/apk/debug/output-metadata.json", json);
      const log = { tasks: [{ module: ":app", name: "packageDebug" }] };
      return findApks(join(root, "apks"), log, { name: "Pixel", architecture: async () => "x86_64" }, ctx);
    };
    expect(await find(sample)).toMatchObject([{ path: apk, appId: "a.b" }]);
    await expect(find(sample.replace("app.apk", ""))).rejects.toMatchObject({ code: "build_failed" });
    await holds(damaged(sample), async (json) => {
      for (const { path } of (await unlessRefused(find(json))) ?? []) expect(path).toBe(apk);
    });
  });
});

describe(`devicectl's report (seed ${SEED})`, () => {
  const url = "file:///private/var/containers/Bundle/Application/A/My%20Shop.app/";
  const result = {
    apps: [{ bundleIdentifier: "a.b", name: "Shop", url }],
    runningProcesses: [{ processIdentifier: 7, executable: `${url}Shop` }],
  };
  const said = (string: string) => ({ domain: "d", code: 1, userInfo: { NSLocalizedDescription: { string } } });
  const error = { ...said("It failed"), userInfo: { NSUnderlyingError: { error: said("It is locked") } } };

  /** Lists the apps, then the processes, signals one, and finds it gone. */
  function stopApp(report: string, exitCode: number) {
    const gone = JSON.stringify({ info: { outcome: "success" }, result: { runningProcesses: [] } });
    let signalled = false;
    run.mockImplementation(async (_program, args) => {
      writeFileSync(args[args.indexOf("--json-output") + 1], signalled ? gone : report);
      signalled ||= args.includes("signal");
      return { exitCode, stdout: "", stderr: "" };
    });
    return devicectlApps(new Devicectl("xcrun", {})).terminateApp("a.b", ctx);
  }

  it("of a success is read or refused by name", async () => {
    const sample = JSON.stringify({ info: { outcome: "success" }, result });
    expect(await stopApp(sample, 0)).toEqual({ wasRunning: true });
    expect(await stopApp(sample.replaceAll("%20", "%"), 0)).toEqual({ wasRunning: true });
    await holds(damaged(sample), async (report) => void (await unlessRefused(stopApp(report, 0))));
  });

  it("of a failure stays a failure", async () => {
    const sample = JSON.stringify({ info: { outcome: "failed" }, error });
    await expect(stopApp(sample, 1)).rejects.toThrow("It is locked.");
    await holds(damaged(sample), fc.nat(1), (report, exitCode) =>
      expect(stopApp(report, exitCode))
        .rejects.toBeInstanceOf(HandsetError)
        .then(() => {}),
    );
  });
});

describe(`an APK's manifest (seed ${SEED})`, () => {
  const made = (appId: string, utf8: boolean) => writeApk(join(root, "made.apk"), appId, { codeBytes: 0, utf8 });

  it("gives the package that was written, in either encoding", () =>
    holds(fc.stringMatching(/^[a-z]\w{0,40}(\.[a-z]\w{0,40}){1,2}$/), fc.boolean(), async (appId, utf8) => {
      expect(await packageOfApk(made(appId, utf8))).toBe(appId);
    }));

  it("is read or refused by name, whichever bytes are changed", () =>
    holds(fc.boolean(), fc.array(fc.tuple(fc.nat(), fc.nat(255)), { minLength: 1 }), async (utf8, changes) => {
      const bytes = readFileSync(made("com.example.shop", utf8));
      for (const [at, value] of changes) bytes[at % bytes.length] = value;
      await unlessRefused(packageOfApk(write("changed.apk", bytes)));
    }));
});
