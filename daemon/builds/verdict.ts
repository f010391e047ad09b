import { describeExit } from "../../host/processes/tree.js";
import { counted } from "../../host/words.js";
import { HandsetError } from "../../protocol/errors.js";
import type { BuildProduct, BuildReport, TestCounts } from "../../protocol/models/build.js";
import type { Outcome } from "./builder.js";

export type Facts = Omit<BuildReport, "message" | "durationMs">;

export function describeTests({ passed, skipped }: TestCounts): string {
  return `${counted(passed, "test")} passed${skipped > 0 ? `, ${skipped} skipped` : ""}`;
}

/** Throws unless the build, and its tests if it had any, truly passed. */
export function requireSuccess(
  { exit, tests, brokeOff, cure }: Outcome,
  facts: Facts,
  lastLines: readonly string[],
): void {
  const fail = (code: "build_failed" | "tests_failed", what: string) =>
    new HandsetError(code, `${what} ${cure ? `${cure} ` : ""}The whole log is ${facts.logPath}`, { details: facts });
  const first = facts.diagnostics.find(({ severity }) => severity === "error");
  // A project can tell Gradle to ignore failed tests, which then exits with 0.
  if (tests?.failed) throw fail("tests_failed", `${tests.failed} of ${counted(tests.total, "test")} failed.`);
  if (exit.exitCode !== 0 || brokeOff) {
    const why = first
      ? `with ${counted(facts.errorCount, "error")}, first: ${first.message.split("\n")[0]?.slice(0, 200).replace(/[.:]$/, "")}.`
      : `and ${describeExit(exit)}. It last wrote: ${lastLines.join(" | ") || "nothing"}.`;
    throw tests?.total || brokeOff
      ? fail("tests_failed", `The test run failed ${why}`)
      : fail("build_failed", `The build failed ${why}`);
  }
  // xcodebuild reports success when a filter matches nothing.
  if (tests?.total === 0)
    throw fail("tests_failed", "No test ran. Check the names, and that the scheme or module has tests.");
}

export function onlyProduct({ products }: Outcome, facts: Facts): BuildProduct {
  const [only, another] = products;
  if (only && !another) return { path: only.path, appId: only.appId };
  const message = only
    ? `The build made several apps. Choose one with: ${products.map(({ choice }) => choice).join("; or ")}.`
    : `The build passed, but made no app to install. Choose an app's scheme or module. The whole log is ${facts.logPath}`;
  throw new HandsetError("build_failed", message, { details: facts });
}
