import type { Socket } from "node:net";
import { MAX_OUTPUT_BYTES, tooMuchOutput } from "../adb/stream.js";

/** The server closes a connection that is idle for 60 s. Closing it first keeps a request from racing that. */
const KEEP_MS = 30_000;
const MAX_HEAD_BYTES = 16 * 1024;
const END_OF_HEAD = Buffer.from("\r\n\r\n");

export interface Answer {
  status: number;
  body: Buffer;
}

interface Head {
  status: number;
  length: number;
  isLast: boolean;
}

function parseHead(text: string): Head {
  const status = /^HTTP\/1\.1 (\d{3})\b/.exec(text)?.[1];
  const length = /\r\ncontent-length: *(\d+) *(?:\r|$)/i.exec(text)?.[1];
  if (!status || !length) throw new Error("what came is not an HTTP answer with a length");
  if (Number(length) > MAX_OUTPUT_BYTES) throw tooMuchOutput(MAX_OUTPUT_BYTES);
  return { status: Number(status), length: Number(length), isLast: /\r\nconnection: *close/i.test(text) };
}

/**
 * One kept stream to the on-device server, for one request at a time. Node's own client would take longer than all the
 * rest of a tap, and this server needs little of it: every answer of its has a Content-Length (NettyHttpResponse).
 */
export class HttpStream {
  #waiter: { resolve(answer: Answer): void; reject(error: unknown): void } | undefined;
  #head: Head | undefined;
  #chunks: Buffer[] = [];
  #length = 0;

  constructor(
    private readonly socket: Socket,
    onClose: () => void,
  ) {
    const hungUp = () => this.close(new Error("socket hang up"));
    socket.on("data", (chunk: Buffer) => {
      try {
        this.#take(chunk);
      } catch (error) {
        this.close(error);
      }
    });
    socket.on("error", (error) => this.close(error));
    socket.on("end", hungUp).on("close", hungUp).on("close", onClose);
    socket.on("timeout", () => this.#waiter ?? socket.destroy());
    socket.setTimeout(KEEP_MS).resume();
  }

  get isFree(): boolean {
    return !this.#waiter && !this.socket.destroyed;
  }

  send(method: string, path: string, json: string): Promise<Answer> {
    return new Promise((resolve, reject) => {
      if (!this.isFree) throw new Error("its stream closed as it opened");
      this.#waiter = { resolve, reject };
      this.socket.write(
        `${method} ${path} HTTP/1.1\r\nHost: localhost\r\nConnection: keep-alive\r\n` +
          `Content-Type: application/json; charset=utf-8\r\nContent-Length: ${Buffer.byteLength(json)}\r\n\r\n${json}`,
      );
    });
  }

  /** A request that is under way fails with `reason`. */
  close(reason: unknown): void {
    this.#waiter?.reject(reason);
    this.#waiter = undefined;
    this.socket.destroy();
  }

  #take(chunk: Buffer): void {
    const waiter = this.#waiter;
    if (!waiter) throw new Error("it spoke unasked");
    this.#chunks.push(chunk);
    this.#length += chunk.length;
    this.#head ??= this.#takeHead();
    const head = this.#head;
    if (!head || this.#length < head.length) return;
    if (head.isLast || this.#length > head.length) this.socket.destroy();
    waiter.resolve({ status: head.status, body: this.#received().subarray(0, head.length) });
    this.#waiter = undefined;
    this.#head = undefined;
    this.#chunks = [];
    this.#length = 0;
  }

  #takeHead(): Head | undefined {
    const received = this.#received();
    const end = received.indexOf(END_OF_HEAD);
    if (end < 0 && received.length > MAX_HEAD_BYTES) throw new Error("its answer's headers do not end");
    if (end < 0) return undefined;
    const rest = received.subarray(end + END_OF_HEAD.length);
    this.#chunks = [rest];
    this.#length = rest.length;
    return parseHead(received.toString("latin1", 0, end));
  }

  #received(): Buffer {
    return (this.#chunks.length === 1 && this.#chunks[0]) || Buffer.concat(this.#chunks);
  }
}
