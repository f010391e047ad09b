import assert from "node:assert/strict";
import { once } from "node:events";
import { connect } from "node:net";
import type { Readable, Writable } from "node:stream";
import type { Contender } from "./timing.js";

/** JSON lines matched by id: the one client for handset, the echo server and mobile-mcp. It keeps nothing. */
export class LineClient {
  readonly #waiting = new Map();
  #lastId = 0;

  static async open(path: string) {
    const socket = connect(path);
    await once(socket, "connect");
    return new LineClient(socket, socket, { type: "mcp_request" });
  }

  constructor(
    input: Readable,
    private readonly output: Writable,
    private readonly envelope: object,
  ) {
    let partial = "";
    input.setEncoding("utf8").on("data", (chunk: string) => {
      const lines = chunk.split("\n");
      lines[0] = partial + lines[0];
      partial = lines.pop();
      for (const line of lines) this.#settle(JSON.parse(line));
    });
    input.on("error", () => {});
    input.on("close", () => {
      for (const id of this.#waiting.keys()) this.#settle({ id, error: "The connection closed." });
    });
  }

  /** Resolves with the response's `result`. */
  call(method: string, params = {}, envelope = {}) {
    const id = String(++this.#lastId);
    return new Promise((resolve, reject) => {
      this.#waiting.set(id, { resolve, reject });
      this.send({ id, method, params, ...envelope });
    });
  }

  send(message: object) {
    this.output.write(`${JSON.stringify({ ...this.envelope, ...message })}\n`);
  }

  /** A call of a tool, whose whole answer must match `expected`. */
  tool(name: string, args: object, expected = /success\\":true/): Contender {
    return {
      run: () => this.call("tools/call", { name, arguments: args }),
      check: (result) => assert.match(JSON.stringify(result), expected),
    };
  }

  stop() {
    this.output.destroy();
  }

  #settle({ id, result, error }) {
    const waiter = this.#waiting.get(id);
    this.#waiting.delete(id);
    if (error) waiter?.reject(new Error(error.message ?? error));
    else waiter?.resolve(result);
  }
}

/** Runs a contender once, off the clock. */
export async function perform({ before, run, check }: Contender) {
  await before?.();
  const result = await run();
  await check?.(result);
  return result;
}
