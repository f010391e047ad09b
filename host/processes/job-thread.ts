import { once } from "node:events";
import { parentPort, Worker } from "node:worker_threads";
import PQueue from "p-queue";
import { type ErrorCode, HandsetError, toHandsetError } from "../../protocol/errors.js";
import { packagePath } from "../installation/package.js";

const IDLE_MS = 10_000;

type Reply<Result> = { result: Result } | { code: ErrorCode; message: string; details?: Record<string, unknown> };

/** Makes this thread the other end of a JobThread. */
export function serveJobs<Job, Result>(work: (job: Job) => Promise<Result>): void {
  parentPort?.on("message", async (job: Job) => {
    const reply: Reply<Result> = await work(job).then(
      (result) => ({ result }),
      (error) => {
        const { code, message, details } = toHandsetError(error);
        return { code, message, details };
      },
    );
    parentPort?.postMessage(reply);
  });
}

/**
 * Runs jobs one at a time on a thread of its own, so that the daemon's can serve others meanwhile. The thread starts
 * with a job, and ends when that is cancelled or when it has been idle.
 */
export class JobThread<Job, Result> {
  readonly #queue = new PQueue({ concurrency: 1 });
  #worker: Worker | undefined;
  #idle: NodeJS.Timeout | undefined;

  /** `entry` is a file of the package's that calls `serveJobs`. */
  constructor(private readonly entry: string) {}

  run(job: Job, signal: AbortSignal): Promise<Result> {
    return this.#queue.add(() => this.#run(job, signal), { signal });
  }

  async stop(): Promise<void> {
    clearTimeout(this.#idle);
    const worker = this.#worker;
    this.#worker = undefined;
    await worker?.terminate();
  }

  async #run(job: Job, signal: AbortSignal): Promise<Result> {
    signal.throwIfAborted();
    clearTimeout(this.#idle);
    this.#worker ??= new Worker(packagePath(this.entry), { execArgv: [] });
    const worker = this.#worker;
    // At once, since the queue starts the next job as soon as the signal aborts.
    const abandon = () => void (this.#worker === worker && this.stop());
    signal.addEventListener("abort", abandon);
    try {
      worker.ref();
      worker.postMessage(job);
      const [reply] = (await once(worker, "message", { signal }).catch((error) => {
        abandon();
        throw error;
      })) as [Reply<Result>];
      worker.unref();
      this.#idle = setTimeout(abandon, IDLE_MS).unref();
      if ("code" in reply) throw new HandsetError(reply.code, reply.message, { details: reply.details });
      return reply.result;
    } finally {
      signal.removeEventListener("abort", abandon);
    }
  }
}
