import { HandsetError, hasCode } from "../../../protocol/errors.js";
import type { TopicEvent } from "../../../protocol/events.js";
import type { HandsetClient } from "../../library/client.js";
import type { Lease } from "../../library/lease.js";

const OWNER = "handset view";
/** A click on a device that looked free must not land minutes later, after somebody else's turn. */
const AT_ONCE_MS = 5000;
const IN_LINE_MS = 60 * 60_000;
/** A forgotten tab must not keep a device from the agents. */
const IDLE_MS = 10 * 60_000;
const MAX_LEASES = 16;

interface Claim {
  cancel: AbortController;
  granted: Promise<void>;
  lease?: Lease;
  idle?: NodeJS.Timeout;
}

/** The leases that one page holds or waits for. They end when it goes. */
export class PageLeases {
  readonly #claims = new Map<string, Claim>();

  constructor(
    private readonly client: HandsetClient,
    private readonly changed: (held: string[], awaited: string[]) => void,
  ) {}

  take(deviceId: string, wait: boolean): Promise<void> {
    const known = this.#claims.get(deviceId);
    if (known) return known.granted;
    if (this.#claims.size >= MAX_LEASES) {
      throw new HandsetError("overloaded", `This page already has ${MAX_LEASES} devices. Give one back first.`);
    }
    const cancel = new AbortController();
    const options = { signal: cancel.signal, timeoutMs: wait ? IN_LINE_MS : AT_ONCE_MS };
    const granted = this.client.acquire({ deviceId, owner: OWNER }, options).then(
      (lease) => this.#hold(claim, lease),
      (error) => {
        this.#forget(deviceId, claim);
        if (wait || !hasCode(error, "timeout")) throw error;
        throw new HandsetError("device_busy", `Someone else took ${deviceId} first. Wait in line to control it.`);
      },
    );
    const claim: Claim = { cancel, granted };
    this.#claims.set(deviceId, claim);
    if (wait) this.#announce();
    return granted;
  }

  /** The lease that input needs. Asking counts as using it. */
  of(deviceId: string): Lease {
    const claim = this.#claims.get(deviceId);
    if (!claim?.lease) {
      throw new HandsetError("session_not_found", `This page does not hold ${deviceId}. Take control of it first.`);
    }
    claim.idle?.refresh();
    return claim.lease;
  }

  /** Also leaves the line. */
  async giveBack(deviceId: string): Promise<void> {
    const claim = this.#claims.get(deviceId);
    if (!claim) return;
    this.#forget(deviceId, claim);
    claim.cancel.abort();
    // A grant may already be on its way, and is then given back as it arrives.
    await claim.granted.catch(() => {});
    await claim.lease?.release();
  }

  /** A lease would learn of its end only at its next heartbeat, and input until then would lease the device anew. */
  notice({ event, sessionId, deviceId = "" }: TopicEvent<"lease">): void {
    const isOurs = this.#claims.get(deviceId)?.lease?.sessionId === sessionId;
    if (isOurs && event !== "granted" && event !== "queued") this.giveBack(deviceId).catch(() => {});
  }

  /** A lease that cannot be released now has no more heartbeats, and runs out within a minute. */
  async close(): Promise<void> {
    await Promise.allSettled([...this.#claims.keys()].map((deviceId) => this.giveBack(deviceId)));
  }

  #hold(claim: Claim, lease: Lease): void {
    claim.lease = lease;
    if (claim.cancel.signal.aborted) return;
    claim.idle = setTimeout(() => this.giveBack(lease.deviceId).catch(() => {}), IDLE_MS).unref();
    lease.signal.addEventListener("abort", () => this.#forget(lease.deviceId, claim));
    this.#announce();
  }

  #forget(deviceId: string, claim: Claim): void {
    clearTimeout(claim.idle);
    if (this.#claims.get(deviceId) !== claim) return;
    this.#claims.delete(deviceId);
    this.#announce();
  }

  #announce(): void {
    const ids = (isHeld: boolean) =>
      [...this.#claims].filter(([, { lease }]) => (lease !== undefined) === isHeld).map(([deviceId]) => deviceId);
    this.changed(ids(true), ids(false));
  }
}
