import { randomBytes } from "node:crypto";
import { placeholdersIn } from "../../../../protocol/placeholders.js";
import type { Cli } from "../../frame/cli.js";
import { loadEnvironment } from "../../frame/environment.js";
import { EXIT } from "../../frame/exit.js";
import { saveFile } from "../../frame/saving.js";
import { type AttemptOptions, attempt } from "./attempt.js";
import { findPlans } from "./find.js";
import { type Job, prepare } from "./jobs.js";
import { describeUnused, parseParamFlags } from "./parameters.js";
import { countsOf, describePlan, junitOf, summaryOf } from "./report.js";
import { type FitsTogether, fitsInPool, longestFirst, runInParallel } from "./schedule.js";
import { withoutSharedSteps } from "./shared-steps.js";

export interface RunOptions extends Omit<AttemptOptions, "parameters" | "environment"> {
  environment?: string;
  param?: string[];
  retries?: number;
  jobs?: number;
  junit?: string;
  dryRun?: boolean;
}

/** Another try would end the same way. */
const NOT_WORTH_RETRYING = ["no_device", "device_not_found", "invalid_params", "unsupported", "cancelled"];

async function parallelLimit(cli: Cli, { jobs }: Pick<RunOptions, "jobs">): Promise<FitsTogether> {
  const { deviceId, sessionUuid } = cli.target;
  const most = deviceId !== undefined || sessionUuid !== undefined ? 1 : jobs;
  return most === undefined ? fitsInPool(cli) : (running) => running.length <= most;
}

async function runAll(
  cli: Cli,
  jobs: readonly Job[],
  settings: AttemptOptions & Omit<RunOptions, "environment">,
): Promise<void> {
  const prefix = `run-${randomBytes(3).toString("hex")}`;
  const total = jobs.reduce((sum, { report }) => sum + report.totalSteps, 0);
  const stepsDone = new Map<Job, number>();
  const doing = new Map<Job, string>();
  let sessions = 0;
  const show = () => {
    const done = [...stepsDone.values()].reduce((sum, count) => sum + count, 0);
    const ended = jobs.filter(({ report }) => report.status !== "cancelled").length;
    const now = Array.from(doing, ([{ report }, step]) => `${report.name}: ${step}`).join(" | ");
    cli.progress({ done, total, message: `${ended}/${jobs.length} ${now}` });
  };

  const [ordered, fitsTogether] = await Promise.all([longestFirst(cli, jobs), parallelLimit(cli, settings)]);
  await runInParallel(ordered, fitsTogether, cli.signal, async (job) => {
    const { report } = job;
    for (let retries = settings.retries ?? 0; !cli.signal.aborted; retries--) {
      doing.set(job, "waiting for a device");
      show();
      const sessionId = cli.target.sessionUuid ?? `${prefix}-${++sessions}`;
      const last = await attempt(cli, job, sessionId, settings, ({ message, done }) => {
        if (message !== undefined) doing.set(job, message);
        if (done !== undefined) stepsDone.set(job, done);
        show();
      });
      report.attempts.push(last);
      report.durationMs += last.durationMs;
      if (last.code === "cancelled") break;
      report.error = last.error;
      const wouldFailAgain = NOT_WORTH_RETRYING.includes(last.failedStep?.code ?? last.code ?? "");
      if (last.success) report.status = report.attempts.length > 1 ? "flaky" : "passed";
      else if (retries > 0 && !wouldFailAgain) continue;
      else report.status = last.sessionId === undefined ? "error" : "failed";
      break;
    }
    doing.delete(job);
    stepsDone.set(job, report.totalSteps);
    if (!cli.json) await cli.line(describePlan(report));
    show();
  });
}

export async function runPlans(cli: Cli, paths: readonly string[], options: RunOptions): Promise<void> {
  const startedAt = Date.now();
  const given = parseParamFlags(options.param ?? []);
  const parameters = Object.fromEntries(given);
  const environment = await loadEnvironment(options.environment);
  const files = await findPlans(paths);
  // Now, so that a path that cannot be written costs no run, and an earlier report cannot be taken for this one.
  if (options.junit) await saveFile(options.junit, "", true);
  const prepared: Job[] = [];
  for (const file of files) prepared.push(await prepare(cli, file, { parameters, environment }));
  const jobs = await withoutSharedSteps(prepared, options.dryRun === true);
  for (const job of jobs) {
    if (cli.signal.aborted) continue;
    if (options.dryRun && job.report.status === "cancelled") job.report.status = "valid";
    if (job.report.status !== "cancelled" && !cli.json) await cli.line(describePlan(job.report));
  }
  const used = jobs.flatMap(({ planContent, placeholders = [] }) => [...placeholdersIn(planContent), ...placeholders]);
  for (const warning of describeUnused(given, used)) cli.note(`warning: ${warning}`);
  const runnable = jobs.filter(({ report }) => report.status === "cancelled");
  try {
    if (runnable.length > 0 && !cli.signal.aborted)
      await runAll(cli, runnable, { ...options, parameters, environment });
  } catch (error) {
    if (!cli.signal.aborted) throw error;
  }

  const reports = jobs.map(({ report }) => report);
  const durationMs = Date.now() - startedAt;
  const ranNothing = reports.every(({ status }) => status === "skipped");
  const success = !ranNothing && !reports.some(({ status }) => ["failed", "error", "cancelled"].includes(status));
  if (options.junit) await saveFile(options.junit, junitOf(reports, startedAt), true);
  await cli.print(
    { success, durationMs, counts: countsOf(reports), plans: reports },
    () => `\n${summaryOf(reports, durationMs)}`,
  );
  if (!success) process.exitCode = cli.signal.reason || EXIT.failed;
}
