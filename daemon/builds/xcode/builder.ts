import { existsSync } from "node:fs";
import { join, resolve } from "node:path";
import { z } from "zod";
import { findProgram, locateProgram } from "../../../host/processes/programs.js";
import { run } from "../../../host/processes/run.js";
import { describeExit } from "../../../host/processes/tree.js";
import { GET_XCODE, requireXcode, xcodeCure } from "../../../host/toolchains/xcode-setup.js";
import { suggest } from "../../../host/user-files/index.js";
import { CONFIG_FILE } from "../../../host/user-files/project-folder.js";
import { HandsetError } from "../../../protocol/errors.js";
import { type BuildCommand, buildName, type TestCounts } from "../../../protocol/models/build.js";
import type { ReportedDevice } from "../../drivers/driver.js";
import { ownSetPath } from "../../drivers/ios/simulator/device-set.js";
import { type Context, within } from "../../runtime/context.js";
import type { Builder, Job, Outcome } from "../builder.js";
import type { Findings } from "../findings.js";
import { testName, XcodeLog } from "./log.js";

const SUMMARY_MS = 60_000;

const schemes = z.object({ schemes: z.array(z.string()).default([]) });
const listing = z.object({ workspace: schemes.optional(), project: schemes.optional() });
const settingsList = z.array(z.object({ target: z.string(), buildSettings: z.record(z.string(), z.unknown()) }));
const appSettings = z.object({
  TARGET_BUILD_DIR: z.string(),
  FULL_PRODUCT_NAME: z.string().endsWith(".app"),
  PRODUCT_BUNDLE_IDENTIFIER: z.string(),
  // App Clips, watch apps and the runners of UI tests are .app bundles too.
  PRODUCT_TYPE: z.literal("com.apple.product-type.application").optional(),
  PLATFORM_NAME: z.string().startsWith("iphone").optional(),
});
const testSummary = z.object({
  totalTestCount: z.number(),
  failedTests: z.number(),
  skippedTests: z.number(),
  testFailures: z.array(
    z.object({ testName: z.string(), testIdentifierString: z.string().optional(), failureText: z.string() }),
  ),
});

/** xcodebuild may print warnings and package resolution before its JSON, some of which begin with a bracket. */
function jsonIn<T>(output: string, schema: z.ZodType<T>): T | undefined {
  for (const { index } of [...output.matchAll(/^[[{]/gm)].slice(0, 50)) {
    try {
      return schema.parse(JSON.parse(output.slice(index)));
    } catch {}
  }
  return undefined;
}

async function ask<T>(command: BuildCommand, schema: z.ZodType<T>, job: Job, ctx: Context): Promise<T> {
  const result = await run(command.program, command.args, { cwd: command.cwd, env: job.env, signal: ctx.signal });
  const answer = result.exitCode === 0 ? jsonIn(result.stdout, schema) : undefined;
  if (answer !== undefined) return answer;
  const said = (result.stderr.trim() || result.stdout.trim()).slice(-1500);
  const ending = result.exitCode === 0 ? "printed no JSON that handset knows" : describeExit(result);
  const message = `xcodebuild ${command.args.join(" ")} ${ending}: ${said} ${xcodeCure(said) ?? ""}`;
  throw new HandsetError("build_failed", message.trim());
}

async function onlyScheme(list: BuildCommand, job: Job, ctx: Context): Promise<string> {
  ctx.note("listing the project's schemes");
  const { workspace, project } = await ask(list, listing, job, ctx);
  const found = (workspace ?? project)?.schemes ?? [];
  const [only, another] = found;
  if (another === undefined && buildName.safeParse(only).success && only) return only;
  const message =
    found.length === 0
      ? `${job.project.path} has no scheme. Make one in Xcode (Product > Scheme > Manage Schemes) and mark it Shared.`
      : `${job.project.path} has these schemes: ${found.join(", ")}. Choose one with --scheme, or as xcode.scheme in ${CONFIG_FILE}.`;
  throw new HandsetError("invalid_params", message, { details: { candidates: found } });
}

function destination({ action, daemon }: Job, device: ReportedDevice | undefined): string[] {
  const platform = device?.kind === "iphone" ? "iOS" : "iOS Simulator";
  const local = device !== undefined && device.kind !== "virtual" && device.host === undefined;
  const named = ["-destination", `platform=${platform},id=${device?.deviceId}`];
  // xcodebuild looks only in Xcode's own device set. A build for any simulator runs on every one.
  if (action !== "test") return local && !device.owned ? named : ["-destination", `generic/platform=${platform}`];
  if (local) return device.owned ? [...named, `-DVTSimulatorSetLocation=${ownSetPath(daemon.home)}`] : named;
  throw new HandsetError(
    "unsupported",
    `xcodebuild cannot run tests on ${device?.name}, which is ${device?.host ? "on another host" : "virtual"}. Use a simulator of this Mac.`,
  );
}

/** The result bundle counts every kind of test, and knows why one failed on a clone. Xcode 16 and later can read it. */
async function finishTests(log: XcodeLog, findings: Findings, job: Job, ctx: Context): Promise<TestCounts> {
  const xcrun = locateProgram("xcrun", job.daemon.config.programs, job.daemon.env);
  const args = ["xcresulttool", "get", "test-results", "summary", "--path", log.resultBundle ?? ""];
  const read = (program: string) => (ctx: Context) =>
    ask({ program, args, cwd: job.project.root }, testSummary, job, ctx);
  const summary =
    xcrun && log.resultBundle
      ? await within(ctx, { timeoutMs: SUMMARY_MS }, read(xcrun)).catch(() => undefined)
      : undefined;
  ctx.signal.throwIfAborted();

  const bare = (test: string) => test.split("/").at(-1);
  const explained = new Set([...log.explained].map(bare));
  const told = new Set<string | undefined>();
  for (const failure of summary?.testFailures ?? []) {
    const test = testName(failure.testIdentifierString ?? failure.testName);
    if (explained.has(bare(test)) || log.explained.has(failure.testName)) continue;
    told.add(bare(test));
    findings.add({ severity: "error", message: failure.failureText, test });
  }
  for (const test of log.unexplained.filter((each) => !told.has(bare(each)))) {
    findings.add({
      severity: "error",
      message: `Failed. Xcode shows why in ${log.resultBundle ?? "its report"}.`,
      test,
    });
  }
  if (!summary) return log.counts;
  const { totalTestCount: total, failedTests: failed, skippedTests: skipped } = summary;
  return { total, passed: total - failed - skipped, failed, skipped };
}

function productsIn(targets: z.infer<typeof settingsList>, wanted: string | undefined): Outcome["products"] {
  const apps = new Map(
    targets.flatMap(({ target, buildSettings }) => {
      const app = appSettings.safeParse(buildSettings).data;
      return app ? [[target, app] as const] : [];
    }),
  );
  if (wanted !== undefined && apps.size > 0 && !apps.has(wanted)) {
    const known = [...apps.keys()];
    const message = `xcode.target in ${CONFIG_FILE} is ${wanted}, but the scheme's apps are: ${known.join(", ")}.`;
    throw new HandsetError("invalid_params", message + suggest(wanted, known));
  }
  return [...apps]
    .filter(([target]) => wanted === undefined || target === wanted)
    .map(([target, app]) => ({
      path: join(app.TARGET_BUILD_DIR, app.FULL_PRODUCT_NAME),
      appId: app.PRODUCT_BUNDLE_IDENTIFIER,
      choice: `xcode.target ${JSON.stringify(target)} in ${CONFIG_FILE}`,
    }))
    .filter(({ path }) => existsSync(path));
}

export async function xcodeBuilder(job: Job, ctx: Context): Promise<Builder> {
  const { action, project, choices } = job;
  const { kind, path, root, configRoot } = project;
  const config = project.config.xcode;
  if (kind === "package" && action === "launch") {
    throw new HandsetError(
      "unsupported",
      `${path} is a Swift package, which builds no app. Name the app's project with --project (path).`,
    );
  }
  const program = findProgram("xcodebuild", job.daemon.env, ["/usr/bin"]);
  if (!program)
    throw new HandsetError("missing_program", `xcodebuild is needed for ${path}, and was not found. ${GET_XCODE}`);
  await requireXcode(program, "xcodebuild", { env: job.env, signal: ctx.signal });

  const option = (flag: string, value: string | undefined) => (value === undefined ? [] : [flag, value]);
  // A package is named by running in its folder.
  const container = kind === "package" ? [] : [`-${kind}`, path];
  const command = (...args: string[]): BuildCommand => ({ cwd: root, program, args: [...container, ...args] });
  const scheme = choices.scheme ?? config.scheme ?? (await onlyScheme(command("-list", "-json"), job, ctx));
  const configuration = choices.configuration ?? config.configuration;

  function plan(device: ReportedDevice | undefined): { main: BuildCommand; settings?: BuildCommand } {
    const shared = [
      ...["-scheme", scheme],
      ...option("-configuration", configuration),
      ...destination(job, device),
      ...option("-derivedDataPath", config.derivedDataPath && resolve(configRoot, config.derivedDataPath)),
      ...Object.entries(config.settings).map(([name, value]) => `${name}=${value}`),
    ];
    const clean = choices.clean ? ["clean"] : [];
    if (action !== "test") {
      const settings = kind === "package" ? undefined : command(...shared, "-showBuildSettings", "-json");
      return { main: command(...shared, ...clean, "build"), settings };
    }
    const testing = [
      ...option("-testPlan", choices.testPlan ?? config.testPlan),
      ...(choices.only ?? []).map((test) => `-only-testing:${test}`),
      // Parallel testing shuts the simulator down to clone it, and runs on clones that nobody has leased.
      ...(config.parallelTesting ? [] : ["-parallel-testing-enabled", "NO"]),
    ];
    return { main: command(...shared, ...testing, ...clean, "test") };
  }

  return {
    chosen: { kind, path, scheme, configuration },
    commands(device) {
      const { main, settings } = plan(device);
      return settings ? [main, settings] : [main];
    },
    async run(build, device, ctx) {
      const { main, settings } = plan(device);
      const log = new XcodeLog(build.findings, (step) => build.step(step, ctx));
      // Without this, xcodebuild holds its output back when it writes to a pipe.
      const exit = await build.execute({ ...main, env: { NSUnbufferedIO: "YES" } }, () => log.reader(), ctx);
      if (action === "test") {
        const tests = await finishTests(log, build.findings, job, ctx);
        // A test plan may retry what fails. The log then counts each attempt, and only the exit knows the verdict.
        const retried = exit.exitCode === 0 ? tests.failed : 0;
        return {
          exit,
          cure: log.cure,
          products: [],
          tests: { ...tests, total: tests.total - retried, failed: tests.failed - retried },
        };
      }
      if (exit.exitCode !== 0 || !settings) return { exit, cure: log.cure, products: [] };
      build.step("Finding the app", ctx);
      return { exit, products: productsIn(await ask(settings, settingsList, job, ctx), config.target) };
    },
  };
}
