import { HandsetError } from "../../protocol/errors.js";
import { type Context, within } from "../runtime/context.js";
import type { ToolCall } from "./call.js";

/** Runs work that is of no use without its caller. Its signal aborts when the caller is gone, and when it is over. */
export async function attended<T>({ ctx, callerGone }: ToolCall, work: (ctx: Context) => Promise<T>): Promise<T> {
  const over = new AbortController();
  return within(ctx, { signal: callerGone }, (present) =>
    within(present, { signal: over.signal }, (inner) =>
      work(inner).finally(() => over.abort(new HandsetError("cancelled", "The call is over."))),
    ),
  );
}
