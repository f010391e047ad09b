import { JobThread } from "../../host/job-thread.js";
import { parseInPieces } from "../server/large-json.js";
import { inTurns } from "../turns.js";
import type { Job, Jobs } from "./jobs.js";

/** Reads what is too large for the daemon's own thread. */
export class ReadingThread {
  readonly #thread = new JobThread<Job, Uint8Array>("dist/reading-worker.js");

  async run<Name extends keyof Jobs>(name: Name, input: Parameters<Jobs[Name]>[0], signal: AbortSignal) {
    const { buffer, byteOffset, byteLength } = await this.#thread.run({ name, input }, signal);
    const result = await inTurns(parseInPieces(Buffer.from(buffer, byteOffset, byteLength)), signal);
    return result as Awaited<ReturnType<Jobs[Name]>>;
  }
}
