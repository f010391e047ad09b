import type { NatsConnection } from "@nats-io/transport-node";
import type { FarmConfig } from "../../../protocol/config/farm.js";
import { nextPauseMs } from "../../runtime/back-off.js";
import { atMost, type Context, sleep } from "../../runtime/context.js";
import { dial } from "./dial.js";
import { explainFailure, explainFailures } from "./failures.js";

const RETRY = { firstMs: 100, longestMs: 2000 };
/** A connection that lasted this long was a good one, and the next is tried at once. */
const SOUND_MS = 5000;
const FLUSH_MS = 1000;
const CLOSED = "the connection closed";

type Listener = (subject: string, bytes: Buffer) => void;

/** One connection to any of the servers, made again for as long as the daemon runs. Without one, nothing is sent. */
export class Bus {
  /** Settles when every server has been tried once, or one has been reached. */
  readonly tried: Promise<void>;
  start = () => {};
  server: string | undefined;
  problem: string | undefined;
  readonly #listeners = new Map<string, Listener>();
  readonly #onConnect: (() => void)[] = [];
  readonly #stopped = new AbortController();
  #connection: NatsConnection | undefined;

  constructor(
    private readonly config: FarmConfig,
    private readonly home: string,
    private readonly ctx: Pick<Context, "clock" | "log">,
  ) {
    this.tried = new Promise((resolve) => {
      this.start = () => void this.#keepConnected(resolve);
    });
  }

  subscribe(pattern: string, listener: Listener): void {
    this.#listeners.set(pattern, listener);
    if (this.#connection?.isClosed() === false) this.#listenOn(this.#connection, pattern, listener);
  }

  /** Called once the server has the subscriptions. */
  onConnect(listener: () => void): void {
    this.#onConnect.push(listener);
  }

  publish(subject: string, bytes?: Buffer): void {
    if (this.#connection?.isClosed() === false) this.#connection.publish(subject, bytes);
  }

  async stop(): Promise<void> {
    this.#stopped.abort();
    const connection = this.#connection;
    if (!connection) return;
    await atMost(
      FLUSH_MS,
      this.ctx.clock,
      connection.flush().catch(() => {}),
    );
    await atMost(FLUSH_MS, this.ctx.clock, connection.close());
  }

  async #keepConnected(tried: () => void): Promise<void> {
    const { clock } = this.ctx;
    const { signal } = this.#stopped;
    const { servers } = this.config;
    // Members spread over a cluster's servers.
    let next = Math.floor(Math.random() * servers.length);
    for (let pauseMs = 0; !signal.aborted; ) {
      const failures = new Map<string, unknown>();
      for (let left = servers.length; left > 0 && !signal.aborted; left--) {
        const server = servers[next++ % servers.length] ?? "";
        const began = clock.monotonic();
        const failure = await this.#use(server, tried).catch((error: unknown) => error);
        failures.set(server, failure ?? CLOSED);
        if (failure === undefined && clock.monotonic() - began > SOUND_MS) pauseMs = 0;
      }
      if (!signal.aborted) this.#report(`No NATS server can be used. ${explainFailures(failures)}`);
      tried();
      pauseMs = nextPauseMs(RETRY, pauseMs);
      await sleep(pauseMs, { clock, signal }).catch(() => {});
    }
  }

  /** Resolves when the connection has ended. */
  async #use(server: string, connected: () => void): Promise<void> {
    const connection = await dial(server, this.config, this.home);
    try {
      if (this.#stopped.signal.aborted) return;
      let refusal: Error | undefined;
      const ended = Promise.race([connection.closed(), this.#watch(connection, server)]);
      for (const [pattern, listener] of this.#listeners) {
        this.#listenOn(connection, pattern, listener, (error) => (refusal ??= error));
      }
      this.#connection = connection;
      await Promise.race([connection.flush(), ended.then((error) => Promise.reject(error ?? CLOSED))]);
      if (refusal) throw refusal;
      this.problem = undefined;
      this.server = server;
      this.ctx.log.info({ server }, "connected to the farm");
      for (const listener of this.#onConnect) listener();
      connected();
      const error = (await ended) ?? CLOSED;
      if (!this.#stopped.signal.aborted) this.#report(explainFailure(server, error));
    } finally {
      this.#connection = this.server = undefined;
      void connection.close().catch(() => {});
    }
  }

  #listenOn(connection: NatsConnection, pattern: string, listener: Listener, refused?: (error: Error) => void): void {
    connection.subscribe(pattern, {
      callback: (error, message) => {
        if (error) refused?.(error);
        else if (this.#connection === connection) this.#deliver(listener, message.subject, message.data);
      },
    });
  }

  #deliver(listener: Listener, subject: string, { buffer, byteOffset, byteLength }: Uint8Array): void {
    try {
      listener(subject, Buffer.from(buffer, byteOffset, byteLength));
    } catch (error) {
      this.ctx.log.error({ err: error, subject }, "a farm's message could not be handled");
    }
  }

  /**
   * Resolves with the reason to give a connection up. The client would keep one whose subscription was refused, and
   * waits to send its last bytes to a server that has gone silent.
   */
  async #watch(connection: NatsConnection, server: string): Promise<unknown> {
    for await (const status of connection.status()) {
      if (status.type === "staleConnection") return "it has stopped answering";
      if (status.type !== "error") continue;
      if (Reflect.get(status.error, "operation") !== "publish") return status.error;
      // A message that the server refuses shows only here.
      this.#report(explainFailure(server, status.error));
    }
    return connection.closed();
  }

  #report(problem: string): void {
    if (problem !== this.problem) this.ctx.log.warn({}, problem);
    this.problem = problem;
  }
}
