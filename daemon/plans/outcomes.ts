import { HandsetError, toHandsetError } from "../../protocol/errors.js";
import type { FailedStep } from "../../protocol/plan.js";
import type { StepTag } from "../../protocol/plan-history.js";
import { type Annotation, addVerdict } from "../history/annotations.js";
import type { Context } from "../runtime/context.js";
import type { RunDevice } from "./devices.js";
import { type Action, actionsOf, describeStep, type Group, isSection, placeOf, type Step } from "./plan.js";
import { CallFailure, type CallSetup } from "./step-calls.js";
import { abridged } from "./warnings.js";

const MAX_WARNINGS = 200;

/** Where a device has got to among the steps. */
export interface Track {
  device: RunDevice;
  /** Of the critical section that it is in. */
  lock?: string;
  /** Of the innermost `while` that it is in. */
  round?: number;
  optional?: boolean;
}

export function tagOf(step: Step, { device, lock, round, optional }: Partial<Track>): StepTag {
  const { index, label } = step;
  return { index, label, device: device?.label, lock, ...placeOf(step), round: step.round ?? round, optional };
}

/** What has become of a run's steps. It tells the caller's progress, and the history what no call told it. */
export class Outcomes {
  failedStep: FailedStep | undefined;
  /** By index. A step that passed in any round of a `while` counts once, as passed. */
  readonly #ends = new Map<number, "passed" | "skipped">();
  readonly #failed = new AbortController();
  readonly #warnings: string[] = [];
  #warningCount = 0;
  #total = 0;

  constructor(private readonly setup: CallSetup & { devices: readonly RunDevice[] }) {}

  /** Aborts at the first failure. */
  get failed(): AbortSignal {
    return this.#failed.signal;
  }

  /** The fields of a result. */
  get summary(): { executedSteps: number; skippedSteps?: number } {
    const skipped = [...this.#ends.values()].filter((end) => end === "skipped").length;
    return { executedSteps: this.#ends.size - skipped, skippedSteps: skipped || undefined };
  }

  /** Of each step that took a partial match, broke a tie or made an unconfirmed hit, among others. */
  get warnings(): string[] {
    return abridged(this.#warnings, MAX_WARNINGS, this.#warningCount);
  }

  expect(steps: readonly Step[]): void {
    const numbered = steps.flatMap((step): Step[] => (isSection(step) ? [step] : actionsOf([step])));
    this.#total = new Set(numbered.map(({ index }) => index)).size;
  }

  begin({ label, tool }: Step, ctx: Context): void {
    ctx.progress({ message: label ?? tool, done: this.#ends.size, total: this.#total });
  }

  pass({ index, tool, label }: Step, ctx: Context): void {
    this.#ends.set(index, "passed");
    ctx.progress({ done: this.#ends.size, total: this.#total, item: { stepIndex: index, tool, label } });
  }

  /** Ends those of a group's steps that have not run. With a reason, the history gets a line that gives it. */
  skip(group: Group, steps: readonly Action[], track: Track, reason: string | undefined, ctx: Context): void {
    const [first = group, last = first] = [steps[0], steps.at(-1)];
    if (reason !== undefined) {
      const which = first.index === last.index ? "" : `Steps ${first.index + 1} to ${last.index + 1}: `;
      const tag = { ...tagOf(group, track), index: first.index };
      this.#record(tag, track.device, { skipped: { tool: group.tool, reason: which + reason } });
    }
    if (track.lock !== undefined) return;
    for (const { index } of steps) if (!this.#ends.has(index)) this.#ends.set(index, "skipped");
    ctx.progress({ done: this.#ends.size, total: this.#total });
  }

  warn(step: Step, track: Track, warnings: readonly string[]): void {
    for (const warning of warnings) {
      if (this.#warningCount++ >= MAX_WARNINGS) continue;
      this.#warnings.push(`${describeStep({ ...step, ...tagOf(step, track), index: step.index })}: ${warning}`);
    }
  }

  /** An optional step has failed, and the run goes on. */
  excuse(step: Step, { message, explanation }: HandsetError, track: Track): void {
    const cause = explanation ? `Expected ${explanation.expected}. Seen: ${explanation.seen.join("; ")}.` : message;
    this.warn(step, track, [`Skipped, since it is optional. ${cause}`]);
  }

  fail(step: Step, cause: unknown, track: Partial<Track> = {}): void {
    if (this.failedStep) return;
    const { core, history, devices } = this.setup;
    const { index, tool, label } = step;
    const { device, lock } = track;
    const { code, message: said, explanation } = toHandsetError(cause);
    // The last look at the screen is no call, so what it quotes has not been masked.
    const message = code === "app_crashed" ? (history?.secrets.mask(said) ?? said) : said;
    if (code === "internal") core.log.error({ err: cause, tool }, "a plan's step failed");
    const failure =
      lock === undefined
        ? { tool, error: message }
        : { tool: "criticalSection", error: `${tool} failed in the critical section "${lock}": ${message}` };
    const tag = { ...tagOf(step, track), optional: undefined };
    this.failedStep = {
      stepIndex: index,
      ...failure,
      device: device?.label,
      code,
      label,
      ...placeOf(tag),
      explanation,
    };
    this.#ends.delete(index);
    const isRecorded = cause instanceof CallFailure && cause.isRecorded;
    if (!isRecorded) this.#record(tag, device ?? devices[0], { failed: { tool, error: message, code, explanation } });
    this.#failed.abort(new HandsetError("cancelled", `Stopped, since step ${index + 1} of the plan failed.`));
  }

  #record(step: StepTag, device: RunDevice | undefined, verdict: Annotation): void {
    const { core, histories, history } = this.setup;
    if (!history || !device) return;
    addVerdict(histories, history, verdict, { deviceId: device.info.deviceId, startedAt: core.clock.now(), step });
  }
}
