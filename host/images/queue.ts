import type PQueue from "p-queue";

let queue: Promise<PQueue> | undefined;

/**
 * One piece of work at a time: sharp runs on the threads that Node has for files, and each keeps the memory that it
 * has used. What is cancelled while it waits is never begun. What has begun cannot be stopped.
 */
export async function inTurn<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  queue ??= import("p-queue").then(({ default: Queue }) => new Queue({ concurrency: 1 }));
  const result = await (await queue).add(() => {
    signal?.throwIfAborted();
    return work();
  });
  signal?.throwIfAborted();
  return result;
}
