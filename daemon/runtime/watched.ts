import { type Context, within } from "./context.js";

/** Runs work beside a watch, which ends the work by rejecting. The watch's own context aborts when the work is over. */
export async function watched<T>(
  ctx: Context,
  watch: (ctx: Context) => Promise<never>,
  work: (ctx: Context) => Promise<T>,
): Promise<T> {
  const over = new AbortController();
  return within(ctx, { signal: over.signal }, (inner) => {
    watch(inner).catch((reason: unknown) => over.abort(reason));
    return work(inner).finally(() => over.abort());
  });
}
