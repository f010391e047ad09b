import { placeholdersIn } from "../../../../protocol/placeholders.js";
import type { Cli } from "../../frame/cli.js";
import { loadEnvironment } from "../../frame/environment.js";
import { EXIT, usageError } from "../../frame/exit.js";
import { saveFile } from "../../frame/saving.js";
import { findTests } from "./find.js";
import { prepareFlows, type TagOptions } from "./flow-jobs.js";
import { type DryRun, type Job, prepare } from "./jobs.js";
import { describeUnused, parseParamFlags } from "./parameters.js";
import { countsOf, describePlan, junitOf, summaryOf } from "./report.js";
import { type RunSettings, runAll } from "./run-all.js";
import { withoutSharedSteps } from "./shared-steps.js";

export interface RunOptions extends Omit<RunSettings, "parameters" | "environment" | "continueOnFailure">, TagOptions {
  environment?: string;
  param?: string[];
  env?: string[];
  config?: string;
  junit?: string;
  dryRun?: boolean;
}

export async function runPlans(cli: Cli, paths: readonly string[], options: RunOptions, dryRun: DryRun): Promise<void> {
  const startedAt = Date.now();
  const given = parseParamFlags([...(options.param ?? []), ...(options.env ?? [])]);
  const parameters = Object.fromEntries(given);
  const environment = await loadEnvironment(options.environment);
  const found = await findTests(paths, options.config);
  // Now, so that a path that cannot be written costs no run, and an earlier report cannot be taken for this one.
  if (options.junit) await saveFile(options.junit, "", true);
  const flows = await prepareFlows(found, options, cli.options.platform);
  // A plan has no tags, so it has none of those that are asked for.
  const files = options.includeTags?.length && !found.isSingleFile ? [] : found.plans;
  if (files.length + flows.length === 0) throw usageError("There is no flow to run, and only flows have tags.");
  for (const note of found.notes) cli.note(`warning: ${note}`);
  const prepared: Job[] = [];
  // A plan that is to run is checked by the daemon that will run it.
  const byDaemon: DryRun = (plan, signal) => cli.client.tool("executePlan", { ...plan, dryRun: true }, { signal });
  const check = options.dryRun ? dryRun : byDaemon;
  for (const file of files) prepared.push(await prepare(cli, file, { parameters, environment }, check));
  const jobs = [...(await withoutSharedSteps(prepared, options.dryRun === true)), ...flows];
  for (const job of jobs) {
    if (cli.signal.aborted) continue;
    if (options.dryRun && job.report.status === "cancelled") job.report.status = "valid";
    if (job.report.status !== "cancelled" && !cli.json) await cli.line(describePlan(job.report));
  }
  const used = jobs.flatMap(({ planContent, placeholders = [] }) => [...placeholdersIn(planContent), ...placeholders]);
  // A flow's scripts may use any variable.
  for (const warning of flows.length > 0 ? [] : describeUnused(given, used)) cli.note(`warning: ${warning}`);
  const { executionOrder, testOutputDir } = found.workspace;
  const settings = { testOutputDir, ...options, ...executionOrder, parameters, environment };
  const hasRunnable = jobs.some(({ report }) => report.status === "cancelled");
  try {
    if (hasRunnable && !cli.signal.aborted) await runAll(cli, jobs, settings);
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
