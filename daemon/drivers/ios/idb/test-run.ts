import { HandsetError } from "../../../../protocol/errors.js";
import type { TestResult } from "../../../../protocol/models/diagnostics.js";
import { backgroundContext, type Context, remainingMs, within } from "../../../runtime/context.js";
import type { TestRun } from "../../operations/developer.js";
import { findApp, stopApp } from "./apps.js";
import type { Request } from "./client.js";
import type { Companion } from "./companion.js";
import type { XctestRunResponse_Status, XctestRunResponse_TestRunInfo } from "./generated/idb_pb.js";

const TERMINATED_NORMALLY: XctestRunResponse_Status.TERMINATED_NORMALLY = 1;
const STATUSES = ["passed", "failed", "crashed"] as const;
const LONGEST_RUN_MS = 24 * 3_600_000;
const STOP_MS = 5000;

function modeOf({ mode, appId, hostAppId, skip }: TestRun): Request<"xctest_run">["mode"] {
  if (mode === "logic") {
    if (!skip?.length) return { mode: { case: "logic", value: {} } };
    throw new HandsetError("unsupported", "idb_companion cannot skip logic tests. Name those to run with only.");
  }
  if (!appId) throw new HandsetError("invalid_params", `${mode} tests need appId: the app that they test.`);
  if (mode === "application") return { mode: { case: "application", value: { appBundleId: appId } } };
  if (hostAppId) return { mode: { case: "ui", value: { appBundleId: appId, testHostAppBundleId: hostAppId } } };
  throw new HandsetError("invalid_params", "ui tests need hostAppId: the runner app that Xcode built for them.");
}

function resultOf(info: XctestRunResponse_TestRunInfo, { bundleId }: TestRun): TestResult {
  const status = STATUSES[info.status] ?? "failed";
  const failures = [info.failureInfo, ...info.otherFailures].filter((each) => each?.failureMessage);
  const [first] = failures;
  const message = [...new Set(failures.map((each) => each?.failureMessage))].join("\n");
  return {
    // A crash outside any test has no names.
    className: info.className || info.bundleName || bundleId,
    methodName: info.methodName || "(test process)",
    status,
    durationMs: Math.round(info.duration * 1000),
    ...(first && { failure: { message, file: first.file || undefined, line: Number(first.line) || undefined } }),
  };
}

/** The call ends with OK whatever became of the test process, so only its messages count. */
async function* runOnce(companion: Companion, run: TestRun, ctx: Context): AsyncGenerator<TestResult> {
  const request = {
    mode: modeOf(run),
    testBundleId: run.bundleId,
    testsToRun: run.only,
    testsToSkip: run.skip,
    arguments: run.args,
    environment: run.env,
    // Before 1.7 a run goes on when its call is cancelled. This ends it soon after the caller's own deadline.
    timeout: BigInt(Math.ceil(Math.min(remainingMs(ctx), LONGEST_RUN_MS) / 1000) + 1),
  };
  let normal = false;
  let crash: TestResult | undefined;
  for await (const { status, results } of companion.stream("xctest_run", [request], ctx)) {
    normal ||= status === TERMINATED_NORMALLY;
    for (const result of results.map((info) => resultOf(info, run))) {
      if (result.status === "crashed") crash = result;
      yield result;
    }
  }
  if (normal && !crash) return;
  const why = crash?.failure?.message.split("\n")[0]?.replace(/\.$/, "") ?? "idb_companion gave no reason";
  const message = `The test process of ${run.bundleId} did not end normally (${why}), so later tests did not run. listCrashes may have its report.`;
  throw new HandsetError("tests_failed", message);
}

export async function* runTests(companion: Companion, run: TestRun, ctx: Context): AsyncGenerator<TestResult> {
  modeOf(run);
  const apps = run.mode === "logic" ? [] : [run.hostAppId, run.appId].flatMap((appId) => appId ?? []);
  for (const appId of apps) await findApp(companion, appId, ctx);
  // It takes one filter for a logic run.
  const runs = run.mode === "logic" && run.only?.length ? run.only.map((name) => ({ ...run, only: [name] })) : [run];
  const sibling = companion.sibling();
  let finished = false;
  try {
    for (const each of runs) yield* runOnce(sibling, each, ctx);
    finished = true;
  } finally {
    if (!finished) {
      await within(backgroundContext(ctx), { timeoutMs: STOP_MS }, async (ctx) => {
        for (const appId of apps) await stopApp(companion, appId, ctx);
      }).catch(() => {});
    }
    await sibling.close();
  }
}
