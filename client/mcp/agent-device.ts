import { randomUUID } from "node:crypto";
import { HandsetError, hasCode, messageOf } from "../../protocol/errors.js";
import type { LeaseRequest, Wanted } from "../../protocol/methods/sessions.js";
import type { HandsetClient } from "../library/client.js";
import type { CallOptions } from "../library/connection.js";
import { isLeaseOver, type Lease } from "../library/lease.js";
import { acrossRestart } from "./restart.js";

export interface AgentDeviceOptions {
  /** What to lease, unless the agent asks for something else. */
  request: LeaseRequest;
  /** A session that someone else acquired, and will release. */
  borrowed?: string;
  waitMs?: number;
  idleMs?: number;
}

/** With heartbeats, this is how long a killed server's device stays taken, and how long the daemon may be away. */
const TTL_MS = 25_000;
/** MCP clients give up on a call after a minute. An answer before that can say who holds the devices. */
const WAIT_MS = 50_000;
/** Even a free device takes a moment to grant. */
const SHORTEST_WAIT_MS = 1000;
const IDLE_MS = 30 * 60_000;

/** The one device of one agent: leased by the first call that needs it, and never exchanged without its knowledge. */
export class AgentDevice {
  /** Who holds the device, unless the request says. */
  owner = "MCP client";
  readonly #client: HandsetClient;
  readonly #options: AgentDeviceOptions;
  #wanted: Wanted | undefined;
  #lease: Lease | undefined;
  /** Why the last lease ended, until the agent has been told. */
  #untold: HandsetError | undefined;
  #turn: Promise<unknown> = Promise.resolve();
  #running = 0;
  #idle: NodeJS.Timeout | undefined;

  constructor(client: HandsetClient, options: AgentDeviceOptions) {
    this.#client = client;
    this.#options = options;
  }

  /** The session that it has now, if any. */
  get sessionId(): string | undefined {
    return this.#options.borrowed ?? this.#lease?.sessionId;
  }

  /** Runs `work` with the session's id, leasing first if need be. `hint` is what the call itself asked for. */
  async use<T>(hint: Wanted, options: CallOptions, work: (sessionId: string) => Promise<T>): Promise<T> {
    if (this.#options.borrowed) return work(this.#options.borrowed);
    return this.#busy(async () => {
      const lease = await this.#inTurn(() => this.#current(hint, options));
      try {
        return await work(lease.sessionId);
      } catch (error) {
        if (hasCode(error, "session_conflict")) {
          const message = `You hold ${lease.deviceId} (${lease.platform}), and this call asks for another device.`;
          throw new HandsetError(error.code, `${message} Change to it with useDevice first.`, { cause: error });
        }
        if (!isLeaseOver(error)) throw error;
        if (this.#lease === lease) await this.#drop();
        this.#untold = undefined;
        throw lossOf(error);
      }
    });
  }

  /** Leases a device that fits, in place of the one that it has. */
  choose(wanted: Wanted, options: CallOptions): Promise<Lease> {
    return this.#busy(() =>
      this.#inTurn(async () => {
        this.#refuseIfBorrowed();
        if (this.#lease) await this.#confirm(this.#lease, options);
        this.#untold = undefined;
        const held = this.#lease;
        if (held && (await this.#stillFits(held, wanted, options))) return held;
        const { devices } = await this.#client.tool("listDevices", {}, { signal: options.signal });
        // A mistyped id must not cost the agent the device that it has.
        if (wanted.deviceId && !devices.some(({ deviceId }) => deviceId === wanted.deviceId)) {
          throw new HandsetError(
            "device_not_found",
            `There is no device ${wanted.deviceId}. listDevices gives their ids; a name goes in name.`,
          );
        }
        // Two agents that each held one device while they waited for the other's would wait for ever.
        await this.#drop();
        const lease = await this.#acquire(wanted, options);
        this.#wanted = wanted;
        return lease;
      }),
    );
  }

  /** Gives the device back, and says which it was. */
  release(): Promise<string | undefined> {
    return this.#inTurn(async () => {
      this.#refuseIfBorrowed();
      this.#untold = undefined;
      const deviceId = this.#lease?.deviceId;
      await this.#drop();
      return deviceId;
    });
  }

  async #current(hint: Wanted, options: CallOptions): Promise<Lease> {
    if (this.#lease) await this.#confirm(this.#lease, options);
    const untold = this.#untold;
    this.#untold = undefined;
    if (untold) throw lossOf(untold);
    return this.#lease ?? this.#acquire({ ...this.#wanted, ...hint }, options);
  }

  /** If someone else released the session, the daemon would take its id for a new one, on whichever device is free. */
  async #confirm(lease: Lease, { signal }: CallOptions): Promise<void> {
    try {
      await acrossRestart(signal, () =>
        this.#client.request("daemon/heartbeat", { sessionId: lease.sessionId }, { signal }),
      );
    } catch (error) {
      if (!isLeaseOver(error)) throw error;
      if (this.#lease === lease) this.#lose(error);
    }
  }

  /** Asking again with a live id renews the lease if its device fits, and is a conflict if not. */
  async #stillFits({ sessionId }: Lease, wanted: Wanted, { signal }: CallOptions): Promise<boolean> {
    try {
      await this.#client.request("daemon/acquireSession", { ...wanted, sessionId, ttlMs: TTL_MS }, { signal });
      return true;
    } catch (error) {
      if (hasCode(error, "session_conflict")) return false;
      throw error;
    }
  }

  async #acquire(wanted: Wanted, options: CallOptions): Promise<Lease> {
    const { request: usual, waitMs = WAIT_MS } = this.#options;
    const { owner = `${this.owner} (pid ${process.pid})`, trace, ...fixed } = usual;
    const chosen = Object.values(wanted).some((value) => value !== undefined) ? wanted : fixed;
    // With an id of our own, asking again after a restart cannot lease a second device.
    const request = { ...chosen, owner, trace, sessionId: `mcp-${randomUUID()}`, ttlMs: TTL_MS };
    const lease = await acrossRestart(options.signal, () =>
      this.#client.acquire(request, { ...options, timeoutMs: waitMs || SHORTEST_WAIT_MS }),
    );
    this.#lease = lease;
    lease.signal.addEventListener("abort", () => {
      if (this.#lease === lease) this.#lose(lease.signal.reason);
    });
    return lease;
  }

  #lose(reason: HandsetError): void {
    this.#untold = reason;
    void this.#drop();
  }

  async #drop(): Promise<void> {
    const lease = this.#lease;
    this.#lease = undefined;
    // One that cannot be released runs out by itself.
    await lease?.release().catch(() => {});
  }

  #refuseIfBorrowed(): void {
    if (!this.#options.borrowed) return;
    const message = `This server was started on session ${this.#options.borrowed}, and stays on its device.`;
    throw new HandsetError("session_conflict", `${message} Start it without --session to choose.`);
  }

  /** Changes to the lease happen one at a time, so that concurrent first calls share one device and keep their order. */
  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#turn.then(work);
    this.#turn = result.catch(() => {});
    return result;
  }

  async #busy<T>(work: () => Promise<T>): Promise<T> {
    clearTimeout(this.#idle);
    this.#running++;
    try {
      return await work();
    } finally {
      if (--this.#running === 0) this.#idle = setTimeout(() => this.#expire(), this.#options.idleMs ?? IDLE_MS).unref();
    }
  }

  #expire(): void {
    if (!this.#lease) return;
    this.#lose(new HandsetError("session_ended", `${this.#lease.deviceId} was given back, after a long time unused.`));
  }
}

function lossOf(error: HandsetError): HandsetError {
  const next = "Your next call leases a device anew, which may be another one: begin with snapshot.";
  return new HandsetError(error.code, `${messageOf(error)} ${next}`, { cause: error });
}
