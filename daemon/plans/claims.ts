import { createHash } from "node:crypto";
import { HandsetError } from "../../protocol/errors.js";
import { type Context, untilAborted } from "../runtime/context.js";
import { writeSorted } from "../runtime/large-json.js";
import { inTurns } from "../runtime/turns.js";

/** The sessions that plans are running on, and the calls that run without one. */
export class Claims {
  readonly #held = new Map<string, { signal: AbortSignal; over: Promise<unknown> }>();
  readonly #sessionless = new Map<string, AbortSignal>();

  /**
   * Runs a call that names no session, unless the same call is running. AutoMobile's MCP proxy sends a call again
   * when it has had no answer for 30 s, and nothing else tells that from a new one.
   */
  async once<T>(args: object, { signal }: Context, work: () => Promise<T>): Promise<T> {
    const hash = createHash("sha256");
    await inTurns(
      writeSorted(args, (text) => hash.update(text)),
      signal,
    );
    const key = hash.digest("base64");
    if (this.#sessionless.get(key)?.aborted === false) {
      const cause =
        "plan execution in progress: the same call, with no session, is still running, and was not run again.";
      throw new HandsetError(
        "session_conflict",
        `${cause} To run a plan twice at once, give each call its own sessionUuid.`,
      );
    }
    this.#sessionless.set(key, signal);
    return work().finally(() => this.#sessionless.get(key) === signal && this.#sessionless.delete(key));
  }

  /** AutoMobile's JUnit runner retries on the opening words. */
  refuseIfHeld(sessionId: string): void {
    if (!this.#held.has(sessionId)) return;
    const message = `plan execution in progress on session ${sessionId}. Wait for the plan to end, or use another session.`;
    throw new HandsetError("session_conflict", message);
  }

  async hold<T>(sessionIds: readonly string[], ctx: Context, work: () => Promise<T>): Promise<T> {
    for (const sessionId of sessionIds) {
      // A plan that was stopped has been answered, so its caller may be back while it is still cleaning up.
      const claim = this.#held.get(sessionId);
      if (claim?.signal.aborted) await untilAborted(claim.over, ctx.signal);
    }
    for (const sessionId of sessionIds) this.refuseIfHeld(sessionId);
    const working = work().finally(() => {
      for (const sessionId of sessionIds) this.#held.delete(sessionId);
    });
    const claim = { signal: ctx.signal, over: Promise.allSettled([working]) };
    for (const sessionId of sessionIds) this.#held.set(sessionId, claim);
    return working;
  }
}
