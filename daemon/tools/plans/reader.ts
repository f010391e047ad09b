import { once } from "node:events";
import { Worker } from "node:worker_threads";
import PQueue from "p-queue";
import { packagePath } from "../../../host/package.js";
import { HandsetError } from "../../../protocol/errors.js";
import { parseInPieces, writeSorted } from "../../server/large-json.js";
import { sizeOf } from "../../size.js";
import { inTurns, shareTurn } from "../../turns.js";
import type { Action, Plan } from "./plan.js";
import { type PlanSource, parsePlan, readPlan, readSectionSteps } from "./read.js";
import type { ReadReply, ReadRequest } from "./read-worker.js";

/** In characters. A plan up to this size is read sooner than a thread starts, and holds up nobody. */
const SMALL = 8 * 1024;

const isSmall = (value: unknown) => sizeOf(value, SMALL) <= SMALL;

/** Reads plans: a small one at once, and large ones one at a time, on a thread of their own. */
export class PlanReader {
  readonly #queue = new PQueue({ concurrency: 1 });

  constructor(private readonly disabled: readonly string[]) {}

  async plan({ planContent, planPath, parameters, devices, device }: PlanSource, signal: AbortSignal): Promise<Plan> {
    const { disabled } = this;
    const source = { planContent, planPath, parameters, devices, device };
    const document = isSmall(source) ? await parsePlan(source) : undefined;
    // Aliases can make much of a small file.
    if (!document || sizeOf(document.value, 2 * SMALL) > 2 * SMALL) return this.#apart({ source, disabled }, signal);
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
    return this.#apart({ steps: pieces.join(""), disabled }, signal);
  }

  async #apart<T>(request: ReadRequest, signal: AbortSignal): Promise<T> {
    const reply = await this.#queue.add(() => askWorker(request, signal), { signal });
    if ("code" in reply) throw new HandsetError(reply.code, reply.message, { details: reply.details });
    const { buffer, byteOffset, byteLength } = reply.json;
    return (await inTurns(parseInPieces(Buffer.from(buffer, byteOffset, byteLength)), signal)) as T;
  }
}

async function askWorker(workerData: ReadRequest, signal: AbortSignal): Promise<ReadReply> {
  const worker = new Worker(packagePath("dist/plan-worker.js"), { workerData, execArgv: [] });
  try {
    const [reply] = await once(worker, "message", { signal });
    return reply;
  } finally {
    void worker.terminate();
  }
}
