import { failOnBadNews } from "../../../protocol/step-verdict.js";
import type { ToolName } from "../../../protocol/tools/index.js";
import type { planTools } from "../../../protocol/tools/plans.js";
import type { Core, Feature } from "../../core.js";
import { Claims } from "./claims.js";
import { criticalSection, executePlan } from "./execute.js";
import { checkExpectation } from "./expect.js";
import { exportPlan } from "./export.js";
import { getHistory, listHistories } from "./journal/history.js";
import { Journals } from "./journal/journals.js";
import { Recorder } from "./journal/recorder.js";
import { Locks } from "./locks.js";
import { PlanReader } from "./reader.js";
import { isStepCall } from "./step-call.js";
import { timingResources } from "./timings.js";

/** These only read the journal, but for executePlan, which asks for itself once it knows all of its sessions. */
const BESIDE_A_PLAN: readonly ToolName[] = ["executePlan", "exportPlan", "getHistory", "listHistories"];

export function createPlanTools(core: Core): Feature<typeof planTools> {
  const journals = new Journals(core);
  const recorder = new Recorder(core, journals);
  const setup = {
    core,
    journals,
    locks: new Locks(),
    claims: new Claims(),
    reader: new PlanReader(core.config.tools.disabled),
  };
  return {
    tools: {
      executePlan: (args, call) => executePlan(setup, args, call),
      criticalSection: (args, call) => criticalSection(setup, args, call),
      expect: (args, call) => checkExpectation(core, args, call),
      exportPlan: (args, { ctx }) => exportPlan(journals, args, ctx.signal),
      getHistory: (args) => getHistory(core, journals, args),
      listHistories: async (args) => listHistories(journals, args),
    },
    resources: timingResources(core),
    admit(tool, { sessionUuid }, caller) {
      if (typeof sessionUuid !== "string" || isStepCall(caller) || BESIDE_A_PLAN.includes(tool)) return;
      setup.claims.refuseIfHeld(sessionUuid);
    },
    around(call, next) {
      if (!isStepCall(call)) return recorder.record(call, next);
      const recording = recorder.record(call, async () => {
        const result = await next();
        failOnBadNews(call.tool, call.args, result);
        return result;
      });
      call.began(recording);
      return recording;
    },
    async stop() {
      await journals.stop();
      await recorder.stop();
    },
  };
}
