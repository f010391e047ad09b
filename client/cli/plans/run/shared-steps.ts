import { realpath } from "node:fs/promises";
import type { Job } from "./jobs.js";

const NEVER_RUN = "It has no name, so it only holds steps for plans to include";

const identify = (path: string) => realpath(path).catch(() => path);

/**
 * A file of steps with no name is no test. Where a plan of the run includes it, that plan answers for it and it is left
 * out. Any other may be a plan whose name was forgotten, so it is an error, unless a dry run checks only such files.
 */
export async function withoutSharedSteps(jobs: readonly Job[], isDryRun: boolean): Promise<Job[]> {
  const plans = jobs.filter(({ isShared }) => isShared === false);
  const included = new Set(await Promise.all(plans.flatMap(({ includes = [] }) => includes).map(identify)));
  const hasUnreadPlan = jobs.some(({ isShared, report }) => isShared === undefined && report.status === "error");
  const kept: Job[] = [];
  for (const job of jobs) {
    if (job.isShared !== false && included.has(await identify(job.planPath))) continue;
    // That one may well include it, and fails the run in any case.
    if (job.isShared && hasUnreadPlan) continue;
    kept.push(job);
    const { report, isShared } = job;
    if (!isShared || report.status === "error") continue;
    if (isDryRun && plans.length === 0) report.warnings.push(`${NEVER_RUN}, and is never run by itself.`);
    else {
      const cause = `name: missing. ${NEVER_RUN}, and no plan of this run does. Give it a name, or include it.`;
      Object.assign(report, { status: "error", error: `${report.file}:1:1: ${cause}` });
    }
  }
  return kept;
}
