import { isDeepStrictEqual } from "node:util";
import { z } from "zod";
import type { MountConfig } from "../../protocol/config/mounts.js";
import { HandsetError, hasCode, messageOf, shuttingDown } from "../../protocol/errors.js";
import type { Core } from "../calls/core.js";
import { nextPauseMs } from "../runtime/back-off.js";
import { type Context, sleep, untilAborted, within } from "../runtime/context.js";
import type { Connection, ListKind, Offer } from "./connection.js";
import { listedNames } from "./names.js";

const BACK_OFF = { firstMs: 250, longestMs: 60_000 };
/** After this many failures in a row its lists are withdrawn, and only a client's use starts it again. */
const MAX_UNASKED_RESTARTS = 6;
/** A run this long wipes out the failures before it. */
const STEADY_MS = 30_000;
/** A call waits for a restart that is this near, and fails at once otherwise. */
const WORTH_WAITING_MS = 2000;
/** Lists wait this long for the first start. What comes later is announced as a change. */
const LIST_PATIENCE_MS = 3000;
const RELIST_PAUSE_MS = 100;
const PING_MS = 5000;

const NOTHING: Offer = { tools: [], resources: [], templates: [] };

/** Keeps one process of a mounted server running for all clients, from its first use until shutdown. */
export class Upstream {
  #offer = NOTHING;
  /** The run that is starting or running. */
  #run: Promise<Connection> | undefined;
  #firstStart: Promise<unknown> | undefined;
  /** Resolves when the processes of every run before have gone. */
  #cleared: Promise<unknown> = Promise.resolve();
  #failure = { count: 0, why: "", pauseMs: 0, retryAt: 0 };
  #cancelRestart = () => {};
  #calls = 0;
  readonly #relisting = new Map<ListKind, { again: boolean; done: Promise<void> }>();
  readonly #stopping = new AbortController();
  readonly #background: Context;

  constructor(
    readonly name: string,
    readonly config: MountConfig,
    private readonly core: Core,
  ) {
    this.#background = { ...core.background, signal: this.#stopping.signal };
  }

  /** What it last offered. A server that is slow or dead delays only the lists of its first few seconds. */
  async offer(ctx: Context): Promise<Offer> {
    if (this.#untilRetry() === 0) void this.#start();
    await untilAborted(this.#firstStart ?? Promise.resolve(), ctx.signal);
    return this.#offer;
  }

  async use<T>(ctx: Context, work: (connection: Connection, ctx: Context) => Promise<T>): Promise<T> {
    const connection = await this.#connect(ctx);
    const what = `A call to the mounted server ${this.name} (mcpServers.${this.name}.timeoutMs)`;
    ctx.note(`waiting for the mounted server ${this.name} to answer`);
    this.#calls++;
    try {
      return await within(ctx, { timeoutMs: this.config.timeoutMs, what }, (ctx) => work(connection, ctx));
    } catch (error) {
      if (hasCode(error, "timeout")) void this.#endIfHung(connection);
      throw error;
    } finally {
      this.#calls--;
    }
  }

  /**
   * A tool by its own name or its listed one. A name that is not in the list is looked for once more, since not every
   * server announces changes.
   */
  async findTool(
    name: string,
    connection: Connection,
    ctx: Context,
  ): Promise<[own: string, listed: string] | undefined> {
    const find = () => [...listedNames(this.#offer.tools)].find((names) => names.includes(name));
    if (!find()) await untilAborted(this.#relist("tools", connection), ctx.signal);
    return find();
  }

  async stop(): Promise<void> {
    this.#stopping.abort(shuttingDown("Retry once it is back."));
    this.#cancelRestart();
    const connection = await this.#run?.catch(() => undefined);
    await connection?.close();
    await this.#cleared;
  }

  #untilRetry(): number {
    return this.#run ? 0 : Math.max(0, this.#failure.retryAt - this.core.clock.monotonic());
  }

  async #connect(ctx: Context): Promise<Connection> {
    const wait = this.#untilRetry();
    if (wait > WORTH_WAITING_MS) throw this.#unavailable();
    ctx.note(`waiting for the mounted server ${this.name} to start`);
    if (wait > 0) await sleep(wait, ctx);
    return untilAborted(this.#start(), ctx.signal);
  }

  #start(): Promise<Connection> {
    if (this.#run) return this.#run;
    this.#cancelRestart();
    const run = this.#open();
    this.#run = run;
    const settled = run.then(() => this.#relisting.get("resources")?.done).catch(() => {});
    this.#firstStart ??= within(this.#background, { timeoutMs: LIST_PATIENCE_MS }, ({ signal }) =>
      untilAborted(settled, signal),
    ).catch(() => {});
    return run;
  }

  async #open(): Promise<Connection> {
    const { name, config, core } = this;
    let connection: Connection | undefined;
    let upSince: number | undefined;
    try {
      const [{ Connection }] = await Promise.all([import("./connection.js"), this.#cleared]);
      this.#stopping.signal.throwIfAborted();
      const opened = await Connection.spawn(name, config, core);
      connection = opened;
      const early = new Set<ListKind>();
      const events = {
        changed: (kind: ListKind) => void (upSince === undefined ? early.add(kind) : this.#relist(kind, opened)),
        closed: () => {
          if (upSince === undefined) return;
          if (core.clock.monotonic() - upSince >= STEADY_MS) this.#failure.count = 0;
          this.#failed(opened.explain("ended"), opened);
        },
      };
      const what = `Starting (mcpServers.${name}.startTimeoutMs)`;
      const tools = await within(this.#background, { timeoutMs: config.startTimeoutMs, what }, async (ctx) => {
        await opened.greet(events, ctx).catch((error: unknown) => {
          ctx.signal.throwIfAborted();
          throw error;
        });
        return opened.list("tools", ctx);
      });
      if (!opened.isOpen) throw new Error("It ended as it started.");
      upSince = core.clock.monotonic();
      this.#publish(tools);
      core.log.info({ server: name }, "a mounted server started");
      // Its tools do not wait for its resources, which may be slow to list or fail to.
      for (const kind of early.add("resources")) void this.#relist(kind, opened);
      return opened;
    } catch (error) {
      const why = `did not start: ${messageOf(error).replace(/\.$/, "")}`;
      this.#failed(connection?.explain(why) ?? why, connection);
      this.#stopping.signal.throwIfAborted();
      throw this.#unavailable();
    }
  }

  #failed(why: string, connection: Connection | undefined): void {
    this.#run = undefined;
    if (connection) this.#cleared = connection.close();
    if (this.#stopping.signal.aborted) return;
    const { clock, log } = this.core;
    const count = this.#failure.count + 1;
    const pauseMs = nextPauseMs(BACK_OFF, count === 1 ? 0 : this.#failure.pauseMs);
    this.#failure = { count, why, pauseMs, retryAt: clock.monotonic() + pauseMs };
    log.warn({ server: this.name, why, failures: count }, "a mounted server is down");
    if (count <= MAX_UNASKED_RESTARTS) this.#cancelRestart = clock.after(pauseMs, () => void this.#start());
    else this.#publish(NOTHING);
  }

  #unavailable(): HandsetError {
    return new HandsetError(
      "upstream_unavailable",
      `The mounted server ${this.name} ${this.#failure.why}. Retry in ${Math.ceil(this.#untilRetry() / 1000)} s, ` +
        `or check mcpServers.${this.name} in ${this.core.places.config}.`,
    );
  }

  /** However many changes a server announces, one listing runs and at most one more follows it. */
  #relist(kind: ListKind, connection: Connection): Promise<void> {
    const running = this.#relisting.get(kind);
    if (running) {
      running.again = true;
      return running.done;
    }
    const entry = { again: false, done: Promise.resolve() };
    const limit = { timeoutMs: this.config.startTimeoutMs, what: `Listing ${kind}` };
    entry.done = (async () => {
      do {
        if (entry.again) await sleep(RELIST_PAUSE_MS, this.#background);
        entry.again = false;
        this.#publish(await within(this.#background, limit, (ctx) => connection.list(kind, ctx)));
      } while (entry.again);
    })()
      .catch((error: unknown) => {
        if (connection.isOpen) this.core.log.warn({ server: this.name, err: error }, `could not list its ${kind}`);
      })
      .finally(() => this.#relisting.delete(kind));
    this.#relisting.set(kind, entry);
    return entry.done;
  }

  #publish(lists: Partial<Offer>): void {
    const before = this.#offer;
    this.#offer = { ...before, ...lists };
    const differs = (list: keyof Offer) => !isDeepStrictEqual(before[list], this.#offer[list]);
    if (differs("tools")) this.core.events.emit("catalog", { changed: "tools" });
    if (differs("resources") || differs("templates")) this.core.events.emit("catalog", { changed: "resources" });
  }

  /** Any answer to a ping shows life, even a refusal. A server that is at work for another caller is left alone. */
  async #endIfHung(connection: Connection): Promise<void> {
    const ping = (ctx: Context) => connection.request("ping", {}, z.unknown(), ctx);
    const outcome = await within(this.#background, { timeoutMs: PING_MS }, ping).catch((error: unknown) => error);
    if (hasCode(outcome, "timeout", "overloaded") && this.#calls === 0) await connection.close("stopped answering");
  }
}
