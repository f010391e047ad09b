import type { Arguments, Call, ControlMessage, Operation, Pool, Result } from "../wire.js";
import { openSocket, urlOf } from "./address.js";

const RETRY_MS = 1000;
const MAX_CALLS = 1000;

export interface LinkState {
  /** `expired` is a server that has been started anew, and so has another token. */
  server: "connecting" | "connected" | "lost" | "expired";
  pageId: string;
  pool?: Pool;
  /** Oldest first. */
  calls: Call[];
  held: string[];
  awaited: string[];
}

export class RequestError extends Error {
  constructor(
    message: string,
    readonly code: string,
  ) {
    super(message);
  }
}

const lostError = () => new RequestError("The connection to handset view is lost.", "connection_lost");

/** The page's connection to its server, which mends itself, and all that it has been told. */
export class Link {
  state: LinkState = { server: "connecting", pageId: "", calls: [], held: [], awaited: [] };
  readonly #listeners = new Set<() => void>();
  readonly #callListeners = new Set<(call: Call) => void>();
  readonly #pending = new Map<number, { resolve(result: unknown): void; reject(error: Error): void }>();
  #socket = this.#connect();
  #lastId = 0;

  onChange(listener: () => void): () => void {
    this.#listeners.add(listener);
    return () => this.#listeners.delete(listener);
  }

  /** Calls on a device, from now on. */
  onCall(deviceId: string, listener: (call: Call) => void): () => void {
    const filtered = (call: Call) => call.deviceId === deviceId && listener(call);
    this.#callListeners.add(filtered);
    return () => this.#callListeners.delete(filtered);
  }

  ask<Name extends Operation>(operation: Name, args: Arguments<Name>): Promise<Result<Name>> {
    if (this.#socket.readyState !== WebSocket.OPEN) return Promise.reject(lostError());
    const id = ++this.#lastId;
    this.#socket.send(JSON.stringify({ id, operation, args }));
    return new Promise((resolve, reject) => this.#pending.set(id, { resolve, reject }));
  }

  #connect(): WebSocket {
    const socket = openSocket("control");
    socket.onmessage = ({ data }) => this.#receive(JSON.parse(data));
    socket.onclose = () => {
      for (const { reject } of this.#pending.values()) reject(lostError());
      this.#pending.clear();
      this.#set({ server: "lost", pool: undefined, held: [], awaited: [] });
      setTimeout(() => this.#reconnect(), RETRY_MS);
    };
    return socket;
  }

  /** A refused WebSocket does not say why, and a plain request does. */
  async #reconnect(): Promise<void> {
    const response = await fetch(urlOf("./"), { method: "HEAD" }).catch(() => undefined);
    if (response?.status === 401) this.#set({ server: "expired" });
    else if (response?.ok) this.#socket = this.#connect();
    else setTimeout(() => this.#reconnect(), RETRY_MS);
  }

  #receive(message: ControlMessage): void {
    if (message.type === "hello") this.#set({ server: "connected", pageId: message.pageId, calls: message.calls });
    else if (message.type === "pool") this.#set({ pool: message.pool });
    else if (message.type === "leases") this.#set({ held: message.held, awaited: message.awaited });
    else if (message.type === "call") {
      this.#set({ calls: [...this.state.calls.slice(1 - MAX_CALLS), message.call] });
      for (const listener of this.#callListeners) listener(message.call);
    } else {
      const { id, result, failure } = message;
      if (failure) this.#pending.get(id)?.reject(new RequestError(failure.error, failure.code));
      else this.#pending.get(id)?.resolve(result);
      this.#pending.delete(id);
    }
  }

  #set(change: Partial<LinkState>): void {
    this.state = { ...this.state, ...change };
    for (const listener of this.#listeners) listener();
  }
}
