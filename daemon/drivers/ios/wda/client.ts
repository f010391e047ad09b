import type { Duplex } from "node:stream";
import { z } from "zod";
import { HandsetError } from "../../../../protocol/errors.js";
import { backgroundContext, type Context, untilAborted, within } from "../../../runtime/context.js";
import type { DriverSetup } from "../../driver.js";
import { isRefusal, type Method, NoAnswer, RunnerHttp } from "./http.js";
import { type Runner, Unreachable } from "./runner.js";
import { MAX_DEPTH } from "./source.js";

const SESSION_LIMIT = { timeoutMs: 60_000, what: "Opening a session of WebDriverAgent" };

const SETTINGS = {
  // handset waits for its own target to rest. These would hold up every action in an app that never does.
  waitForIdleTimeout: 0,
  animationCoolOffTimeout: 0,
  snapshotMaxDepth: MAX_DEPTH,
  // In seconds. Without it, a frozen app blocks the runner for ever.
  accessibilityDeadline: 10,
  shouldUseCompactResponses: false,
  elementResponseAttributes: "type,rect,attribute/name",
};

const newSession = z.object({ sessionId: z.string().regex(/^[\w-]+$/) });

export function parseAnswer<T>(shape: z.ZodType<T>, value: unknown, route: string): T {
  const parsed = shape.safeParse(value);
  if (parsed.success) return parsed.data;
  const message = `WebDriverAgent's answer to ${route} cannot be read. Use a current release of it.`;
  throw new HandsetError("action_failed", message, { cause: parsed.error });
}

/** Talks to a runner within its one session, which is opened anew after a restart or another client has ended it. */
export class WdaClient {
  readonly #closed = new AbortController();
  readonly #background: Context;
  readonly #http: RunnerHttp;
  #session: Promise<string> | undefined;

  constructor(
    readonly runner: Runner,
    setup: Pick<DriverSetup, "clock" | "log">,
  ) {
    this.#background = backgroundContext(setup, this.#closed.signal);
    this.#http = new RunnerHttp(runner, this.#background);
  }

  async get<T>(route: string, shape: z.ZodType<T>, ctx: Context): Promise<T> {
    return parseAnswer(shape, await this.call("GET", route, undefined, ctx), route);
  }

  post(route: string, body: object, ctx: Context): Promise<unknown> {
    return this.call("POST", route, body, ctx);
  }

  /** A route under the session. */
  call(method: Method, route: string, body: object | undefined, ctx: Context): Promise<unknown> {
    return this.#attempt(method, ctx, async () => {
      this.#session ??= this.#openSession();
      const session = this.#session;
      try {
        return await this.#http.send(method, `${await untilAborted(session, ctx.signal)}${route}`, body, ctx);
      } catch (error) {
        if (!isRefusal(error, "invalid session id")) throw error;
        if (this.#session === session) this.#session = undefined;
        // WebDriverAgent also says this of a request that it had begun.
        throw error.said.includes("still pending") ? new NoAnswer(this.runner.label, method, error.said) : error;
      }
    });
  }

  /** A route that needs no session, and leaves alone any that another client has. */
  callWithoutSession(method: Method, route: string, body: object | undefined, ctx: Context): Promise<unknown> {
    return this.#attempt(method, ctx, () => this.#http.send(method, route, body, ctx));
  }

  /** A connection to the port of the live screen. The runner is kept running until it closes. */
  async connectMjpeg(ctx: Context): Promise<Duplex> {
    const release = await this.runner.use(ctx);
    try {
      return (await this.runner.connect("mjpeg", ctx)).once("close", release);
    } catch (error) {
      release();
      throw error;
    }
  }

  /** The next call opens a new one, which puts every setting back. */
  forgetSession(): void {
    this.#session = undefined;
  }

  async close(): Promise<void> {
    this.#closed.abort(new HandsetError("device_lost", `${this.runner.label} is no longer in use.`));
    this.#http.close();
    await this.runner.close();
  }

  /** Repeats what cannot have been done, and a read. A runner that has restarted costs two: its connection, then its session. */
  async #attempt(method: Method, ctx: Context, send: () => Promise<unknown>): Promise<unknown> {
    for (let retries = 2; ; retries--) {
      const release = await this.runner.use(ctx);
      try {
        ctx.note("waiting for WebDriverAgent");
        return await send();
      } catch (error) {
        if (ctx.signal.aborted) this.runner.suspect?.();
        const wasNotDone = error instanceof Unreachable || isRefusal(error, "invalid session id");
        const mayRepeat = wasNotDone || (method === "GET" && error instanceof NoAnswer);
        if (!mayRepeat || retries === 0) throw error;
      } finally {
        release();
      }
    }
  }

  /** It names no app: WebDriverAgent would launch that, and end it with the session. */
  #openSession(): Promise<string> {
    const opening = within(this.#background, SESSION_LIMIT, async (ctx) => {
      const opened = await this.#http.send("POST", "/session", { capabilities: { alwaysMatch: {} } }, ctx);
      const path = `/session/${parseAnswer(newSession, opened, "/session").sessionId}`;
      await this.#http.send("POST", `${path}/appium/settings`, { settings: SETTINGS }, ctx);
      return path;
    }).catch((error: unknown) => {
      if (this.#session === opening) this.#session = undefined;
      throw error instanceof NoAnswer
        ? new Unreachable(`${this.runner.label} opened no session. Check that it runs.`, error)
        : error;
    });
    return opening;
  }
}
