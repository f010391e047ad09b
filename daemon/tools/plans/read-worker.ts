import { parentPort, workerData } from "node:worker_threads";
import { type ErrorCode, toHandsetError } from "../../../protocol/errors.js";
import { type PlanSource, parsePlan, readPlan, readSectionSteps } from "./read.js";

/** `steps` is the JSON of a critical section's. */
export type ReadRequest = { disabled: readonly string[] } & ({ source: PlanSource } | { steps: string });
/** What was read comes as JSON, which the daemon's thread can take in pieces. */
export type ReadReply = { json: Uint8Array } | { code: ErrorCode; message: string; details?: Record<string, unknown> };

async function read(request: ReadRequest): Promise<ReadReply> {
  const { disabled } = request;
  try {
    const value =
      "source" in request
        ? readPlan(await parsePlan(request.source), request.source, disabled)
        : await readSectionSteps(JSON.parse(request.steps), disabled);
    return { json: new TextEncoder().encode(JSON.stringify(value)) };
  } catch (error) {
    const { code, message, details } = toHandsetError(error);
    return { code, message, details };
  }
}

parentPort?.postMessage(await read(workerData));
