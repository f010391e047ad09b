import { randomUUID } from "node:crypto";
import { HandsetError } from "../../../protocol/errors.js";
import { Latest } from "../../runtime/latest.js";
import type { CallAnswer } from "../wire.js";

const MAX_OFFERS = 10_000;
const MAX_CALLS = 1000;

export interface Offer {
  kind: "file" | "socket";
  path: string;
}

export type Written = Pick<CallAnswer, "files" | "recordings">;

/** What one user may fetch from this machine, or connect to: only what a call of theirs has made. */
export class Offers {
  /** The ids of the recordings that their calls have named. */
  readonly recordings = new Latest<string, true>(MAX_OFFERS);
  /** What each call with files wrote, once it is over. */
  readonly byCall = new Latest<string, Promise<Written>>(MAX_CALLS);
  readonly #byHandle = new Latest<string, Offer>(MAX_OFFERS);

  add(offer: Offer): string {
    const handle = randomUUID();
    this.#byHandle.set(handle, offer);
    return handle;
  }

  get(handle: string): Offer {
    const offer = this.#byHandle.get(handle);
    if (offer) return offer;
    throw new HandsetError("resource_not_found", "The worker no longer offers that file or port. Make the call again.");
  }
}
