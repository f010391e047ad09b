import { HandsetError, hasCode } from "../../protocol/errors.js";
import type { Topic } from "../../protocol/events.js";
import type { ToolResult } from "../../protocol/methods/mcp.js";
import type { SessionInfo } from "../../protocol/methods/sessions.js";
import type { Platform } from "../../protocol/models/device.js";
import type { ToolArguments, ToolName } from "../../protocol/tools/index.js";
import { findBuiltInTool } from "./catalog.js";
import type { CallOptions } from "./connection.js";
import type { Page } from "./pages.js";
import { type PagedTool, type ToolAnswer, type ToolParameters, unwrapResult } from "./results.js";
import type { SubscribeOptions, Subscription } from "./subscription.js";

/** Short, since heartbeats renew it: the device of a program that was killed is free again within this time. */
export const DEFAULT_LEASE_TTL_MS = 60_000;

/** Several heartbeats in a row may be lost, as they are while the daemon restarts. */
const HEARTBEATS_PER_TTL = 5;

/** Heartbeats and releases must not bring back a daemon that someone stopped. */
const BACKGROUND = { start: false };

/** What a lease needs of the client that acquired it. */
interface LeaseClient {
  request(
    method: "daemon/heartbeat" | "daemon/releaseSession",
    params: { sessionId: string },
    options: CallOptions,
  ): Promise<unknown>;
  callTool(name: string, args: object, options?: CallOptions): Promise<ToolResult>;
  pages<Name extends PagedTool>(
    name: Name,
    args?: ToolArguments<Name>,
    options?: CallOptions,
  ): AsyncGenerator<ToolAnswer<Name> & Page, void>;
  subscribe<T extends Topic>(topics: readonly T[], options?: SubscribeOptions): Promise<Subscription<T>>;
}

/** One device, held until `release`, the end of an `await using` block, the client's `close` or the program's end. */
export class Lease {
  readonly sessionId: string;
  readonly deviceId: string;
  readonly platform: Platform;
  readonly #client: LeaseClient;
  readonly #ended = new AbortController();
  readonly #heartbeats: NodeJS.Timeout;
  #heartbeatInFlight = false;
  #released: Promise<void> | undefined;

  constructor(client: LeaseClient, session: SessionInfo) {
    this.#client = client;
    this.sessionId = session.sessionId;
    this.deviceId = session.assignedDevice;
    this.platform = session.platform;
    this.#heartbeats = setInterval(
      () => void this.#sendHeartbeat(),
      Math.min(session.ttlMs / HEARTBEATS_PER_TTL, 60_000),
    ).unref();
  }

  /** Aborts when the lease is over. Unless it was released, the reason is the daemon's error. */
  get signal(): AbortSignal {
    return this.#ended.signal;
  }

  /** Runs a tool on the leased device. */
  async tool<Name extends ToolName>(name: Name, ...[args, options]: ToolParameters<Name>): Promise<ToolAnswer<Name>> {
    return unwrapResult(
      name,
      await this.#client.callTool(name, this.#withTarget(name, args), options),
    ) as ToolAnswer<Name>;
  }

  /** Each page of a tool that lists, on the leased device. */
  pages<Name extends PagedTool>(name: Name, args?: ToolArguments<Name>, options?: CallOptions) {
    return this.#client.pages(name, this.#withTarget(name, args) as ToolArguments<Name>, options);
  }

  /** This lease's events. */
  subscribe<T extends Topic>(topics: readonly T[], options?: SubscribeOptions): Promise<Subscription<T>> {
    return this.#client.subscribe(topics, { ...options, sessionId: this.sessionId });
  }

  /** Gives the device back. It may be called again. */
  release(): Promise<void> {
    this.#released ??= this.#client.request("daemon/releaseSession", { sessionId: this.sessionId }, BACKGROUND).then(
      () => {},
      (error) => {
        this.#released = undefined;
        throw error;
      },
    );
    this.#end(sessionEnded(this.sessionId));
    return this.#released;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.release();
  }

  #withTarget(name: ToolName, args: unknown): object {
    // The daemon would take a released id for a new session, and lease it a device that nobody gives back.
    this.signal.throwIfAborted();
    // Naming the device too keeps the call on it, even if someone else has just released the session.
    const pinned = findBuiltInTool(name)?._meta?.needs !== undefined && { deviceId: this.deviceId };
    return { ...pinned, ...(args as object), sessionUuid: this.sessionId };
  }

  async #sendHeartbeat(): Promise<void> {
    if (this.#heartbeatInFlight) return;
    this.#heartbeatInFlight = true;
    try {
      await this.#client.request("daemon/heartbeat", { sessionId: this.sessionId }, BACKGROUND);
    } catch (error) {
      // Any other failure may pass: a lease outlives connections and the daemon itself.
      if (isLeaseOver(error)) this.#end(error);
    } finally {
      this.#heartbeatInFlight = false;
    }
  }

  #end(reason: HandsetError): void {
    clearInterval(this.#heartbeats);
    this.#ended.abort(reason);
  }
}

export function isLeaseOver(error: unknown): error is HandsetError {
  return hasCode(error, "session_not_found", "session_ended", "device_lost");
}

function sessionEnded(sessionId: string): HandsetError {
  return new HandsetError("session_ended", `Session ${sessionId} was released. Acquire a new lease.`);
}
