import type { RecordedCall, Trace } from "../../../../protocol/plan-history.js";

/** `skipped` is all that neither passed nor failed the run: also an excused failure, and a call that was stopped. */
export type Status = "passed" | "failed" | "skipped";

export function statusOf({ success, excused, skipped, code }: RecordedCall): Status {
  if (skipped !== undefined || excused || code === "cancelled") return "skipped";
  return success ? "passed" : "failed";
}

export const hasFailed = (call: RecordedCall) => statusOf(call) === "failed";

/** A step of a plan with its conditions and expectations, or a call that belongs to no step. */
export interface Step {
  calls: RecordedCall[];
  /** The call that it is named after. */
  main: RecordedCall;
  status: Status;
}

function isSameStep(a: RecordedCall, b: RecordedCall): boolean {
  const index = a.step?.index;
  return index !== undefined && index === b.step?.index && a.run === b.run && a.step?.round === b.step.round;
}

function stepOf(calls: [RecordedCall, ...RecordedCall[]]): Step {
  const own = calls.filter(({ step }) => !step?.condition);
  const main = own.findLast(({ tool }) => tool !== "expect") ?? own[0] ?? calls[0];
  const ranWhole = own.length > 0 && own.every((call) => statusOf(call) === "passed");
  return { calls, main, status: calls.some(hasFailed) ? "failed" : ranWhole ? "passed" : "skipped" };
}

/** In the order in which they began. Other devices' calls may have come between those of one step. */
export function stepsOf(calls: readonly RecordedCall[]): Step[] {
  const all: [RecordedCall, ...RecordedCall[]][] = [];
  const latest = new Map<string, RecordedCall[]>();
  for (const call of calls) {
    const open = latest.get(call.deviceId);
    if (open?.[0] && isSameStep(open[0], call)) open.push(call);
    else {
      const begun: [RecordedCall] = [call];
      all.push(begun);
      latest.set(call.deviceId, begun);
    }
  }
  return all.map(stepOf);
}

/** The call that failed the latest run, which is its first failure: the others followed from it. */
export function decisiveFailure({ history, calls }: Pick<Trace, "history" | "calls">): RecordedCall | undefined {
  if (history.plan?.success !== false) return undefined;
  const ofSteps = calls.filter(({ step }) => step?.index !== undefined).sort((a, b) => a.number - b.number);
  const { run } = ofSteps.at(-1) ?? {};
  return run === undefined ? ofSteps.findLast(hasFailed) : ofSteps.find((call) => call.run === run && hasFailed(call));
}
