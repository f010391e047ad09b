import { relative } from "node:path";
import { readUserText } from "../../../../host/user-files/text.js";
import { hasCode } from "../../../../protocol/errors.js";
import type { Platform } from "../../../../protocol/models/device.js";
import type { Environment } from "../../../../protocol/models/environment.js";
import type { FailedStep } from "../../../../protocol/plan.js";
import type { ToolArguments, ToolOutput } from "../../../../protocol/tools/index.js";
import type { Flow } from "../../../maestro/flow.js";
import type { Cli } from "../../frame/cli.js";

/** One run of a plan. */
export interface Attempt {
  success: boolean;
  /** Absent when it got no device. */
  sessionId?: string;
  deviceId?: string;
  durationMs: number;
  executedSteps?: number;
  skippedSteps?: number;
  error?: string;
  code?: string;
  failedStep?: FailedStep;
  tracePath?: string;
  /** What a flow's scripts printed. */
  logs?: string[];
}

/** `error` is a plan that is invalid or got no device. `valid` is what a dry run says. */
export type Status = "passed" | "flaky" | "failed" | "error" | "skipped" | "cancelled" | "valid";

/** What is reported of a plan. */
export interface PlanReport {
  /** Relative to the working folder. */
  file: string;
  name: string;
  /** Absent for a plan of handset's own. */
  format?: "maestro";
  tags?: string[];
  properties?: Record<string, string>;
  status: Status;
  totalSteps: number;
  durationMs: number;
  /** Why it is not passed or flaky. */
  error?: string;
  warnings: string[];
  attempts: Attempt[];
}

export interface Job {
  planPath: string;
  planContent: string;
  /** Set for a Maestro flow that could be read, which has no `planContent`. */
  flow?: Flow;
  /** It is one of the flows that config.yaml has run in order. */
  isInSequence?: boolean;
  /** Each device that it needs. */
  devices: { label?: string; platform?: Platform }[];
  /** It has no name, and only holds steps to include. Unknown for a file that cannot be read as a plan. */
  isShared?: boolean;
  includes?: string[];
  /** The parameters that it and its includes use. */
  placeholders?: string[];
  /** Stays `cancelled` until it has an outcome. */
  report: PlanReport;
}

export function newJob(planPath: string): Job {
  const file = relative(".", planPath);
  const counts = { totalSteps: 0, durationMs: 0, warnings: [], attempts: [] };
  return { planPath, planContent: "", devices: [], report: { file, name: file, status: "cancelled", ...counts } };
}

type GivenPlan = Pick<
  ToolArguments<"executePlan">,
  "planContent" | "planPath" | "parameters" | "platform" | "allowShared"
> & { environment?: Environment };

/** Validates a plan, and tells what it needs. */
export type DryRun = (plan: GivenPlan, signal: AbortSignal) => Promise<ToolOutput<"executePlan">>;

/** Reads a plan and validates it. One that cannot run has its outcome already. */
export async function prepare(
  cli: Cli,
  planPath: string,
  given: Pick<GivenPlan, "parameters" | "environment">,
  dryRun: DryRun,
): Promise<Job> {
  const job = newJob(planPath);
  const shorten = (message: string) =>
    [planPath, ...(job.includes ?? [])].reduce(
      (rest, path) => rest.replaceAll(path, () => relative(".", path)),
      message,
    );
  const learn = ({ shared, includes, placeholders }: Partial<ToolOutput<"executePlan">>) =>
    Object.assign(job, { isShared: shared, includes, placeholders });
  try {
    job.planContent = (await readUserText(planPath, { maxBytes: 1024 * 1024 })).text;
    const args = {
      planContent: job.planContent,
      planPath,
      ...given,
      platform: cli.options.platform,
      allowShared: true,
    };
    const plan = await dryRun(args, cli.signal);
    learn(plan);
    const wanted = cli.options.platform;
    job.devices = (plan.devices ?? []).map(({ label, platform }) => ({
      label,
      platform: platform ?? plan.platform ?? wanted,
    }));
    Object.assign(job.report, {
      name: plan.name,
      totalSteps: plan.totalSteps,
      warnings: plan.warnings?.map(shorten) ?? [],
    });
    if (wanted && job.devices.every(({ platform }) => platform !== wanted)) {
      Object.assign(job.report, { status: "skipped", error: `It is not for ${wanted}.` });
    }
  } catch (error) {
    if (cli.signal.aborted) return job;
    if (!hasCode(error, "plan_failed", "invalid_file", "file_not_found", "too_large")) throw error;
    learn(error.details ?? {});
    Object.assign(job.report, { status: "error", error: shorten(error.message) });
  }
  return job;
}
