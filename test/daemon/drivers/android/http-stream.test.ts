import { Duplex } from "node:stream";
import { describe, expect, it } from "vitest";
import { HttpStream } from "../../../../daemon/drivers/android/server/http-stream.js";

const answerOf = (body: string, headers = "") =>
  `HTTP/1.1 200 OK\r\nContent-Length: ${Buffer.byteLength(body)}\r\n${headers}Pragma: no-cache\r\n\r\n${body}`;

/** A stream whose server answers each request with the next list of pieces. `null` hangs up. */
function streamTo(...answers: (Buffer | string | null)[][]) {
  const write = (_request, _encoding, done) => {
    for (const piece of answers.shift()) socket.push(piece);
    done();
  };
  const socket = Object.assign(new Duplex({ read() {}, write }), { setTimeout: () => socket });
  return new HttpStream(socket, () => {});
}

const ask = async (stream: HttpStream) => String((await stream.send("GET", "/status", "")).body);

describe("a kept stream to the on-device server", () => {
  it("reads an answer that comes a byte at a time, and then another", async () => {
    const bytes = [...Buffer.from(answerOf('"日本"'))].map((byte) => Buffer.of(byte));
    const stream = streamTo(bytes, [answerOf("")]);
    expect([await ask(stream), await ask(stream), stream.isFree]).toEqual(['"日本"', "", true]);
  });

  it.each([
    ["says that it is the last", answerOf("1", "Connection: close\r\n")],
    ["has more after it", `${answerOf("1")}2`],
  ])("is not used again after an answer that %s", async (_, answer) => {
    const stream = streamTo([answer]);
    expect([await ask(stream), stream.isFree]).toEqual(["1", false]);
  });

  it.each([
    ["is cut short", [answerOf("123").slice(0, -1), null], /hang up/],
    ["is not HTTP", ["SSH-2.0\r\n\r\n"], /not an HTTP answer/],
    ["has headers without end", ["HTTP/1.1 200 OK\r\n", "a".repeat(20_000)], /do not end/],
    ["is too large", ["HTTP/1.1 200 OK\r\nContent-Length: 99999999999\r\n\r\n"], /more than/],
  ])("fails a request whose answer %s", async (_, pieces, message) => {
    const stream = streamTo(pieces);
    await expect(ask(stream)).rejects.toThrow(message);
    expect(stream.isFree).toBe(false);
  });
});
