import { createReadStream } from "node:fs";
import { SaxesParser } from "saxes";
import type { TestCounts } from "../../../protocol/models/build.js";
import { type Findings, place } from "../findings.js";

const MAX_TRACE_LENGTH = 64 * 1024;
/** The Android plugin reports a test whose assumption did not hold as a failure, though the build passes. */
const ASSUMPTION = /^\s*org\.junit\.(internal\.)?AssumptionViolatedException\b/;
/** When the app crashes on a device, the test's failure is empty, and only the suite's system-err says why. */
const BROKE_OFF = "Test run failed to complete.";
const FRAME = /^\s*at (?:\S*\/)?([\w.$ -]+)\.[^.(\n]+\(([^():]+):(\d+)\)/gm;

/** The deepest frame in the test's own class, as a path from its package. */
function whereIn(trace: string, testClass: string): ReturnType<typeof place> {
  const outer = (name: string) => name.split("$")[0];
  const frame = [...trace.matchAll(FRAME)].find(([, owner = ""]) => outer(owner) === outer(testClass));
  return frame ? place([...testClass.split(".").slice(0, -1), frame[2]].join("/"), frame[3]) : {};
}

/**
 * Adds one of Gradle's JUnit XML reports to the counts and findings, and says whether its run broke off. It rejects
 * for a file that is cut short.
 */
export async function readJunit(path: string, counts: TestCounts, findings: Findings): Promise<{ brokeOff: boolean }> {
  const parser = new SaxesParser();
  let test = { owner: "", name: "", result: "passed" as "passed" | "failed" | "skipped" };
  let failure: { message: string | undefined; trace: string } | undefined;
  let systemError: string | undefined;
  let brokeOff = false;
  const gather = (text: string) => {
    if (failure && failure.trace.length < MAX_TRACE_LENGTH) failure.trace += text;
    if (systemError !== undefined && systemError.length < MAX_TRACE_LENGTH) systemError += text;
  };
  parser.on("text", gather);
  parser.on("cdata", gather);
  parser.on("opentag", ({ name, attributes }) => {
    if (name === "testcase")
      test = { owner: attributes.classname ?? "", name: attributes.name ?? "", result: "passed" };
    else if (name === "skipped") test.result = "skipped";
    else if (name === "system-err") systemError = "";
    else if (name === "failure" || name === "error") failure = { message: attributes.message, trace: "" };
  });
  parser.on("closetag", ({ name }) => {
    if (name === "testcase") {
      counts.total++;
      counts[test.result]++;
    } else if (name === "system-err") {
      if (systemError?.startsWith(BROKE_OFF)) {
        brokeOff = true;
        findings.add({ severity: "error", message: systemError });
      }
      systemError = undefined;
    } else if (name === "failure" && ASSUMPTION.test(failure?.trace ?? "")) {
      test.result = "skipped";
      failure = undefined;
    } else if (failure && (name === "failure" || name === "error")) {
      test.result = "failed";
      // Reports of tests on a device have only the trace.
      const message = failure.message || failure.trace.split(/\n\s*at /)[0]?.trim() || "Failed";
      findings.add({
        ...whereIn(failure.trace, test.owner),
        severity: "error",
        message,
        test: `${test.owner}#${test.name}`,
      });
      failure = undefined;
    }
  });
  for await (const text of createReadStream(path, "utf8")) parser.write(text);
  parser.close();
  return { brokeOff };
}
