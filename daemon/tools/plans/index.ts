import type { planTools } from "../../../protocol/tools/plans.js";
import type { Core, Feature } from "../../calls/core.js";
import { annotate } from "../../history/annotations.js";
import type { Histories } from "../../history/histories.js";
import { getHistory, listHistories } from "../../history/queries.js";
import { checkingSteps, refusingClaimed } from "../../plans/checks.js";
import { Claims } from "../../plans/claims.js";
import { describeDevice } from "../../plans/devices.js";
import { criticalSection, executePlan } from "../../plans/execute.js";
import { exportPlan } from "../../plans/export.js";
import { Locks } from "../../plans/locks.js";
import { PlanReader } from "../../plans/reader.js";
import { recordTestRun, timingResources } from "../../plans/timings.js";
import { checkExpectation } from "./expect.js";

export function createPlanTools(core: Core, histories: Histories): Feature<typeof planTools> {
  const setup = {
    core,
    histories,
    locks: new Locks(),
    claims: new Claims(),
    reader: new PlanReader(core.config.tools.disabled),
  };
  return {
    tools: {
      executePlan: (args, call) => executePlan(setup, args, call),
      criticalSection: (args, call) => criticalSection(setup, args, call),
      expect: (args, call) => checkExpectation(core, args, call),
      exportPlan: (args, { ctx }) => exportPlan(histories, args, ctx.signal),
      getHistory: (args) => getHistory(core, histories, args),
      async annotateHistory({ sessionUuid, ...annotation }, call) {
        // An id that holds no lease is refused here, where any other tool would lease a device for it.
        core.pool.heartbeat(sessionUuid);
        const device = await describeDevice(core, { sessionUuid }, "annotateHistory", call);
        const history = histories.of(sessionUuid, device);
        await annotate(histories, history, annotation, { deviceId: device.deviceId, startedAt: core.clock.now() });
        const { timing, result } = annotation;
        if (timing && result) {
          recordTestRun(core, timing.testMetadata, device, { passed: result.success, durationMs: timing.durationMs });
        }
        return { historyId: history.summary.historyId };
      },
      listHistories: async (args) => listHistories(histories, args),
    },
    resources: timingResources(core),
    admit: refusingClaimed(setup.claims),
    around: checkingSteps,
  };
}
