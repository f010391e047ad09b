import { existsSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { config } from "../../../protocol/config/index.js";
import { isRunning } from "../../rig/build/processes.js";
import { startDaemon } from "../../rig/daemon.js";
import { binOf, makeScratch } from "../../rig/paths.js";

const scratch = makeScratch();
afterAll(() => rmSync(scratch, { recursive: true }));

function wayward(name, env = {}, more = {}) {
  const entry = {
    command: process.execPath,
    args: [binOf("wayward-server")],
    env: { STARTS: join(scratch, name), ...env },
  };
  return { [name]: { ...entry, ...more } };
}

function startsOf(name) {
  const lines = existsSync(join(scratch, name)) ? readFileSync(join(scratch, name), "utf8").trim().split("\n") : [];
  return lines.map((line) => ({ pid: Number(line.split(" ")[0]), at: Number(line.split(" ")[1]) }));
}

async function mount(mcpServers) {
  const daemon = await startDaemon({ config: { mcpServers } });
  onTestFinished(() => daemon.stop());
  return daemon;
}

const namesIn = async (daemon) => (await daemon.call("tools/list")).tools.map(({ name }) => name);

describe("a mounted server", () => {
  let daemon;
  beforeAll(async () => {
    const names = ["shared", "ordered", "cancels", "crashes", "freezes", "grows", "floods", "mutes"];
    const mcpServers = Object.assign(
      {},
      ...names.map((name) => wayward(name)),
      wayward("brief", {}, { timeoutMs: 1500 }),
    );
    daemon = await startDaemon({ config: { mcpServers }, env: { DEPLOY_TOKEN: "secret" } });
  });
  afterAll(() => daemon?.stop());

  it("starts on first use, once for all clients", async () => {
    await daemon.call("ide/ping");
    expect(startsOf("shared")).toEqual([]);
    const wires = await Promise.all([daemon.connect(), daemon.connect(), daemon.connect()]);
    const answers = await Promise.all(wires.map((wire) => wire.tool("shared__pid")));
    expect(startsOf("shared")).toHaveLength(1);
    expect(answers.map(({ pid }) => pid)).toEqual(wires.map(() => startsOf("shared")[0].pid));
  });

  it("gets its own variables and the basics, not the daemon's secrets", async () => {
    const { env } = await daemon.tool("shared__env");
    expect(env).toMatchObject({ STARTS: join(scratch, "shared"), HOME: daemon.folder });
    expect(env).not.toHaveProperty("DEPLOY_TOKEN");
  });

  it("gets one client's calls in order, without holding up another's", async () => {
    const [first, second] = [await daemon.connect(), await daemon.connect()];
    const calls = [first.tool("ordered__hold", { tag: "a1" }), first.tool("ordered__pid", { tag: "a2" })];
    calls.push(first.tool("ordered__pid", { tag: "a3" }));
    const seen = async () => (await second.tool("ordered__seen")).seen.filter((tag) => tag !== "seen");
    await expect.poll(seen).toEqual(["a1"]);
    await second.tool("ordered__free");
    await Promise.all(calls);
    expect(await seen()).toEqual(["a1", "free", "a2", "a3"]);
  });

  it("is told of a cancellation, and never gets a call that was cancelled in line", async () => {
    const wire = await daemon.connect();
    const held = wire.request("tools/call", { name: "cancels__hold" }, { id: "held" });
    const queued = wire.request("tools/call", { name: "cancels__pid" }, { id: "queued" });
    const seen = async () => (await daemon.tool("cancels__seen")).seen.filter((tag) => tag !== "seen");
    await expect.poll(seen).toEqual(["hold"]);
    await wire.call("daemon/cancel", { requestId: "queued" });
    await wire.call("daemon/cancel", { requestId: "held" });
    expect([(await held).code, (await queued).code]).toEqual(["cancelled", "cancelled"]);
    await expect.poll(seen).toEqual(["hold", "cancelled hold"]);
  });

  it("has a call stopped at its own timeout", async () => {
    const slow = daemon.tool("brief__hold", {}, { timeoutMs: 120_000 });
    await expect(slow).rejects.toMatchObject({
      code: "timeout",
      message: expect.stringContaining("mcpServers.brief.timeoutMs"),
    });
    await expect.poll(async () => (await daemon.tool("brief__seen")).seen).toContain("cancelled hold");
    expect(startsOf("brief")).toHaveLength(1);
  });

  it("has its refusals passed on, and unknown tools refused", async () => {
    await expect(daemon.tool("shared__refuse")).rejects.toMatchObject({
      code: "invalid_params",
      message: expect.stringContaining("scheme is required"),
    });
    await expect(daemon.tool("shared__none")).rejects.toMatchObject({ code: "unknown_tool" });
    await expect(daemon.tool("nobody__pid")).rejects.toMatchObject({ code: "unknown_tool" });
  });

  it("is restarted after a crash, with nothing of it left, and the call is not repeated", async () => {
    const { pid: child } = await daemon.tool("crashes__breed");
    await expect(daemon.tool("crashes__crash")).rejects.toMatchObject({
      code: "outcome_unknown",
      message: expect.stringMatching(/exited with status 9.*out of memory/),
    });
    await expect.poll(() => startsOf("crashes")).toHaveLength(2);
    expect((await daemon.tool("crashes__seen")).seen).toEqual(["seen"]);
    expect(isRunning(child)).toBe(false);
  });

  it("is replaced when it stops answering", async () => {
    const { pid } = await daemon.tool("freezes__pid");
    await expect(daemon.tool("freezes__freeze", {}, { timeoutMs: 1000 })).rejects.toMatchObject({ code: "timeout" });
    await expect.poll(() => startsOf("freezes")).toHaveLength(2);
    expect((await daemon.tool("freezes__pid")).pid).not.toBe(pid);
    expect(isRunning(pid)).toBe(false);
  });

  it.each([
    ["floods__flood", "more than 33554432 bytes"],
    ["mutes__mute", "closed its output"],
  ])("is replaced after %s", async (tool, why) => {
    await expect(daemon.tool(tool)).rejects.toThrow(why);
    expect(await daemon.tool(tool.replace(/__.*/, "__pid"))).toHaveProperty("pid");
  });

  it("has its changes of list announced, and its unannounced tools found", async () => {
    await daemon.tool("grows__pid");
    const wire = await daemon.connect();
    await wire.call("daemon/subscribe", { topics: ["catalog"] });
    await daemon.tool("grows__grow", { name: "fresh" });
    await wire.until(({ method, params }) => method === "catalog" && params.changed === "tools");
    await daemon.tool("grows__grow", { name: "hushed", quietly: true });
    expect(await daemon.tool("grows__hushed")).toHaveProperty("pid");
    expect(await namesIn(daemon)).toEqual(expect.arrayContaining(["grows__fresh", "grows__hushed"]));
  });
});

describe("servers that do not start", () => {
  it("harm neither our tools nor another server's, and a late one is announced", async () => {
    const gate = join(scratch, "gate");
    const daemon = await mount({
      ...wayward("silent", { WAYWARD: "silent" }),
      ...wayward("late", { GATE: gate }),
      ...wayward("circles", { WAYWARD: "circles" }),
      ...wayward("off", {}, { disabled: true }),
      missing: { command: join(scratch, "not-there") },
    });
    const wire = await daemon.connect();
    await wire.call("daemon/subscribe", { topics: ["catalog"] });
    await daemon.tool("circles__pid");
    const names = await namesIn(daemon);
    expect(names).toContain("listDevices");
    // Every page once, though the cursors go round, and without the entry that has no schema.
    expect(names.filter((name) => name.includes("__"))).toHaveLength(12);
    await expect(daemon.tool("missing__x")).rejects.toMatchObject({
      code: "upstream_unavailable",
      message: expect.stringContaining("ENOENT"),
    });
    await expect(daemon.tool("off__pid")).rejects.toMatchObject({ code: "unknown_tool" });

    const before = wire.notifications.length;
    writeFileSync(gate, "");
    await expect.poll(() => wire.notifications.length).toBeGreaterThan(before);
    expect(await namesIn(daemon)).toContain("late__pid");

    await daemon.kill("SIGTERM");
    expect(["silent", "late", "circles"].flatMap(startsOf).filter(({ pid }) => isRunning(pid))).toEqual([]);
  });

  it("are given up on at the start timeout", async () => {
    const daemon = await mount(wayward("stuck", { WAYWARD: "silent" }, { startTimeoutMs: 300 }));
    await expect(daemon.tool("stuck__pid")).rejects.toMatchObject({
      code: "upstream_unavailable",
      message: expect.stringContaining("startTimeoutMs"),
    });
  });

  it("are retried ever more slowly, and their last words are reported", async () => {
    const daemon = await mount(wayward("dies", { WAYWARD: "dies" }));
    await expect(daemon.tool("dies__pid")).rejects.toThrow(/exited with status 3.*Xcode is not running/);
    await expect.poll(() => startsOf("dies").length).toBeGreaterThanOrEqual(4);
    const [, , third, fourth] = startsOf("dies");
    expect(fourth.at - third.at).toBeGreaterThanOrEqual(990);
  });
});

it("lists names that every client takes, and still answers to a tool's own", async () => {
  const mcpServers = { ...wayward("dot", { WAYWARD: "dotted" }), ...wayward("new", { WAYWARD: "modern" }) };
  const daemon = await startDaemon({ config: { mcpServers, tools: { disabled: ["dot__notes.write"] } } });
  onTestFinished(() => daemon.stop());
  await daemon.tool("dot__notes.read");
  const listed = (await namesIn(daemon)).filter((name) => name.startsWith("dot__notes"));
  expect(listed).toEqual(["dot__notes_read", expect.stringMatching(/^dot__notes_list_\w{6}$/), "dot__notes_list"]);
  for (const name of listed) await daemon.tool(name);
  expect((await daemon.tool("dot__seen")).seen).toEqual([
    "notes.read",
    "notes.read",
    "notes/list",
    "notes_list",
    "seen",
  ]);
  await expect(daemon.tool("dot__notes_write")).rejects.toThrow("tools.disabled");
  await expect(daemon.tool("new__pid")).rejects.toThrow("handset speaks MCP only up to revision 2025-11-25");
});

it("ends all that a server started at shutdown, even what ignores SIGTERM in a group of its own", async () => {
  const daemon = await mount(wayward("parent"));
  const { pid } = await daemon.tool("parent__breed", { detached: true });
  expect((await daemon.kill("SIGTERM")).exitCode).toBe(0);
  expect([pid, startsOf("parent")[0].pid].filter(isRunning)).toEqual([]);
});

it.each(["a__b", "a_", "a/b", ""])("refuses the server name %j, whose prefix would be ambiguous", (name) => {
  expect(config.safeParse({ mcpServers: { [name]: { command: "x" } } }).error.message).toContain("letters and digits");
});
