import type PQueue from "p-queue";

/** sharp works on Node's four threads for files, so half of those are left free. */
const AT_ONCE = 2;

let queue: Promise<PQueue> | undefined;

/** Work that is cancelled while it waits is never begun. Work that has begun cannot be stopped, and keeps its place. */
export async function inTurn<T>(work: () => Promise<T>, signal?: AbortSignal): Promise<T> {
  queue ??= import("p-queue").then(({ default: Queue }) => new Queue({ concurrency: AT_ONCE }));
  const result = await (await queue).add(() => {
    signal?.throwIfAborted();
    return work();
  });
  signal?.throwIfAborted();
  return result;
}
