import type { z } from "zod";
import { findPlaces } from "../../host/places.js";
import { loadConfig } from "../../host/user-files/config.js";
import { HandsetError, hasCode } from "../../protocol/errors.js";
import type { ToolOutput } from "../../protocol/tools/index.js";
import type { planTools } from "../../protocol/tools/plans.js";
import { includesOf, type Plan } from "./plan.js";
import type { PlanSource } from "./read.js";
import { PlanReader } from "./reader.js";

export type PlanArguments = z.output<typeof planTools.executePlan.input>;

/** AutoMobile's clients decode the two counts from every result, also from that of a plan that never began. */
export async function validate(
  reader: PlanReader,
  args: PlanSource & Pick<PlanArguments, "dryRun" | "startStep">,
  signal: AbortSignal,
): Promise<Plan> {
  const source = { ...args, allowShared: args.dryRun && args.allowShared };
  const plan = await reader.plan(source, signal).catch((error: unknown) => {
    if (!hasCode(error, "invalid_file", "too_large")) throw error;
    const details = { executedSteps: 0, totalSteps: 0, platform: args.platform, ...error.details };
    throw new HandsetError("plan_failed", error.message, { details });
  });
  const { totalSteps } = plan;
  if (args.startStep < totalSteps || plan.isShared) return plan;
  const error = `startStep ${args.startStep} is past the end of the plan, whose steps are 0 to ${totalSteps - 1}.`;
  const failedStep = { stepIndex: -1, tool: "unknown", error };
  const details = { executedSteps: 0, totalSteps, platform: args.platform, failedStep };
  throw new HandsetError("plan_failed", error, { details });
}

/** The result of a dry run. */
export function summaryOf(plan: Plan): ToolOutput<"executePlan"> {
  const { name, totalSteps, platform, placeholders, warnings } = plan;
  const devices = plan.devices.map(({ label, platform }) => ({ label, platform }));
  const files = { shared: plan.isShared, includes: includesOf(plan).map(({ file }) => file), placeholders };
  return { name, executedSteps: 0, totalSteps, platform, devices, ...files, warnings };
}

/** For a process that is no daemon. */
let ownReader: PlanReader | undefined;

export async function dryRun(source: PlanSource, signal: AbortSignal): Promise<ToolOutput<"executePlan">> {
  ownReader ??= new PlanReader((await loadConfig(findPlaces(process.env).config)).tools.disabled);
  return summaryOf(await validate(ownReader, { ...source, dryRun: true, startStep: 0 }, signal));
}
