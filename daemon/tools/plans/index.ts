import type { planTools } from "../../../protocol/tools/plans.js";
import type { Core, Feature } from "../../core.js";
import { checkingSteps, refusingClaimed } from "./checks.js";
import { Claims } from "./claims.js";
import { criticalSection, executePlan } from "./execute.js";
import { checkExpectation } from "./expect.js";
import { exportPlan } from "./export.js";
import { getHistory, listHistories } from "./journal/history.js";
import type { Histories } from "./journal/journals.js";
import { Locks } from "./locks.js";
import { PlanReader } from "./reader.js";
import { timingResources } from "./timings.js";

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
      listHistories: async (args) => listHistories(histories, args),
    },
    resources: timingResources(core),
    admit: refusingClaimed(setup.claims),
    around: checkingSteps,
  };
}
