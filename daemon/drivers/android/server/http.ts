import { HandsetError, hasCode, messageOf } from "../../../../protocol/errors.js";
import { type Context, onAbort, untilAborted } from "../../../runtime/context.js";
import { type DeviceLink, excerpt } from "../adb/link.js";
import { type Answer, HttpStream } from "./http-stream.js";

const PORT = 6790;
const MAX_BODY_BYTES = 64 * 1024;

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

interface Reply {
  sessionId?: string;
  value: { error?: string; message?: string } | null;
}

/** HTTP to the on-device server over kept adb streams. No port is forwarded on this machine. */
export class ServerConnection {
  readonly #streams = new Set<HttpStream>();
  readonly #closed = new AbortController();
  /** The last answer to a GET. A screen that is still gives the same bytes again, which need no decoding. */
  #lastRead: { body: Buffer; reply: Reply } | undefined;

  constructor(private readonly link: DeviceLink) {}

  async call({ method, path, body }: Call, ctx: Context): Promise<{ sessionId?: string; value: unknown }> {
    const json = body ? JSON.stringify(body) : "";
    const length = Buffer.byteLength(json);
    if (length > MAX_BODY_BYTES) {
      const message = `The on-device server takes at most ${MAX_BODY_BYTES} bytes at once, not ${length}. Send less.`;
      throw new HandsetError("too_large", message);
    }
    const heard = this.link.transcript?.ask({ via: "http", request: `${method} ${path}`, input: body });
    let answer: Answer;
    let reply: Reply;
    try {
      answer = await this.#send(method, path, json, ctx);
      reply = this.#lastRead?.body.equals(answer.body) ? this.#lastRead.reply : JSON.parse(answer.body.toString());
    } catch (error) {
      ctx.signal.throwIfAborted();
      throw hasCode(error, "device_lost", "too_large") ? error : new ServerSilence(error);
    }
    const { status } = answer;
    if (method === "GET") this.#lastRead = { body: answer.body, reply };
    heard?.({ status, body: reply });
    if (status !== 200) throw new ServerRefusal(reply.value?.error ?? `HTTP ${status}`, reply.value?.message ?? "");
    return reply;
  }

  close(): void {
    this.#closed.abort(new ServerSilence("it was stopped"));
    for (const stream of this.#streams) stream.close(new Error("it was stopped"));
  }

  async #send(method: string, path: string, json: string, { signal }: Context): Promise<Answer> {
    if (/[^!-~]/.test(path)) throw new Error("the request's path has a character that HTTP does not allow");
    const stream = this.#freeStream() ?? (await untilAborted(this.#open(), signal));
    signal.throwIfAborted();
    const answered = stream.send(method, path, json);
    const stopListening = onAbort(signal, () => stream.close(signal.reason));
    try {
      return await answered;
    } finally {
      stopListening();
    }
  }

  #freeStream(): HttpStream | undefined {
    for (const stream of this.#streams) if (stream.isFree) return stream;
    return undefined;
  }

  async #open(): Promise<HttpStream> {
    const stream = new HttpStream(await this.link.connect(PORT, this.#closed), () => this.#streams.delete(stream));
    this.#streams.add(stream);
    if (this.#closed.signal.aborted) this.close();
    return stream;
  }
}
