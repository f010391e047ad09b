import { variesByPlatform } from "../../host/environments.js";
import { writeSorted } from "../runtime/large-json.js";
import { ReadingThread } from "../runtime/reading-thread.js";
import { sizeOf } from "../runtime/size.js";
import { inTurns, shareTurn } from "../runtime/turns.js";
import { Gathered, NeedsOwnThread } from "./gathered.js";
import { filesOf, type PlanFile } from "./paths.js";
import { includesOf, type Plan, possibleSteps } from "./plan.js";
import { type PlanSource, parsePlan, readPlan, readSectionSteps } from "./read.js";
import type { planJobs } from "./reading-jobs.js";

/** In characters. A plan up to this size is read sooner than a thread starts, and holds up nobody. */
const SMALL = 8 * 1024;

const isSmall = (value: unknown) => sizeOf(value, SMALL) <= SMALL;

/** Undefined once includes and repeats have made much of a small plan. */
function whileSmall<Read>(read: (gathered: Gathered) => Promise<Read>): Promise<Read | undefined> {
  return read(new Gathered(2 * SMALL)).catch((error: unknown) => {
    if (error instanceof NeedsOwnThread) return undefined;
    throw error;
  });
}

/** Reads plans: a small one at once, and large ones one at a time, on a thread of their own. */
export class PlanReader {
  readonly #worker = new ReadingThread<typeof planJobs>();

  constructor(private readonly disabled: readonly string[]) {}

  async plan(source: PlanSource, signal: AbortSignal): Promise<Plan> {
    const plan = await this.#read(source, signal);
    const isOpen = variesByPlatform(source.environment) && (source.platform ?? plan.platform) === undefined;
    return isOpen ? { ...plan, onIos: await this.#read({ ...source, platform: "ios" }, signal) } : plan;
  }

  async #read(given: PlanSource, signal: AbortSignal): Promise<Plan> {
    const { disabled } = this;
    const { planContent, planPath, parameters, devices, device, includes, allowShared, environment, platform } = given;
    const source = { planContent, planPath, parameters, devices, device, includes, allowShared, environment, platform };
    const document = isSmall(source) ? await parsePlan(source) : undefined;
    // Aliases can make much of a small file.
    if (document && sizeOf(document.value, 2 * SMALL) <= 2 * SMALL) {
      await shareTurn();
      const plan = await whileSmall((gathered) => readPlan(document, source, disabled, gathered));
      if (plan) return plan;
    }
    return this.#worker.run("plan", { source, disabled }, signal);
  }

  async sectionSteps(steps: unknown, signal: AbortSignal): Promise<Pick<Plan, "steps" | "totalSteps">> {
    const { disabled } = this;
    const read = isSmall(steps) && (await whileSmall((gathered) => readSectionSteps(steps, disabled, gathered)));
    if (read) return read;
    const pieces: string[] = [];
    await inTurns(
      writeSorted(steps, (text) => pieces.push(text)),
      signal,
    );
    return this.#worker.run("sectionSteps", { json: pieces.join(""), disabled }, signal);
  }
}

/** What another machine needs to run a plan: the text of all that it includes, and the files that its steps name. */
export async function filesToSend(plan: Plan): Promise<{ includes: Record<string, string>; files: PlanFile[] }> {
  const includes = Object.fromEntries(includesOf(plan).map(({ file, text }) => [file, text]));
  return { includes, files: await filesOf(possibleSteps(plan)) };
}
