import { setImmediate } from "node:timers/promises";
import fc from "fast-check";
import { afterAll, beforeAll, describe, expect, it } from "vitest";
import { LineSplitter } from "../../../host/socket/lines.js";
import { LIMITS } from "../../../protocol/index.js";
import { startDaemon } from "../../rig/daemon.js";

let daemon;
beforeAll(async () => {
  daemon = await startDaemon();
});
afterAll(() => daemon.stop());

const ping = (id, more = {}) => JSON.stringify({ id, type: "mcp_request", method: "ide/ping", ...more });

/** Sends the chunks, half-closes, and returns all that comes back. */
async function exchange(...chunks) {
  const wire = await daemon.connect();
  for (const chunk of chunks) {
    await new Promise((resolve) => wire.socket.write(chunk, resolve));
    await setImmediate();
  }
  wire.socket.end();
  await wire.closed;
  return wire.received;
}

const summary = (responses) => responses.map(({ id, code }) => [id, code ?? "ok"]);

describe("lines", () => {
  it("answers in the envelope that clients decode, and writes nothing else", async () => {
    expect(await exchange(`${ping("1", { params: {}, timeoutMs: 30000 })}\n`)).toEqual([
      { id: "1", type: "mcp_response", success: true, result: { ok: true, timestamp: expect.any(Number) } },
    ]);
  });

  it("says nothing to a client that connects and leaves", async () => {
    expect(await exchange()).toEqual([]);
  });

  it("keeps a character whole when it is split between writes", async () => {
    const bytes = [...Buffer.from(`${ping("é日🙂")}\n`)].map((byte) => Buffer.of(byte));
    expect(summary(await exchange(...bytes))).toEqual([["é日🙂", "ok"]]);
  });

  it("reads CRLF, a byte-order mark, blank lines and a last line with no newline", async () => {
    const responses = await exchange(`\ufeff${ping("a")}\r\n\r\n\n  \t\n${ping("b")}`);
    expect(summary(responses)).toEqual([
      ["a", "ok"],
      ["b", "ok"],
    ]);
  });

  it.each([
    ["not json", "unknown", /not JSON/],
    ['{"id":"x","method":', "x", /not JSON/],
    ['{"params":{"id":"inner"},"method"', "unknown", /not JSON/],
    ["[1]", "unknown", /must be a JSON object/],
    ["null", "unknown", /must be a JSON object/],
    ['{"method":"ide/ping"}', "unknown", /"id" must be a string/],
    ['{"id":"x"}', "x", /"method" must be a string/],
    [ping("x", { type: "hello" }), "x", /"type" must be/],
    [ping("x", { params: [] }), "x", /"params" must be an object/],
    [ping("x", { timeoutMs: "soon" }), "x", /"timeoutMs" must be a number/],
    [ping("x", { timeoutMs: 0 }), "x", /"timeoutMs" must be a number/],
    [ping("x", { idempotencyKey: 7 }), "x", /"idempotencyKey" must be a string/],
    [Buffer.from('{"id":"x","method":"\xff"}', "latin1"), "x", /not UTF-8/],
  ])("refuses %s and goes on", async (line, id, error) => {
    const responses = await exchange(
      Buffer.concat([`${ping("a")}\n`, line, `\n${ping("b")}\n`].map((part) => Buffer.from(part))),
    );
    expect(summary(responses)).toEqual([
      ["a", "ok"],
      [id, "invalid_request"],
      ["b", "ok"],
    ]);
    expect(responses[1].error).toMatch(error);
  });

  it("routes by method, whatever the type, and takes null for an absent field", async () => {
    const responses = await exchange(
      `${ping("a", { type: "daemon_request", params: null, timeoutMs: null })}\n${ping(7, { timeoutMs: 1e15 })}\n`,
    );
    expect(summary(responses)).toEqual([
      ["a", "ok"],
      ["7", "ok"],
    ]);
  });

  it.each(["nope", "constructor", "__proto__"])("knows no method or tool named %s", async (name) => {
    expect(await daemon.request(name)).toMatchObject({
      code: "unknown_method",
      error: expect.stringContaining(`Unsupported daemon method: ${name}`),
    });
    expect(await daemon.request("tools/call", { name })).toMatchObject({
      code: "unknown_tool",
      error: expect.stringContaining(`Unknown tool: ${name}`),
    });
  });

  it("answers each of 20,000 pipelined requests once", async () => {
    const ids = Array.from({ length: 20_000 }, (_, index) => String(index));
    const lines = ids.map((id) => ping(id, { method: id % 2 ? "ide/ping" : "resources/list" }));
    const responses = await exchange(`${lines.join("\n")}\n`);
    expect(responses.filter(({ success }) => !success)).toEqual([]);
    expect(responses.map(({ id }) => id).sort()).toEqual(ids.sort());
  });
});

describe("limits", () => {
  const padded = (id, bytes) => ping(id, { pad: "x".repeat(bytes - ping(id, { pad: "" }).length) });
  const nested = (id, levels) =>
    `{"params":{"a":${"[".repeat(levels - 2)}${"]".repeat(levels - 2)}},${ping(id).slice(1)}`;

  it("takes a line of exactly 8 MiB, and refuses one byte more by its id", async () => {
    const lines = [padded("fits", LIMITS.lineBytes), padded("over", LIMITS.lineBytes + 1), ping("next")];
    expect(summary(await exchange(`${lines.join("\r\n")}\n`))).toEqual([
      ["fits", "ok"],
      ["over", "too_large"],
      ["next", "ok"],
    ]);
  });

  it("refuses an endless line before it ends, and once", async () => {
    const wire = await daemon.connect();
    wire.socket.write(padded("endless", 3 * LIMITS.lineBytes));
    expect(await wire.until(({ id }) => id === "endless")).toMatchObject({ code: "too_large" });
    wire.socket.write("\n");
    await wire.call("ide/ping");
    expect(wire.received).toHaveLength(2);
  });

  it("takes 64 levels of nesting and no more, and counts no bracket inside a string", async () => {
    const lines = [
      nested("64", 64),
      nested("65", 65),
      nested("deep", 1e6),
      ping("text", { a: `\\"${"[".repeat(99)}` }),
    ];
    expect(summary(await exchange(`${lines.join("\n")}\n`))).toEqual([
      ["64", "ok"],
      ["65", "too_large"],
      ["deep", "too_large"],
      ["text", "ok"],
    ]);
  });
});

describe("for any input", () => {
  it("gives the same lines however the bytes are cut", () => {
    const line = fc.string({ unit: "binary", maxLength: 12 }).filter((text) => !/[\r\n]/.test(text));
    const lines = fc.array(fc.tuple(line, fc.constantFrom("\n", "\r\n")));
    fc.assert(
      fc.property(lines, fc.infiniteStream(fc.integer({ min: 1, max: 40 })), (sent, sizes) => {
        const got = [];
        const splitter = new LineSplitter(20, {
          line: (bytes) => got.push(bytes.toString()),
          overflow: () => got.push(null),
        });
        const bytes = Buffer.from(sent.flat().join(""));
        for (let at = 0; at < bytes.length; ) {
          const size = sizes.next().value;
          splitter.push(bytes.subarray(at, at + size));
          at += size;
        }
        splitter.end();
        const texts = sent.map(([text]) => text).filter(Boolean);
        expect(got).toEqual(texts.map((text) => (Buffer.byteLength(text) > 20 ? null : text)));
      }),
      { numRuns: 500 },
    );
  });

  it("answers every line that is not blank exactly once, with a string id", async () => {
    const junk = fc
      .uint8Array({ minLength: 1 })
      .map((bytes) => Buffer.from([0x7b, ...bytes.filter((byte) => byte !== 0x0a)]));
    const envelope = fc.record({
      id: fc.jsonValue(),
      method: fc.constantFrom("ide/ping", "tools/call", 1),
      params: fc.jsonValue(),
    });
    const line = fc.oneof(
      junk,
      fc.oneof(fc.jsonValue(), envelope).map((value) => Buffer.from(JSON.stringify(value))),
    );
    await fc.assert(
      fc.asyncProperty(fc.array(line), async (lines) => {
        const responses = await exchange(Buffer.concat(lines.flatMap((bytes) => [bytes, Buffer.from("\n")])));
        expect(responses.map(({ id, code }) => [typeof id, code === "internal"])).toEqual(
          lines.map(() => ["string", false]),
        );
      }),
    );
  });
});
