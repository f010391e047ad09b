import { Agent, type IncomingMessage, request } from "node:http";
import type { Duplex } from "node:stream";
import { HandsetError, messageOf } from "../../../../protocol/errors.js";
import { type Context, untilAborted, within } from "../../../runtime/context.js";
import { isDictionary } from "../shared/plists.js";
import type { Runner } from "./runner.js";

const MAX_ANSWER_BYTES = 64 * 1024 * 1024;
const MAX_QUOTED_CHARS = 400;
const CONNECT_LIMIT = { timeoutMs: 10_000, what: "Connecting to WebDriverAgent" };
/** A tunnel or a proxy may drop an idle connection without a word. */
const KEEP_MS = 4000;

export type Method = "GET" | "POST" | "DELETE";

/** WebDriverAgent answered with a WebDriver error. */
export class Refusal extends HandsetError {
  constructor(
    readonly kind: string,
    readonly said: string,
  ) {
    super("action_failed", `WebDriverAgent refused (${kind}): ${said.replace(/\s+/g, " ").slice(0, MAX_QUOTED_CHARS)}`);
  }
}

export function isRefusal(error: unknown, ...kinds: string[]): error is Refusal {
  return error instanceof Refusal && (kinds.length === 0 || kinds.includes(error.kind));
}

/** A request went out, and no answer of WebDriverAgent's came back. */
export class NoAnswer extends HandsetError {
  constructor(label: string, method: Method, why: string) {
    const isRead = method === "GET";
    const cure = isRead
      ? "Check that it runs, and try again."
      : "The action may or may not have happened: read the screen before repeating it.";
    super(isRead ? "device_not_ready" : "outcome_unknown", `${label} did not answer (${why}). ${cure}`);
  }
}

async function textOf(response: IncomingMessage): Promise<string> {
  const chunks: Buffer[] = [];
  let bytes = 0;
  for await (const chunk of response) {
    bytes += chunk.length;
    if (bytes > MAX_ANSWER_BYTES) {
      throw new HandsetError("too_large", `WebDriverAgent answered with more than ${MAX_ANSWER_BYTES} bytes.`);
    }
    chunks.push(chunk);
  }
  return Buffer.concat(chunks).toString();
}

function valueIn(text: string, status: number | undefined): unknown {
  const reply: unknown = text.trimStart().startsWith("{") ? JSON.parse(text) : undefined;
  if (isDictionary(reply) && "value" in reply) {
    const { value } = reply;
    if (isDictionary(value) && typeof value.error === "string") {
      throw new Refusal(value.error, String(value.message ?? ""));
    }
    if (status === 200) return value;
  }
  throw new Error(`HTTP ${status}, with a body that is not WebDriverAgent's`);
}

/** Requests to a runner, over connections that are kept. No port is forwarded on this machine. */
export class RunnerHttp {
  readonly #agent = new Agent({ keepAlive: true, timeout: KEEP_MS });

  constructor(
    private readonly runner: Pick<Runner, "label" | "url" | "connect">,
    background: Context,
  ) {
    this.#agent.createConnection = (_options, callback) => {
      const connected = callback as (error: Error | null, socket?: Duplex) => void;
      within(background, CONNECT_LIMIT, (ctx) => runner.connect("http", ctx)).then(
        (socket) => connected(null, socket),
        connected,
      );
      return undefined;
    };
  }

  /** Gives the answer's `value`. */
  async send(method: Method, route: string, body: object | undefined, ctx: Context): Promise<unknown> {
    const { url, label } = this.runner;
    const payload = body && Buffer.from(JSON.stringify(body));
    const headers = {
      host: url?.host ?? "localhost",
      ...(payload && { "content-type": "application/json; charset=utf-8", "content-length": payload.length }),
    };
    const path = `${url?.pathname.replace(/\/+$/, "") ?? ""}${route}`;
    try {
      ctx.signal.throwIfAborted();
      const answered = new Promise<IncomingMessage>((resolve, reject) => {
        const options = { agent: this.#agent, method, path, headers, signal: ctx.signal };
        request(options, resolve).on("error", reject).end(payload);
      });
      const response = await untilAborted(answered, ctx.signal);
      return valueIn(await textOf(response), response.statusCode);
    } catch (error) {
      ctx.signal.throwIfAborted();
      throw error instanceof HandsetError ? error : new NoAnswer(label, method, messageOf(error));
    }
  }

  close(): void {
    this.#agent.destroy();
  }
}
