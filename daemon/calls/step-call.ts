import type { StepTag } from "../../protocol/plan-history.js";
import type { ToolCall } from "./call.js";

/** A call that a plan makes. The runner hands a caller's fields on, so the step is known in `around`. */
export interface StepCall extends ToolCall {
  readonly step: StepTag;
  /** True adds captures whatever the lease asked for, and false leaves them out. */
  readonly trace?: boolean;
  /** It has reached its device. The promise settles once it is in the history. */
  began(recording: Promise<unknown>): void;
}

export function isStepCall<Call extends ToolCall>(call: Call): call is Call & StepCall {
  return "step" in call;
}
