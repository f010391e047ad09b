import { resolve } from "node:path";
import { findPlaces } from "../../host/places.js";
import { openSocket } from "../../host/socket/open.js";
import { HandsetError, hasCode } from "../../protocol/errors.js";
import type { Topic } from "../../protocol/events.js";
import type { MethodName, MethodParams, MethodResult } from "../../protocol/methods/index.js";
import type { ToolResult } from "../../protocol/methods/mcp.js";
import type { LeaseRequest, SessionInfo } from "../../protocol/methods/sessions.js";
import type { ToolArguments, ToolName } from "../../protocol/tools/index.js";
import { findBuiltInTool, resolvePaths } from "./catalog.js";
import { type CallOptions, Connection } from "./connection.js";
import { DEFAULT_LEASE_TTL_MS, Lease } from "./lease.js";
import { isOlder, OlderDaemon, pidFileShowsCurrentVersion, warnIfOlder } from "./older-daemon.js";
import { type Page, pages } from "./pages.js";
import { type CallParameters, type PagedTool, type ToolAnswer, type ToolParameters, unwrapResult } from "./results.js";
import { type SubscribeOptions, Subscription } from "./subscription.js";

export interface ConnectOptions {
  /** The default comes from `env`. */
  socketPath?: string;
  /** Says where the daemon is. The default is this process's. */
  env?: NodeJS.ProcessEnv;
  /** What relative paths in tools' arguments are relative to. The default is the working folder. */
  cwd?: string;
  /** Starts the daemon when none is running. */
  start?: boolean;
  /** Stops the wait for a daemon that is starting. */
  signal?: AbortSignal;
  /** Gets the line that says that the daemon is older than this client. By default it goes to stderr, once. */
  warn?(line: string): void;
}

/** These mean the same to every release. */
const ANY_VERSION = ["ide/ping", "daemon/cancel"];

const warned = new Set<string>();

function warnOnce(line: string): void {
  if (!warned.has(line)) process.stderr.write(`handset: ${line}\n`);
  warned.add(line);
}

/**
 * A typed client of the daemon. Every failure is a HandsetError with a stable `code`. When the connection is lost,
 * the calls in flight fail and are never sent again; the next call connects anew.
 */
export class HandsetClient {
  readonly socketPath: string;
  readonly #options: ConnectOptions;
  readonly #connections = new Set<Connection>();
  readonly #daemons = new WeakMap<Connection, Promise<OlderDaemon | undefined> | undefined>();
  readonly #leases = new Set<Lease>();
  readonly #closeAtExit = () => void this.close();
  #shared: Connection | undefined;
  #opening: Promise<Connection> | undefined;
  #starting: Promise<void> | undefined;
  #closed = false;

  /** Connects on the first call. `connect()` does so at once. */
  constructor(options: ConnectOptions = {}) {
    this.#options = options;
    this.socketPath = resolve(options.socketPath ?? findPlaces(options.env ?? process.env).socket);
  }

  /** Connects now, if it is not connected. */
  async open(): Promise<this> {
    await this.#connection();
    return this;
  }

  /** Calls one of the daemon's methods. */
  request<Name extends MethodName>(
    method: Name,
    ...[params, options]: CallParameters<MethodParams<Name>>
  ): Promise<MethodResult<Name>> {
    return this.call(method, params as object, options) as Promise<MethodResult<Name>>;
  }

  /** `request` without types, for a method that is only known at run time. */
  async call(method: string, params: object = {}, options?: CallOptions): Promise<unknown> {
    const sent = method === "tools/call" ? this.#withAbsolutePaths(params) : params;
    const connection = await this.#connection(options?.start);
    if (method === "daemon/info") return this.#info(connection, options);
    const older = ANY_VERSION.includes(method) ? undefined : await this.#olderDaemon(connection, options);
    if (!older) return connection.request(method, sent, options);
    const adapted = older.adapt(method, { ...sent });
    if (method === "tools/call" && adapted.name === "executePlan") {
      const { signal, timeoutMs } = options ?? {};
      await older.checkPlan(adapted, (dryRun) => connection.request(method, dryRun, { signal, timeoutMs }));
    }
    return connection.request(method, adapted, options);
  }

  /** Runs a tool and gives its result's fields. It throws whether the call could not run, or ran and failed. */
  async tool<Name extends ToolName>(name: Name, ...[args, options]: ToolParameters<Name>): Promise<ToolAnswer<Name>> {
    return unwrapResult(name, await this.callTool(name, args as object, options)) as ToolAnswer<Name>;
  }

  /** Runs any tool, also a mounted server's, and gives the MCP result as it came. */
  callTool(name: string, args: object = {}, options?: CallOptions): Promise<ToolResult> {
    return this.call("tools/call", { name, arguments: args }, options) as Promise<ToolResult>;
  }

  /** Each page of a tool that lists, from `args.cursor` on. */
  pages<Name extends PagedTool>(
    name: Name,
    args?: ToolArguments<Name>,
    options?: CallOptions,
  ): AsyncGenerator<ToolAnswer<Name> & Page, void> {
    const { cursor: start, ...rest }: { cursor?: string | null } = args ?? {};
    return pages(async (cursor) => {
      const result = await this.callTool(name, { ...rest, cursor }, options);
      return unwrapResult(name, result) as ToolAnswer<Name> & Page;
    }, start);
  }

  /** Leases a device, waiting in line until `options.timeoutMs`. */
  async acquire(request: LeaseRequest = {}, options?: CallOptions): Promise<Lease> {
    return this.#hold(await this.request("daemon/acquireSession", withTtl(request), options));
  }

  /** Leases several devices, all or none, in the order asked. */
  async acquireAll(requests: readonly LeaseRequest[], options?: CallOptions): Promise<Lease[]> {
    const { sessions } = await this.request("daemon/acquireSessions", { requests: requests.map(withTtl) }, options);
    return sessions.map((session) => this.#hold(session));
  }

  /** Leases a device for the length of `work`. */
  async withLease<T>(request: LeaseRequest, work: (lease: Lease) => Promise<T>, options?: CallOptions): Promise<T> {
    const lease = await this.acquire(request, options);
    try {
      return await work(lease);
    } finally {
      // A failed release must not hide the work's outcome, and the lease runs out by itself.
      await lease.release().catch(() => {});
    }
  }

  /** Resolves once the daemon is sending, so no event after that is missed. */
  async subscribe<T extends Topic>(topics: readonly T[], options: SubscribeOptions = {}): Promise<Subscription<T>> {
    const { signal, start, ...filter } = options;
    const connection = await this.#orStart(() => this.#dial(), start);
    const subscription = new Subscription<T>(connection, signal);
    try {
      await connection.request("daemon/subscribe", { topics, ...filter }, { signal });
    } catch (error) {
      subscription.close();
      if (!signal?.aborted) throw error;
    }
    return subscription;
  }

  /** Releases the leases that it acquired, and closes its connections. */
  async close(): Promise<void> {
    await Promise.allSettled([...this.#leases].map((lease) => lease.release()));
    this.#closed = true;
    for (const connection of this.#connections) connection.close();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  #hold(session: SessionInfo): Lease {
    const lease = new Lease(this, session);
    if (this.#leases.size === 0) process.once("beforeExit", this.#closeAtExit);
    this.#leases.add(lease);
    lease.signal.addEventListener("abort", () => {
      this.#leases.delete(lease);
      if (this.#leases.size === 0) process.off("beforeExit", this.#closeAtExit);
    });
    return lease;
  }

  #withAbsolutePaths(params: { name?: unknown; arguments?: unknown }): object {
    const tool = findBuiltInTool(String(params.name));
    if (!tool) return params;
    const folder = () => this.#options.cwd ?? process.cwd();
    return { ...params, arguments: resolvePaths(tool.inputSchema, params.arguments, folder) };
  }

  async #info(connection: Connection, options?: CallOptions): Promise<unknown> {
    const info = await connection.request("daemon/info", {}, options);
    warnIfOlder(info, this.#options.warn ?? warnOnce);
    return info;
  }

  /** Asked once for each connection, since another daemon may be behind the next. */
  #olderDaemon(connection: Connection, options: CallOptions = {}): Promise<OlderDaemon | undefined> | undefined {
    if (!this.#daemons.has(connection)) {
      const isCurrent = pidFileShowsCurrentVersion(this.socketPath, this.#options.env ?? process.env);
      this.#daemons.set(connection, isCurrent ? undefined : this.#askVersion(connection, options));
      return this.#daemons.get(connection);
    }
    // The call that asked may be cancelled or run out of time, which is no failure of this one's.
    return this.#daemons.get(connection)?.catch((error) => {
      if (!hasCode(error, "cancelled", "timeout")) throw error;
      return this.#olderDaemon(connection, options);
    });
  }

  async #askVersion(connection: Connection, { signal, timeoutMs }: CallOptions): Promise<OlderDaemon | undefined> {
    try {
      const { version } = (await this.#info(connection, { signal, timeoutMs })) as MethodResult<"daemon/info">;
      if (!isOlder(version)) return undefined;
      const listed = await connection.request("tools/list", {}, { signal, timeoutMs });
      return new OlderDaemon(version, (listed as MethodResult<"tools/list">).tools);
    } catch (error) {
      // AutoMobile's daemon does not have the method.
      if (hasCode(error, "unknown_method", "internal")) return undefined;
      this.#daemons.delete(connection);
      throw error;
    }
  }

  #connection(start?: boolean): Promise<Connection> {
    return this.#orStart(() => this.#sharedConnection(), start);
  }

  async #orStart(reach: () => Promise<Connection>, start = this.#options.start): Promise<Connection> {
    try {
      return await reach();
    } catch (error) {
      if (!start || !hasCode(error, "daemon_unreachable") || !error.details?.absent) throw error;
    }
    this.#starting ??= this.#startDaemon().finally(() => {
      this.#starting = undefined;
    });
    await this.#starting;
    return reach();
  }

  async #startDaemon(): Promise<void> {
    const { env = process.env, signal } = this.#options;
    const { startDaemon } = await import("./starting/start.js");
    await startDaemon({ ...env, AUTOMOBILE_DAEMON_SOCKET_PATH: this.socketPath }, { signal });
  }

  async #sharedConnection(): Promise<Connection> {
    if (this.#shared?.isOpen) return this.#shared;
    this.#opening ??= this.#dial().finally(() => {
      this.#opening = undefined;
    });
    this.#shared = await this.#opening;
    return this.#shared;
  }

  async #dial(): Promise<Connection> {
    if (this.#closed) throw closedError();
    const connection = new Connection(await openSocket(this.socketPath));
    if (this.#closed) {
      connection.close();
      throw closedError();
    }
    this.#connections.add(connection);
    void connection.closed.then(() => this.#connections.delete(connection));
    return connection;
  }
}

function withTtl(request: LeaseRequest): LeaseRequest {
  return { ...request, ttlMs: request.ttlMs ?? DEFAULT_LEASE_TTL_MS };
}

function closedError(): HandsetError {
  return new HandsetError("connection_lost", "This client was closed. Call connect() for a new one.");
}

/** Connects to the daemon. An idle client does not keep the process alive. */
export function connect(options?: ConnectOptions): Promise<HandsetClient> {
  return new HandsetClient(options).open();
}
