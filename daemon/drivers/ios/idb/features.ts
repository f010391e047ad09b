import type { Context } from "../../../runtime/context.js";
import type { IdbClient } from "./client.js";

/** What a companion can do. No call tells its version, and a version would not settle it: much depends on the Xcode. */
export interface Features {
  /**
   * It survives the calls whose handlers read their requests in more than one place. Those of 1.5, and some of 1.6,
   * end with a fatal error, since their grpc-swift 1 allows one iterator on a stream.
   */
  streamedRequests: boolean;
  /** It is of the rewrite that followed 1.1.8: it can pinch, rotate and shake, and takes `keys` and `backend` in a read. */
  rewritten: boolean;
  /** The simulator reports a display to it. `describe` then has that display's size, turned as the interface is. */
  display: boolean;
  /** It takes the `text` event, and presses the keys that type it on the simulator's layout. */
  text: boolean;
}

// Unconfirmed: one project reports that 1.5 crashes on `push` and live video. The other refused calls share that fault
// in idb's source, which 1.7's handlers do not have.
/** Takes what `describe` announces. A companion that announces nothing is tried with two calls that none acts on. */
export async function askFeatures(client: IdbClient, ctx: Context): Promise<Features> {
  const { companion, targetDescription } = await client.call("describe", {}, ctx);
  const display = Boolean(targetDescription?.displays.length);
  const text = companion?.hidText ?? false;
  const announces = display || text || Boolean(companion?.supportedCompressions.length);
  if (announces) return { streamedRequests: true, rewritten: true, display, text };

  const [action, unknown] = await Promise.all([
    client.whyUnimplemented("accessibility_action", ctx),
    client.whyUnimplemented("no_such_call", ctx),
  ]);
  const rewritten = action === undefined;
  // Its successor says "Requested RPC isn't implemented by this server."
  const hasGrpcSwift1 = unknown?.endsWith("' is not implemented") ?? false;
  return { streamedRequests: !(rewritten && hasGrpcSwift1), rewritten, display, text };
}
