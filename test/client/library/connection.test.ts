import { once } from "node:events";
import { writeFileSync } from "node:fs";
import { describe, expect, it, onTestFinished, vi } from "vitest";
import { connect } from "../../../client/library/index.js";
import { makeSandbox } from "../../rig/sandbox.js";
import { scriptedDaemon, toolResult } from "./scripted-daemon.js";

async function connected(script: Parameters<typeof scriptedDaemon>[0], options = {}) {
  const daemon = await scriptedDaemon(script);
  const client = await connect({ env: daemon.env, ...options });
  onTestFinished(() => client.close());
  return { daemon, client };
}

function fakeTimers() {
  vi.useFakeTimers({ toFake: ["setTimeout", "clearTimeout", "setInterval", "clearInterval"] });
  onTestFinished(() => void vi.useRealTimers());
}

describe("connecting", () => {
  it("says how to start a daemon when there is none", async () => {
    const sandbox = makeSandbox();
    onTestFinished(sandbox.remove);
    await expect(connect({ env: sandbox.env })).rejects.toMatchObject({
      code: "daemon_unreachable",
      message: expect.stringContaining("handset daemon start"),
    });
  });

  it("refuses a socket that another user owns, before it connects", async () => {
    const daemon = await scriptedDaemon(() => {});
    const uid = vi.spyOn(process, "getuid").mockReturnValue(process.getuid() + 1);
    onTestFinished(() => uid.mockRestore());
    await expect(connect({ env: daemon.env, start: true })).rejects.toMatchObject({ code: "unsafe_socket" });
    expect(daemon.sockets.size).toBe(0);
  });

  it("refuses a file that is not a socket", async () => {
    const sandbox = makeSandbox();
    onTestFinished(sandbox.remove);
    writeFileSync(sandbox.socketPath, "");
    await expect(connect({ env: sandbox.env })).rejects.toThrow("is not a socket");
  });

  it("refuses calls once it is closed", async () => {
    const { client } = await connected((_request, { answer }) => answer({}));
    await client.close();
    await expect(client.request("ide/ping")).rejects.toThrow("was closed");
  });
});

describe("a call", () => {
  it("is matched by id, whatever the order and the cuts of the answers", async () => {
    const lines = [];
    const { client } = await connected(async ({ id, params }, { socket }) => {
      if (lines.unshift(`${JSON.stringify({ id, success: true, result: params })}\r\n`) < 2) return;
      for (const byte of Buffer.from(lines.join(""))) await new Promise((done) => socket.write(Buffer.of(byte), done));
    });
    const texts = [{ text: "日本語" }, { text: "👍🏽" }];
    expect(await Promise.all(texts.map((params) => client.call("echo", params)))).toEqual(texts);
  });

  it("is never sent again when the connection is lost, and the next one connects anew", async () => {
    const { client, daemon } = await connected(({ method }, { socket, answer }) =>
      method === "tools/call" ? socket.destroy() : answer({ ok: true }),
    );
    await expect(client.tool("tapAt", { x: 1, y: 1 })).rejects.toMatchObject({
      code: "connection_lost",
      message: expect.stringContaining("may or may not have run"),
    });
    expect(await client.request("ide/ping")).toEqual({ ok: true });
    expect(daemon.requests.map(({ method }) => method)).toEqual(["tools/call", "ide/ping"]);
  });

  it.each(["HTTP/1.1 400 Bad Request", "null", '{"type":"daemon_notification"}'])(
    "fails on the answer %s",
    async (line) => {
      const { client } = await connected((_request, { socket }) => socket.write(`${line}\n`));
      await expect(client.request("ide/ping")).rejects.toThrow("does not speak handset's protocol");
    },
  );

  it("is refused unsent when it is over the wire's limit", async () => {
    const { client, daemon } = await connected(() => {});
    await expect(client.call("echo", { text: "é".repeat(4.2e6) })).rejects.toMatchObject({ code: "too_large" });
    expect(daemon.requests).toEqual([]);
  });

  it("is not sent when its signal has already aborted", async () => {
    const { client, daemon } = await connected(() => {});
    await expect(client.call("echo", {}, { signal: AbortSignal.abort() })).rejects.toMatchObject({ code: "cancelled" });
    expect(daemon.requests).toEqual([]);
  });

  it("keeps its true outcome when it finished before the cancellation arrived", async () => {
    const stop = new AbortController();
    let finish;
    const { client } = await connected(({ method }, { answer }) => {
      if (method === "daemon/cancel") return finish();
      finish = () => answer("done");
      stop.abort();
    });
    expect(await client.call("slow", {}, { signal: stop.signal })).toBe("done");
  });

  it.each([
    [{ timeoutMs: 1000 }, 6000, "timeout"],
    [{}, 45_000, "connection_lost"],
  ])("with %o does not wait for ever on a daemon that hangs", async (options, afterMs, code) => {
    const { client } = await connected(() => {});
    fakeTimers();
    const failure = client.call("slow", {}, options).catch((error) => error);
    await vi.advanceTimersByTimeAsync(afterMs);
    expect(await failure).toMatchObject({ code });
  });

  it("hears only its own progress, having subscribed once and first", async () => {
    const { client, daemon } = await connected(({ id, method, params }, { answer, notify }) => {
      if (method === "work") notify("progress", { requestId: id, message: params.name });
      answer({});
    });
    const heard = { a: [], b: [] };
    await Promise.all(
      ["a", "b"].map((name) => client.call("work", { name }, { onProgress: (p) => heard[name].push(p) })),
    );
    expect(heard).toEqual({ a: [{ message: "a" }], b: [{ message: "b" }] });
    expect(daemon.requests.map(({ method }) => method)).toEqual(["daemon/subscribe", "work", "work"]);
  });

  it("makes a tool's paths absolute, and nothing else", async () => {
    const { client, daemon } = await connected((_request, { answer }) => answer(toolResult({})), { cwd: "/shop/app" });
    await client.tool("installApp", { paths: ["base.apk", "../en.apk", "/abs.apk"], deviceId: "not/a/path" });
    expect(daemon.requests[0].params.arguments).toEqual({
      paths: ["/shop/app/base.apk", "/shop/en.apk", "/abs.apk"],
      deviceId: "not/a/path",
    });
  });
});

describe("a subscription", () => {
  it("pushes back on the socket while it is not read, holds up no call, and loses nothing", async () => {
    const total = 20_000;
    let written = 0;
    let flooded;
    const { client } = await connected(async ({ method }, { socket, answer, notify }) => {
      answer({});
      if (method !== "daemon/subscribe") return;
      flooded = socket;
      while (written < total) if (!notify("log", { n: written++, pad: "x".repeat(1000) })) await once(socket, "drain");
    });
    const events = await client.subscribe(["log"]);
    await expect.poll(() => flooded.writableNeedDrain).toBe(true);
    for (let calls = 0; calls < 200; calls++) await client.request("ide/ping");
    expect(written).toBeLessThan(total / 10);

    let next = 0;
    for await (const event of events) if (event.n !== next++ || next === total) break;
    expect(next).toBe(total);
    await expect.poll(() => flooded.destroyed).toBe(true);
  });

  it("delivers what came, and how much was missed, before it fails with its stream", async () => {
    const { client } = await connected((_request, { answer, notify }) => {
      answer({});
      notify("log", { deviceId: "a" });
      notify("missed", { count: 7 });
      notify("ended", { topic: "log", code: "device_lost", error: "It was unplugged." });
    });
    const seen = [];
    const read = async () => {
      for await (const event of await client.subscribe(["log"])) seen.push(event);
    };
    await expect(read()).rejects.toMatchObject({ code: "device_lost", message: "It was unplugged." });
    expect(seen).toEqual([
      { topic: "log", deviceId: "a" },
      { topic: "missed", count: 7 },
    ]);
  });

  it("ends quietly on its signal, and loudly with its connection", async () => {
    const { client, daemon } = await connected((_request, { answer }) => answer({}));
    const stop = new AbortController();
    const quiet = (await client.subscribe(["lease"], { signal: stop.signal }))[Symbol.asyncIterator]().next();
    const loud = (await client.subscribe(["lease"]))[Symbol.asyncIterator]().next();
    stop.abort();
    expect(await quiet).toMatchObject({ done: true });
    for (const socket of daemon.sockets) socket.destroy();
    await expect(loud).rejects.toMatchObject({ code: "connection_lost" });
  });
});
