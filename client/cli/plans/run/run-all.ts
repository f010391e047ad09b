import { randomBytes } from "node:crypto";
import type { ProgressReport } from "../../../library/connection.js";
import type { Cli } from "../../frame/cli.js";
import { attempt } from "./attempt.js";
import { type FlowAttemptOptions, FlowAttempts } from "./flow-attempt.js";
import type { Job } from "./jobs.js";
import { describePlan } from "./report.js";
import { type FitsTogether, fitsInPool, longestFirst, runInParallel } from "./schedule.js";

export interface RunSettings extends FlowAttemptOptions {
  retries?: number;
  jobs?: number;
  /** Whether the flows of a sequence go on after one of them has failed. */
  continueOnFailure: boolean;
}

/** Another try would end the same way. */
const NOT_WORTH_RETRYING = ["no_device", "device_not_found", "invalid_params", "unsupported", "cancelled"];

const hasFailed = ({ report }: Job) => report.status === "failed" || report.status === "error";

async function parallelLimit(cli: Cli, jobs: number | undefined): Promise<FitsTogether> {
  const { deviceId, sessionUuid } = cli.target;
  const most = deviceId !== undefined || sessionUuid !== undefined ? 1 : jobs;
  return most === undefined ? fitsInPool(cli) : (running) => running.length <= most;
}

/** Runs each job that has no outcome yet: a sequence of flows first, and then the others side by side. */
export async function runAll(cli: Cli, all: readonly Job[], settings: RunSettings): Promise<void> {
  const jobs = all.filter(({ report }) => report.status === "cancelled");
  const flows = new FlowAttempts(cli, settings);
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

  async function finish(job: Job): Promise<void> {
    doing.delete(job);
    stepsDone.set(job, job.report.totalSteps);
    if (!cli.json) await cli.line(describePlan(job.report));
    show();
  }

  async function run(job: Job): Promise<void> {
    const { report, flow } = job;
    const follow = ({ message, done }: ProgressReport) => {
      if (message !== undefined) doing.set(job, message);
      if (done !== undefined) stepsDone.set(job, done);
      show();
    };
    for (let retries = settings.retries ?? 0; !cli.signal.aborted; retries--) {
      follow({ message: "waiting for a device" });
      const sessionId = cli.target.sessionUuid ?? `${prefix}-${++sessions}`;
      const last = await (flow
        ? flows.attempt(job, flow, sessionId, follow)
        : attempt(cli, job, sessionId, settings, follow));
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
    await finish(job);
  }

  const sequence = all.filter(({ isInSequence }) => isInSequence);
  for (const [at, job] of sequence.entries()) {
    if (!jobs.includes(job) || cli.signal.aborted) continue;
    const stopper = settings.continueOnFailure ? undefined : sequence.slice(0, at).find(hasFailed);
    if (stopper) Object.assign(job.report, { status: "skipped", error: `${stopper.report.name} failed before it.` });
    await (stopper ? finish(job) : run(job));
  }
  await flows.endSequence();

  const others = jobs.filter(({ isInSequence }) => !isInSequence);
  if (others.length === 0) return;
  const [ordered, fitsTogether] = await Promise.all([longestFirst(cli, others), parallelLimit(cli, settings.jobs)]);
  await runInParallel(ordered, fitsTogether, cli.signal, run);
}
