import { failOnBadNews } from "../../protocol/step-verdict.js";
import type { ToolName } from "../../protocol/tools/index.js";
import type { Admit, Around } from "../calls/call.js";
import { isStepCall } from "../calls/step-call.js";
import type { Claims } from "./claims.js";

/** These only read the history, but for executePlan, which asks for itself once it knows all of its sessions. */
const BESIDE_A_PLAN: readonly ToolName[] = ["executePlan", "exportPlan", "getHistory", "listHistories"];

/** Refuses another's call on a session that a plan is running on. */
export function refusingClaimed(claims: Claims): Admit {
  return (tool, { sessionUuid }, caller) => {
    if (typeof sessionUuid !== "string" || isStepCall(caller) || BESIDE_A_PLAN.includes(tool)) return;
    claims.refuseIfHeld(sessionUuid);
  };
}

/** Fails a step whose result tells of a failure. It runs inside the history's step, which records that failure. */
export const checkingSteps: Around = (call, next) => {
  if (!isStepCall(call)) return next();
  return next().then((result) => {
    failOnBadNews(call.tool, call.args, result);
    return result;
  });
};
