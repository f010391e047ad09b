import { randomUUID } from "node:crypto";
import { HandsetError } from "../../../protocol/errors.js";

const MAX_OFFERS = 10_000;

export interface Offer {
  kind: "file" | "socket";
  path: string;
}

/** What one user may fetch from this machine, or connect to: only what a call of theirs has made. */
export class Offers {
  readonly #byHandle = new Map<string, Offer>();

  add(offer: Offer): string {
    const handle = randomUUID();
    const [oldest = ""] = this.#byHandle.set(handle, offer).keys();
    if (this.#byHandle.size > MAX_OFFERS) this.#byHandle.delete(oldest);
    return handle;
  }

  get(handle: string): Offer {
    const offer = this.#byHandle.get(handle);
    if (offer) return offer;
    throw new HandsetError("resource_not_found", "The worker no longer offers that file or port. Make the call again.");
  }
}
