// Judges a run by the device's own record, and by nothing in handset's answers but `success`.
import type { ReceivedInput } from "../../../protocol/virtual-app.js";
import type { Step } from "./flows.js";

export interface Performed extends Step {
  /** Epoch milliseconds, as in the record. */
  startedAt: number;
  endedAt: number;
  error?: string;
}

export interface Verdict {
  /** `wrong` was reported as a success and `failed` as a failure. `unseen` missed because of a move after the last read. */
  kind: "passed" | "wrong" | "failed" | "unseen";
  why?: string;
}

const TOUCHES = ["tap", "doubleTap", "longPress"];

function describe({ type, outcome, target, targetId, aimedAt, droppedOn, screen }: ReceivedInput) {
  const what = { swallowed: "was swallowed", stoppedList: "only stopped the list" }[outcome];
  const aim = aimedAt ? `, where the last read had ${aimedAt}` : "";
  const drop = droppedOn ? `, and ended on ${droppedOn}` : "";
  return `the ${type} ${what ?? `reached ${targetId ?? target ?? "nothing"}`} on ${screen}${aim}${drop}`;
}

function judgeStep({ must, error }: Pick<Performed, "must" | "error">, inputs: ReceivedInput[]): Verdict {
  const onTarget = ({ outcome, target, targetId, droppedOn }: ReceivedInput) =>
    !outcome && (targetId ?? target) === must?.id && droppedOn === must?.droppedOn;
  const aimed = inputs.filter(({ type }) => TOUCHES.includes(type) || type === must?.type);
  const missed = aimed.filter((input) => !onTarget(input));
  // A touch that was lost does no harm if another then arrives. One that reached something else does.
  const stray = missed.find(({ outcome, target, targetId }) => !outcome && (targetId ?? target) !== undefined);
  const arrived = !must || aimed.some((input) => input.type === must.type && onTarget(input));
  if (!error && !stray && arrived) return { kind: "passed" };
  const miss = stray ?? missed[0];
  const why = [miss && describe(miss), error].filter(Boolean).join("; ") || `no ${must.type} reached ${must.id}`;
  // In this app no transition and no coasting starts by itself, so a touch that was lost to one has no excuse.
  if (miss?.movedAfterRead && !miss.outcome) return { kind: "unseen", why };
  return { kind: error ? "failed" : "wrong", why };
}

/** The first step that went amiss decides. */
export function judge(steps: Performed[], record: ReceivedInput[]): Verdict {
  for (const [at, step] of steps.entries()) {
    const inputs = record.filter(({ time }) => time > step.startedAt && time <= step.endedAt);
    const { kind, why } = judgeStep(step, inputs);
    if (kind !== "passed") return { kind, why: `step ${at + 1}, ${step.tool} ${JSON.stringify(step.args)}: ${why}` };
  }
  return { kind: "passed" };
}
