import { writeFile } from "node:fs/promises";
import { type JunitCase, junitXml } from "../../../host/junit.js";
import { HandsetError, hasCode, messageOf } from "../../../protocol/errors.js";
import type { TestResult } from "../../../protocol/models/diagnostics.js";
import type { ToolArguments, ToolOutput } from "../../../protocol/tools/index.js";
import { stage, stageArtifact } from "../../calls/host-files.js";
import type { TestRun } from "../../drivers/operations/developer.js";
import type { Operations } from "../../drivers/operations.js";
import type { Artifacts } from "../../runtime/artifacts.js";
import type { Context } from "../../runtime/context.js";

const MAX_LISTED_FAILURES = 100;
const MAX_MESSAGE_LENGTH = 16_384;

type Request = ToolArguments<"runTests">;

function runOf({ bundleId, mode: given, appId, hostAppId, only, skip, args, env }: Request): TestRun {
  const implied = hostAppId ? "ui" : appId ? "application" : "logic";
  if (hostAppId && !appId)
    throw new HandsetError("invalid_params", "UI tests need appId too: the app that they drive.");
  if (given && given !== implied) {
    const takes = { logic: "neither appId nor hostAppId", application: "appId alone", ui: "appId and hostAppId" };
    throw new HandsetError("invalid_params", `The mode ${given} takes ${takes[given]}. Change those, or the mode.`);
  }
  return { bundleId, mode: implied, appId, hostAppId, only, skip, args, env };
}

function caseOf({ className, methodName, status, durationMs, failure }: TestResult): JunitCase {
  const common = { name: methodName, className, durationMs, ...failure };
  return status === "crashed" ? { message: "The test crashed.", ...common, status: "error" } : { ...common, status };
}

/** Runs a bundle's tests. The report is written however the run ends, and never shows a broken run as passed. */
export async function runTests(
  request: Request,
  { device, artifacts }: { device: Operations; artifacts: Artifacts },
  ctx: Context,
): Promise<ToolOutput<"runTests">> {
  const run = runOf(request);
  const { junitPath } = request;
  const report = await (junitPath ? stage(junitPath, true) : stageArtifact(artifacts, "junit.xml"));
  const startedAt = ctx.clock.now();
  const results: TestResult[] = [];
  let broken: unknown;
  try {
    for await (const given of device.runTests(run, ctx)) {
      const failure = given.failure && {
        ...given.failure,
        message: given.failure.message.slice(0, MAX_MESSAGE_LENGTH),
      };
      const result = { ...given, failure };
      results.push(result);
      await ctx.send({ message: `${result.className}/${result.methodName}`, done: results.length, item: result });
    }
    ctx.signal.throwIfAborted();
    if (results.length === 0) {
      throw new HandsetError("tests_failed", "No test ran. Check the names against those that listTests gives.");
    }
  } catch (error) {
    broken = ctx.signal.aborted ? ctx.signal.reason : error;
  }

  const cases = results.map(caseOf);
  if (broken) cases.push({ name: "the test process", status: "error", durationMs: 0, message: messageOf(broken) });
  try {
    await writeFile(report.draft, junitXml(run.bundleId, [{ name: run.bundleId, startedAt, cases }]));
    await report.publish();
  } finally {
    await report.close();
  }
  if (broken && !hasCode(broken, "tests_failed")) throw broken;

  const failures = results.filter(({ status }) => status === "failed" || status === "crashed");
  const passed = results.filter(({ status }) => status === "passed").length;
  const counts = { passed, failed: failures.length, skipped: results.length - passed - failures.length };
  const summary = `${counts.passed} passed, ${counts.failed} failed, ${counts.skipped} skipped`;
  const details = { ...counts, failures: failures.slice(0, MAX_LISTED_FAILURES), junitPath: report.path };
  if (!broken && failures.length === 0) return { message: summary, ...details };
  const message = `${broken ? `${messageOf(broken)} ` : ""}${summary}. The report is ${report.path}.`;
  throw new HandsetError("tests_failed", message, { details });
}
