import type { z } from "zod";
import { HandsetError, hasCode, messageOf } from "../../protocol/errors.js";
import type { FailedStep } from "../../protocol/plan.js";
import type { ToolOutput } from "../../protocol/tools/index.js";
import type { planTools } from "../../protocol/tools/plans.js";
import type { ToolCall } from "../calls/call.js";
import type { Core } from "../calls/core.js";
import { beginRun, endRun } from "../history/annotations.js";
import type { Histories } from "../history/histories.js";
import { makeUpSessionId } from "../pool/leases/session-ids.js";
import { within } from "../runtime/context.js";
import type { Claims } from "./claims.js";
import { activeDeviceOf, describeDevice, deviceFor, PlanLeases, type RunDevice } from "./devices.js";
import type { Locks } from "./locks.js";
import { stepsFrom } from "./numbering.js";
import { describeStep, type Plan } from "./plan.js";
import type { PlanReader } from "./reader.js";
import { Run } from "./run.js";
import { recordTestRun } from "./timings.js";
import { type PlanArguments, summaryOf, validate } from "./validate.js";

type PlanResult = ToolOutput<"executePlan">;

const CLEANUP_MS = 20_000;

export interface PlanSetup {
  core: Core;
  locks: Locks;
  claims: Claims;
  histories: Histories;
  reader: PlanReader;
}

function stepFailure(failedStep: FailedStep, details: object): HandsetError {
  const { stepIndex: index, error } = failedStep;
  const step = describeStep({ ...failedStep, index });
  return new HandsetError("plan_failed", `${step} failed: ${error}`, { details: { ...details, failedStep } });
}

/** It has time of its own, since it also follows a deadline or a cancellation. Resolves to what went wrong. */
async function cleanUp(core: Core, run: Run, devices: readonly RunDevice[], args: PlanArguments): Promise<string[]> {
  const { cleanupAppId: appId, cleanupClearAppData } = args;
  if (appId === undefined) return [];
  const tool = cleanupClearAppData ? "clearAppData" : "terminateApp";
  const problems = devices.map((device) =>
    within(core.background, { timeoutMs: CLEANUP_MS, what: tool }, (ctx) =>
      run.call(device, tool, { appId }, { label: "Clean up", device: device.label }, ctx),
    ).then(
      () => [],
      (error) => [`Cleaning up ${device.info.name} failed: ${messageOf(error)}`],
    ),
  );
  return (await Promise.all(problems)).flat();
}

async function runOn(setup: PlanSetup, devices: RunDevice[], plan: Plan, args: PlanArguments, { ctx }: ToolCall) {
  const { core, histories } = setup;
  const [main] = devices;
  if (!main?.sessionUuid) throw new Error("a plan has no device");
  const history = histories.of(main.sessionUuid, main.info);
  for (const { sessionUuid = "", info, label } of devices) histories.include(history, sessionUuid, info, label);
  beginRun(histories, history, plan.name);
  const isPatient = args.abortStrategy === "finish-current-step";
  const run = new Run({ ...setup, history, devices, isPatient, trace: args.trace, environment: args.environment });
  const started = ctx.clock.monotonic();
  const stopped = await run
    .steps(stepsFrom(plan.steps, args.startStep), ctx)
    .then(() => run.lookForCrashes(ctx))
    .catch((error: unknown) => error);
  const durationMs = Math.round(ctx.clock.monotonic() - started);
  const { summary, failedStep } = run.outcomes;
  if (args.testMetadata && (!stopped || hasCode(stopped, "timeout"))) {
    recordTestRun(core, args.testMetadata, main.info, { passed: !stopped && !failedStep, durationMs });
  }
  const failure = stopped ?? (failedStep && stepFailure(failedStep, {}));
  const error = failure === undefined ? undefined : messageOf(failure);
  const sources = args.trace ? plan.sources : undefined;
  await endRun(histories, history, { result: { success: !failure, error }, sources });
  const warnings = [...plan.warnings, ...run.outcomes.warnings, ...(await cleanUp(core, run, devices, args))];
  if (stopped) throw stopped;
  const labelled = devices.flatMap(({ label, info }) => (label === undefined ? [] : [[label, info.deviceId]]));
  const result: PlanResult = {
    name: plan.name,
    ...summary,
    totalSteps: plan.totalSteps,
    platform: main.info.platform,
    sessionUuid: main.sessionUuid,
    deviceId: main.info.deviceId,
    deviceMapping: labelled.length > 0 ? Object.fromEntries(labelled) : undefined,
    durationMs,
    warnings: warnings.length > 0 ? warnings : undefined,
  };
  if (failedStep) throw stepFailure(failedStep, result);
  return result;
}

export function executePlan(setup: PlanSetup, args: PlanArguments, call: ToolCall): Promise<PlanResult> {
  const work = () => readAndRun(setup, args, call);
  return args.sessionUuid === undefined && !args.dryRun ? setup.claims.once(args, call.ctx, work) : work();
}

async function readAndRun(setup: PlanSetup, args: PlanArguments, call: ToolCall): Promise<PlanResult> {
  const { core, claims, reader } = setup;
  const plan = await validate(reader, args, call.ctx.signal);
  if (args.dryRun) return summaryOf(plan);
  const { sessionUuid = `plan-${makeUpSessionId()}` } = args;
  const deviceId = await deviceFor(plan, args, (platform) => activeDeviceOf(core, platform, call.ctx));
  const leases = new PlanLeases(core, plan, {
    ...args,
    sessionUuid,
    deviceId,
    isCallers: args.sessionUuid !== undefined,
  });
  const sessionIds = leases.requests.map(({ sessionId }) => sessionId);
  return claims.hold(sessionIds, call.ctx, async () => {
    try {
      const devices = await leases.take(call);
      const forDevice = devices[0]?.info.platform === "ios" ? (plan.onIos ?? plan) : plan;
      return await runOn(setup, devices, forDevice, args, call);
    } finally {
      await leases.release(core.background);
    }
  });
}

/** A section called by itself, by one of the clients that meet at its lock. */
export async function criticalSection(
  { core, locks, histories, reader }: PlanSetup,
  args: z.output<typeof planTools.criticalSection.input>,
  call: ToolCall,
): Promise<ToolOutput<"criticalSection">> {
  const { steps, totalSteps } = await reader.sectionSteps(args.steps, call.ctx.signal);
  const device: RunDevice = {
    sessionUuid: args.sessionUuid,
    info: await describeDevice(core, args, "criticalSection", call),
  };
  const stopWatching = core.events.on("lease", ({ event, sessionId }) => {
    if (sessionId !== args.sessionUuid || event !== "released") return;
    device.ended = new HandsetError("session_ended", `Session ${sessionId} was released, which cancelled this call.`);
  });
  const history = args.sessionUuid === undefined ? undefined : histories.of(args.sessionUuid, device.info);
  // Each call numbers its steps anew.
  if (history) history.run = history.summary.callCount + 1;
  const run = new Run({ core, locks, histories, history, devices: [device] });
  const { deviceId } = device.info;
  await locks.hold(args, [deviceId], call.ctx, () => run.steps(steps, call.ctx)).finally(stopWatching);
  const { summary, warnings, failedStep } = run.outcomes;
  const result = {
    lock: args.lock,
    deviceId,
    ...summary,
    totalSteps,
    warnings: warnings.length > 0 ? warnings : undefined,
  };
  if (failedStep) throw stepFailure(failedStep, result);
  return result;
}
