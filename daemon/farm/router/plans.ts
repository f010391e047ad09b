import type { z } from "zod";
import type { DeviceTarget } from "../../../protocol/define.js";
import type { Fields } from "../../../protocol/envelope.js";
import { hasCode } from "../../../protocol/errors.js";
import type { ToolOutput } from "../../../protocol/tools/index.js";
import type { planTools } from "../../../protocol/tools/plans.js";
import type { ToolCall } from "../../calls/call.js";
import type { Here } from "../../calls/farm.js";
import { Claims } from "../../plans/claims.js";
import { activeDeviceOf, deviceFor, leaseRequestsOf, withPlanTerms } from "../../plans/devices.js";
import { filesOf } from "../../plans/paths.js";
import { type Plan, possibleSteps } from "../../plans/plan.js";
import { filesToSend, PlanReader } from "../../plans/reader.js";
import { recordTestRun } from "../../plans/timings.js";
import { makeUpSessionId, refuseIfMadeUp } from "../../pool/leases/session-ids.js";
import { within } from "../../runtime/context.js";
import type { Parts } from "./parts.js";
import type { Remote } from "./remote.js";
import { tellOfLease } from "./sessions.js";

type Args = z.output<typeof planTools.executePlan.input>;

/** A plan is read here, where its files are, and runs whole on the one machine that gives it its devices. */
export class Plans {
  readonly #reader: PlanReader;
  readonly #claims = new Claims();

  constructor(private readonly parts: Parts) {
    this.#reader = new PlanReader(parts.core.config.tools.disabled);
  }

  async execute(args: Args, caller: ToolCall, here: Here): Promise<Fields> {
    const { core, sessions, remotes, fleet } = this.parts;
    const { ctx } = caller;
    const { sessionUuid } = args;
    if (args.dryRun || (sessionUuid !== undefined && core.pool.knows(sessionUuid))) return here(args);
    const plan = await this.#reader.plan({ ...args, allowShared: false }, ctx.signal).catch((error: unknown) => {
      if (!hasCode(error, "invalid_file", "too_large")) throw error;
    });
    // This machine says what is wrong with it, in the shape that a plan's callers expect.
    if (!plan || args.startStep >= plan.totalSteps) return here(args);
    if (!remotes.isSettled) await remotes.settled(ctx);
    if (sessionUuid !== undefined) {
      return sessions.at(sessionUuid, ctx, async (remote) => {
        const own = { ...args, sessionUuid };
        if (!remote)
          return core.pool.knows(sessionUuid) ? here(args) : this.#leaseAndRun(plan, own, true, caller, here);
        sessions.requireOn(remote, { sessionId: sessionUuid, deviceId: args.deviceId });
        // Unless it is live there, that worker alone would be asked for a device.
        await remote.request("daemon/heartbeat", { sessionId: sessionUuid }, ctx, { isRepeatable: true });
        return this.#runOn(remote, plan, own, [sessionUuid], caller);
      });
    }
    const deviceId = await deviceFor(
      plan,
      args,
      async (platform) => fleet.active ?? activeDeviceOf(core, platform, ctx),
    );
    const own = { ...args, deviceId, sessionUuid: `plan-${makeUpSessionId()}` };
    return this.#claims.once(args, ctx, () => this.#leaseAndRun(plan, own, false, caller, here));
  }

  async section(remote: Remote, args: Fields, caller: ToolCall): Promise<Fields> {
    const { forwarder, reversals, sessions } = this.parts;
    const { sessionUuid: sessionId, deviceId }: DeviceTarget = args;
    sessions.requireOn(remote, { sessionId, deviceId });
    const { steps } = await this.#reader.sectionSteps(args.steps, caller.ctx.signal);
    reversals.allowSteps(remote, steps, args);
    return forwarder.call(remote, "criticalSection", args, caller, { files: await filesOf(steps) });
  }

  async #leaseAndRun(
    plan: Plan,
    args: Args & { sessionUuid: string },
    isCallers: boolean,
    caller: ToolCall,
    here: Here,
  ): Promise<Fields> {
    const { core, sessions } = this.parts;
    const { sessionUuid, keepSession, deviceAllocationTimeoutMs: timeoutMs } = args;
    if (isCallers) refuseIfMadeUp(sessionUuid);
    const requests = leaseRequestsOf(plan, args).map((request) => withPlanTerms(request, plan, args));
    const limit = { timeoutMs, what: "Waiting for the plan's devices" };
    const leases = await within(caller.ctx, limit, (ctx) =>
      sessions.acquire(requests, ctx, caller.callerGone, { areUnseen: true }),
    );
    if (isCallers && keepSession && leases[0]) tellOfLease(leases[0], caller.ctx);
    const sessionIds = requests.map(({ sessionId }) => sessionId);
    try {
      return await sessions.at(sessionUuid, caller.ctx, (remote) =>
        remote ? this.#runOn(remote, plan, args, sessionIds, caller) : here(args),
      );
    } catch (error) {
      // A plan that was stopped releases its devices itself, once it has cleaned up on them. Should it never have
      // begun, their short time to live does.
      const isCleaningUp = args.cleanupAppId !== undefined && hasCode(error, "cancelled", "timeout");
      const unwanted = isCleaningUp
        ? []
        : sessionIds.filter((each) => sessions.isKnown(each) && (!keepSession || each !== sessionUuid));
      for (const sessionId of unwanted) void sessions.release(sessionId, core.background).catch(() => {});
      throw error;
    }
  }

  async #runOn(
    remote: Remote,
    plan: Plan,
    args: Args & { sessionUuid: string },
    sessionIds: string[],
    caller: ToolCall,
  ): Promise<Fields> {
    const { core, forwarder, routes, reversals, fleet, recordings } = this.parts;
    const { testMetadata, keepSession, sessionUuid } = args;
    const { includes, files } = await filesToSend(plan);
    reversals.allowSteps(remote, possibleSteps(plan), { sessionUuid });
    const ended = async ({ deviceId, durationMs }: Partial<ToolOutput<"executePlan">>, passed: boolean) => {
      for (const sessionId of sessionIds.filter((each) => !keepSession || each !== sessionUuid)) {
        routes.forget(sessionId);
        reversals.endSession(sessionId);
      }
      await Promise.all(sessionIds.map((sessionId) => recordings.collect(sessionId)));
      const device = fleet.lastSeen(remote, deviceId);
      if (testMetadata && device && durationMs !== undefined)
        recordTestRun(core, testMetadata, device, { passed, durationMs });
    };
    const more = { files, sessionIds, isOnNewLease: true };
    try {
      const result = await forwarder.call(
        remote,
        "executePlan",
        { ...args, includes, testMetadata: undefined },
        caller,
        more,
      );
      await ended(result, true);
      return result;
    } catch (error) {
      if (hasCode(error, "plan_failed") && error.details?.durationMs !== undefined) await ended(error.details, false);
      throw error;
    }
  }
}
