import { Agent, type IncomingMessage, request } from "node:http";
import type { Duplex } from "node:stream";
import { HandsetError, hasCode, messageOf } from "../../../../protocol/errors.js";
import { type Context, untilAborted } from "../../../runtime/context.js";
import { type DeviceLink, excerpt } from "../adb/link.js";
import { MAX_OUTPUT_BYTES, tooMuchOutput } from "../adb/stream.js";

const PORT = 6790;
const MAX_BODY_BYTES = 64 * 1024;
/** The server closes a connection that is idle for 60 s. Closing it first keeps a request from racing that. */
const KEEP_MS = 30_000;

export interface Call {
  method: "GET" | "POST" | "DELETE";
  path: string;
  body?: object;
}

/** The server answered with a WebDriver error. */
export class ServerRefusal extends HandsetError {
  constructor(
    readonly kind: string,
    readonly detail: string,
  ) {
    super("action_failed", `The on-device server refused (${kind}): ${excerpt(detail)}. Read the screen, then retry.`);
  }
}

/** No answer came, so what was asked may or may not have happened. */
class ServerSilence extends HandsetError {
  constructor(cause: unknown) {
    const message =
      `The on-device server did not answer (${excerpt(messageOf(cause))}), so the action may or may not have ` +
      "happened. Read the screen before repeating it.";
    super("outcome_unknown", message, { cause });
  }
}

async function readBody(response: IncomingMessage): Promise<string> {
  const parts: Buffer[] = [];
  let length = 0;
  for await (const chunk of response) {
    length += chunk.length;
    if (length > MAX_OUTPUT_BYTES) throw tooMuchOutput(MAX_OUTPUT_BYTES);
    parts.push(chunk);
  }
  return Buffer.concat(parts).toString();
}

/** HTTP to the on-device server over kept adb streams. No port is forwarded on this machine. */
export class ServerConnection {
  readonly #agent = new Agent({ keepAlive: true, timeout: KEEP_MS });
  readonly #closed = new AbortController();

  constructor(private readonly link: DeviceLink) {
    this.#agent.createConnection = (_options, callback) => {
      const done = callback as (error: Error | null, socket?: Duplex) => void;
      link.connect(PORT, this.#closed).then((socket) => done(null, socket), done);
      return undefined;
    };
  }

  async call({ method, path, body }: Call, ctx: Context): Promise<{ sessionId?: string; value: unknown }> {
    const payload = Buffer.from(body ? JSON.stringify(body) : "");
    if (payload.length > MAX_BODY_BYTES) {
      const message = `The on-device server takes at most ${MAX_BODY_BYTES} bytes at once, not ${payload.length}. Send less.`;
      throw new HandsetError("too_large", message);
    }
    const headers = { "content-type": "application/json; charset=utf-8", "content-length": payload.length };
    const heard = this.link.transcript?.ask({ via: "http", request: `${method} ${path}`, input: body });
    let status: number | undefined;
    let reply: { sessionId?: string; value: { error?: string; message?: string } | null };
    try {
      const options = { agent: this.#agent, method, path, headers, signal: ctx.signal };
      const answered = new Promise<IncomingMessage>((resolve, reject) => {
        request(options, resolve).on("error", reject).end(payload);
      });
      // A request that is still waiting for its socket does not notice the signal.
      const response = await untilAborted(answered, ctx.signal);
      status = response.statusCode;
      reply = JSON.parse(await readBody(response));
    } catch (error) {
      ctx.signal.throwIfAborted();
      throw hasCode(error, "device_lost", "too_large") ? error : new ServerSilence(error);
    }
    heard?.({ status, body: reply });
    if (status !== 200) throw new ServerRefusal(reply.value?.error ?? `HTTP ${status}`, reply.value?.message ?? "");
    return reply;
  }

  close(): void {
    this.#closed.abort(new ServerSilence("it was stopped"));
    this.#agent.destroy();
  }
}
