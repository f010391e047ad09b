import { type Context, sleep } from "../../runtime/context.js";

const PAUSE_MS = 200;

/** Asks until a device has followed a change. False when `ms` passed first. */
export async function eventually(ms: number, ctx: Context, holds: () => Promise<boolean>): Promise<boolean> {
  const deadline = ctx.clock.monotonic() + ms;
  for (;;) {
    // Taken before asking, so that a slow answer is followed by one more.
    const isLast = ctx.clock.monotonic() >= deadline;
    if (await holds()) return true;
    if (isLast) return false;
    await sleep(PAUSE_MS, ctx);
  }
}
