import { writeSorted } from "../runtime/large-json.js";
import { ReadingThread } from "../runtime/reading-thread.js";
import { sizeOf } from "../runtime/size.js";
import { inTurns, shareTurn } from "../runtime/turns.js";
import type { Action, Plan } from "./plan.js";
import { type PlanSource, parsePlan, readPlan, readSectionSteps } from "./read.js";
import type { planJobs } from "./reading-jobs.js";

/** In characters. A plan up to this size is read sooner than a thread starts, and holds up nobody. */
const SMALL = 8 * 1024;

const isSmall = (value: unknown) => sizeOf(value, SMALL) <= SMALL;

/** Reads plans: a small one at once, and large ones one at a time, on a thread of their own. */
export class PlanReader {
  readonly #worker = new ReadingThread<typeof planJobs>();

  constructor(private readonly disabled: readonly string[]) {}

  async plan({ planContent, planPath, parameters, devices, device }: PlanSource, signal: AbortSignal): Promise<Plan> {
    const { disabled } = this;
    const source = { planContent, planPath, parameters, devices, device };
    const document = isSmall(source) ? await parsePlan(source) : undefined;
    // Aliases can make much of a small file.
    if (!document || sizeOf(document.value, 2 * SMALL) > 2 * SMALL)
      return this.#worker.run("plan", { source, disabled }, signal);
    await shareTurn();
    return readPlan(document, source, disabled);
  }

  async sectionSteps(steps: unknown, signal: AbortSignal): Promise<Action[]> {
    const { disabled } = this;
    if (isSmall(steps)) return readSectionSteps(steps, disabled);
    const pieces: string[] = [];
    await inTurns(
      writeSorted(steps, (text) => pieces.push(text)),
      signal,
    );
    return this.#worker.run("sectionSteps", { json: pieces.join(""), disabled }, signal);
  }
}
