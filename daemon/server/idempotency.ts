import { createHash } from "node:crypto";
import type { Outcome, Request } from "../../protocol/envelope.js";
import { HandsetError } from "../../protocol/errors.js";
import type { Clock } from "../runtime/clock.js";
import { writeSorted } from "../runtime/large-json.js";
import type { Log } from "../runtime/log.js";
import { atOnce } from "../runtime/turns.js";
import { idempotencyKeys } from "../store/idempotency-keys.js";
import type { Store } from "../store/store.js";
import { refusal, serialize } from "./outcome.js";

const KEPT_MS = 24 * 60 * 60 * 1000;
const KEPT_KEYS = 10_000;
const KEPT_OUTCOME_BYTES = 256 * 1024;

const fingerprints = new WeakMap<Request, string>();

/** A hash, because the params may hold a password. It is worked out once for a request. */
export function* fingerprintOf(request: Request): Generator<void, string> {
  const { idempotencyKey, method, params = {} } = request;
  const known = fingerprints.get(request);
  if (known) return known;
  const hash = createHash("sha256");
  yield* writeSorted([idempotencyKey, method, params], (text) => hash.update(text));
  const fingerprint = hash.digest("base64");
  fingerprints.set(request, fingerprint);
  return fingerprint;
}

/** It was put out of the waiting line by its connection's end or by a shutdown, which is what a retry is for. */
function neverStarted(outcome: Outcome): boolean {
  return !outcome.success && outcome.details?.started === false;
}

/** It was passed on, with its key, to a farm's worker whose answer was lost. That worker knows what became of it. */
const isKnownElsewhere = (outcome: Outcome) => !outcome.success && outcome.details?.keyKeptBy !== undefined;

/** Runs a request at most once for its key, across connections and restarts. */
export class Idempotency {
  readonly #keys: ReturnType<typeof idempotencyKeys>;
  readonly #running = new Map<string, Promise<Outcome>>();

  constructor(
    store: Store,
    private readonly clock: Clock,
    private readonly log: Log,
  ) {
    this.#keys = idempotencyKeys(store);
  }

  once(
    key: string,
    request: Request,
    signal: AbortSignal,
    perform: () => Outcome | Promise<Outcome>,
  ): Outcome | Promise<Outcome> {
    const fingerprint = atOnce(fingerprintOf(request));
    const now = this.clock.now();
    const seen = this.#keys.find(key, now - KEPT_MS);
    if (seen && seen.fingerprint !== fingerprint) {
      const message = `The idempotencyKey "${key}" was first sent with another method or other params. Use a new key.`;
      throw new HandsetError("invalid_request", message);
    }
    const running = this.#running.get(key);
    if (running) {
      const takeOver = (first: Outcome) => neverStarted(first) && !signal.aborted;
      return running.then((first) => (takeOver(first) ? this.once(key, request, signal, perform) : first));
    }
    const stored = seen?.outcome ? (JSON.parse(seen.outcome) as Outcome) : undefined;
    if (stored && !neverStarted(stored) && !isKnownElsewhere(stored)) return stored;
    if (seen && !stored) {
      throw new HandsetError(
        "outcome_unknown",
        `The daemon stopped while the request with idempotencyKey "${key}" ran, so it may or may not have acted. ` +
          "Look at the device, then send it with a new key if it is still needed.",
      );
    }
    // Committed before the action starts, so that a crash in mid-action is known for what it is.
    this.#keys.begin(key, fingerprint, now, { since: now - KEPT_MS, count: KEPT_KEYS });
    const outcome = Promise.resolve(perform()).then((first) => this.#remember(key, first));
    this.#running.set(key, outcome);
    return outcome;
  }

  #remember(key: string, outcome: Outcome): Outcome {
    this.#running.delete(key);
    // Work that a shutdown cut off may have acted.
    if (!outcome.success && outcome.code === "shutting_down" && !neverStarted(outcome)) return outcome;
    let text = serialize(outcome);
    if (text.length > KEPT_OUTCOME_BYTES) {
      const message = `The request with idempotencyKey "${key}" has run, but its result was too large to keep.`;
      text = JSON.stringify(refusal(new HandsetError("too_large", message)));
    }
    try {
      this.#keys.finish(key, text);
    } catch (error) {
      this.log.error({ err: error }, "could not store the outcome of an idempotent request");
    }
    return outcome;
  }
}
