import { dirname } from "node:path";
import { type JunitCase, junitXml } from "../../../../host/junit.js";
import { counted, formatMs } from "../../../../host/words.js";
import { describeFailure, headlineOf } from "./failure.js";
import type { PlanReport, Status } from "./jobs.js";

const STATUSES: readonly Status[] = ["passed", "flaky", "failed", "error", "skipped", "cancelled", "valid"];

export function countsOf(reports: readonly PlanReport[]): Record<string, number> {
  return Object.fromEntries(
    STATUSES.map((status) => [status, reports.filter((each) => each.status === status).length]),
  );
}

function detailsOf(report: PlanReport): string[] {
  const { attempts, error, status } = report;
  if (attempts.length === 0 || status === "cancelled") return error ? [error] : [];
  return attempts.flatMap((attempt, at) => {
    if (attempt.success) return [];
    const [cause, ...more] = describeFailure(report.file, attempt);
    return [attempts.length > 1 ? `attempt ${at + 1}: ${cause}` : `${cause}`, ...more];
  });
}

const warningsOf = ({ warnings }: PlanReport) => warnings.map((warning) => `warning: ${warning}`);

const logsOf = ({ attempts }: PlanReport) => attempts.at(-1)?.logs?.map((line) => `log: ${line}`) ?? [];

export function describePlan(report: PlanReport): string {
  const { status, name, file, attempts, totalSteps, durationMs } = report;
  const last = attempts.at(-1);
  const facts = [
    name !== file && file,
    totalSteps > 0 && counted(totalSteps, "step"),
    last?.skippedSteps && `${last.skippedSteps} skipped`,
    last?.sessionId && formatMs(durationMs),
    last?.deviceId,
    status === "flaky" && `passed on attempt ${attempts.length}`,
  ].filter(Boolean);
  const details = [...detailsOf(report), ...warningsOf(report), ...logsOf(report)].join("\n");
  const heading = `${status.padEnd(9)} ${name}${facts.length > 0 ? `  (${facts.join(", ")})` : ""}`;
  return details ? `${heading}\n${details.replace(/^/gm, " ".repeat(10))}` : heading;
}

export function summaryOf(reports: readonly PlanReport[], durationMs: number): string {
  const parts = Object.entries(countsOf(reports))
    .filter(([, count]) => count > 0)
    .map(([status, count]) => (status === "error" ? `${count} could not run` : `${count} ${status}`));
  const flows = reports.filter(({ format }) => format === "maestro").length;
  const plans = reports.length - flows;
  const kinds = [(plans > 0 || flows === 0) && counted(plans, "plan"), flows > 0 && counted(flows, "flow")];
  return `${kinds.filter(Boolean).join(" and ")} in ${formatMs(durationMs)}: ${parts.join(", ")}`;
}

const JUNIT_STATUS: Record<Status, JunitCase["status"]> = {
  passed: "passed",
  flaky: "passed",
  valid: "passed",
  failed: "failed",
  error: "error",
  skipped: "skipped",
  cancelled: "error",
};

function caseOf(report: PlanReport): JunitCase {
  const { name, file, status, durationMs, error, attempts } = report;
  const last = attempts.at(-1);
  const details = detailsOf(report).join("\n");
  const remarks = [
    ...(status === "flaky" ? [`flaky: passed on attempt ${attempts.length}`, details] : []),
    ...warningsOf(report),
    ...logsOf(report),
  ];
  const { explanation, includedFrom, line } = last?.failedStep ?? {};
  const cause = last && explanation ? `${headlineOf(last)}. Expected ${explanation.expected}` : error;
  const outcome = status !== "flaky" && {
    message: status === "cancelled" ? "The run was stopped." : cause?.split("\n")[0],
    details,
  };
  const type = last?.failedStep?.code ?? last?.code;
  const { junitClassname = file, junitId: _id, ...properties } = report.properties ?? {};
  return {
    name,
    className: junitClassname,
    properties: { ...properties, ...(report.tags?.length && { tags: report.tags.join(", ") }) },
    file,
    // A line of the case's own file, which for an included step is that of the include.
    line: includedFrom?.[0]?.line ?? line,
    durationMs,
    status: JUNIT_STATUS[status],
    type,
    output: remarks.join("\n") || undefined,
    ...outcome,
  };
}

/** A suite for each folder. */
export function junitOf(reports: readonly PlanReport[], startedAt: number): string {
  const folders = [...new Set(reports.map(({ file }) => dirname(file)))];
  const suites = folders.map((name) => {
    const own = reports.filter(({ file }) => dirname(file) === name);
    const flaky = own.filter(({ status }) => status === "flaky").map(({ file }) => file);
    const properties = flaky.length > 0 ? { flaky: flaky.join(", ") } : undefined;
    return { name: name === "." ? "plans" : name, startedAt, properties, cases: own.map(caseOf) };
  });
  return junitXml("handset run", suites);
}
