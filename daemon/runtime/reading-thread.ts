import { JobThread } from "../../host/processes/job-thread.js";
import { parseInPieces } from "./large-json.js";
import { inTurns } from "./turns.js";

export type ReadingJobs = Record<string, (input: never) => Promise<unknown>>;

export interface ReadingJob<Name = string> {
  name: Name;
  input: unknown;
}

/** Reads what is too large for the daemon's own thread. `Jobs` must be among those that daemon/reading-worker.ts serves. */
export class ReadingThread<Jobs extends ReadingJobs> {
  readonly #thread = new JobThread<ReadingJob<keyof Jobs>, Uint8Array>("dist/reading-worker.js");

  async run<Name extends keyof Jobs>(name: Name, input: Parameters<Jobs[Name]>[0], signal: AbortSignal) {
    const { buffer, byteOffset, byteLength } = await this.#thread.run({ name, input }, signal);
    const result = await inTurns(parseInPieces(Buffer.from(buffer, byteOffset, byteLength)), signal);
    return result as Awaited<ReturnType<Jobs[Name]>>;
  }
}
