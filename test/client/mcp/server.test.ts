import { readFileSync } from "node:fs";
import { join } from "node:path";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { ToolListChangedNotificationSchema } from "@modelcontextprotocol/sdk/types.js";
import { afterAll, beforeAll, beforeEach, describe, expect, it, onTestFinished } from "vitest";
import { binPath } from "../../../host/installation/package.js";
import { TOOL_GROUPS } from "../../../protocol/define.js";
import { tools as declared } from "../../../protocol/index.js";
import { startDaemon } from "../../rig/daemon.js";
import { binOf } from "../../rig/paths.js";
import { scriptedDaemon, toolResult } from "../library/scripted-daemon.js";

let daemon;
beforeAll(async () => {
  daemon = await startDaemon({ virtual: 2 });
});
afterAll(() => daemon.stop());

const sessions = async () => (await daemon.call("daemon/listSessions")).sessions;
const waiting = async () => (await daemon.call("daemon/listSessions")).waiting;
const held = async () => (await sessions()).map(({ assignedDevice }) => assignedDevice).sort();

// Each test's agents have left by now, so this also checks that they gave their devices back.
beforeEach(async () => {
  await expect.poll(sessions).toEqual([]);
});

async function startAgent(flags: string[] = [], { env, folder } = daemon) {
  const transport = new StdioClientTransport({
    command: process.execPath,
    args: [binPath(), "mcp", ...flags],
    env,
    cwd: folder,
  });
  const client = new Client({ name: "test-agent", version: "1" });
  await client.connect(transport);
  onTestFinished(() => client.close());
  const call = async (name: string, args = {}, options = {}) =>
    JSON.parse((await client.callTool({ name, arguments: args }, undefined, options)).content[0].text);
  return { client, call, pid: transport.pid };
}

describe("the listing", () => {
  it("has at most 20 annotated tools in at most 10 kB, and leases nothing", async () => {
    const listing = await (await startAgent()).client.listTools();
    expect(listing.tools.length).toBeLessThanOrEqual(20);
    expect(Buffer.byteLength(JSON.stringify(listing))).toBeLessThanOrEqual(10_000);
    const hints = Object.fromEntries(listing.tools.map(({ name, annotations }) => [name, annotations]));
    expect(hints).toMatchObject({
      snapshot: { readOnlyHint: true },
      tapOn: { readOnlyHint: false, destructiveHint: false },
    });
    expect(JSON.stringify(listing)).not.toContain("sessionUuid");
    expect(await sessions()).toEqual([]);
  });

  it("has every tool with --tools all", async () => {
    const { tools } = await (await startAgent(["--tools", "all"])).client.listTools();
    expect(tools.map(({ name }) => name)).toEqual(expect.arrayContaining(Object.keys(declared)));
    expect(tools.find(({ name }) => name === "uninstallApp").annotations.destructiveHint).toBe(true);
    expect(JSON.stringify(tools)).not.toMatch(/"format":"|contentEncoding/);
  });

  it("has every tool in one of the named groups", async () => {
    const { tools } = await (await startAgent(["--tools", TOOL_GROUPS.join()])).client.listTools();
    expect(tools.map(({ name }) => name)).toEqual(expect.arrayContaining(Object.keys(declared)));
  });

  it("has the groups and tools that were named, and refuses the others", async () => {
    const { client, call } = await startAgent(["--tools", "screen,shake"]);
    const names = (await client.listTools()).tools.map(({ name }) => name);
    expect(names).toEqual(expect.arrayContaining(["observe", "shake"]));
    expect(names).not.toContain("tapOn");
    await expect(call("tapOn", { text: "Sign in" })).rejects.toThrow("--tools screen,shake,tapOn");
  });
});

describe("an agent's device", () => {
  it("is its own, however many first calls it makes at once", async () => {
    const agents = await Promise.all([startAgent(), startAgent()]);
    const answers = await Promise.all(
      agents.flatMap(({ call }) => [call("snapshot"), call("snapshot"), call("listApps")]),
    );
    expect(answers.filter(({ success }) => !success)).toEqual([]);
    expect(await held()).toEqual(["virtual-1", "virtual-2"]);
    expect((await sessions())[0].owner).toContain("test-agent");
    await agents[0].client.close();
    expect(await held()).toHaveLength(1);
  });

  it("is waited for when all are taken, until the agent cancels or its wait ends", async () => {
    const [first, second, hasty] = await Promise.all(
      [[], [], ["--wait", "100ms"]].map((more) => startAgent(["--platform", "ios", ...more])),
    );
    await first.call("snapshot");
    expect(await hasty.call("snapshot")).toMatchObject({ success: false, code: "timeout" });

    const stop = new AbortController();
    const cancelled = second.call("snapshot", {}, { signal: stop.signal });
    await expect.poll(waiting).toHaveLength(1);
    stop.abort();
    await expect(cancelled).rejects.toThrow();
    await expect.poll(waiting).toEqual([]);

    const served = second.call("snapshot");
    await expect.poll(waiting).toHaveLength(1);
    await first.call("releaseDevice");
    expect(await served).toMatchObject({ success: true });
  });

  it("can be exchanged, and is kept when it already fits or the request is mistaken", async () => {
    const { call } = await startAgent();
    await call("useDevice", { platform: "android" });
    expect(await call("useDevice", { platform: "ios" })).toMatchObject({ deviceId: "virtual-2" });
    const [{ sessionId }] = await sessions();
    expect(await call("useDevice", { deviceId: "virtual-2" })).toMatchObject({ success: true });
    for (const mistake of [{ deviceId: "nope" }, { platform: "tizen" }, { os: "18" }]) {
      expect(await call("useDevice", mistake)).toMatchObject({ success: false });
    }
    expect(await sessions()).toMatchObject([{ sessionId }]);
  });

  it("is never replaced without the agent being told", async () => {
    const { call } = await startAgent();
    await call("snapshot");
    await daemon.call("daemon/releaseSession", { sessionId: (await sessions())[0].sessionId });
    expect(await call("tapAt", { x: 5, y: 5 })).toMatchObject({
      success: false,
      error: expect.stringContaining("begin with snapshot"),
    });
    expect(await call("snapshot")).toMatchObject({ success: true });
  });

  it("is given back after --idle", async () => {
    const { call } = await startAgent(["--idle", "200ms"]);
    await call("snapshot");
    await expect.poll(sessions).toEqual([]);
    expect(await call("snapshot")).toMatchObject({ code: "session_ended" });
  });

  it("stays leased when it was borrowed with --session", async () => {
    await daemon.call("daemon/acquireSession", { sessionId: "shared", platform: "ios" });
    const { client, call } = await startAgent(["--session", "shared"]);
    expect(await call("screenshot")).toMatchObject({ screenSize: { width: 402 } });
    await client.close();
    expect(await daemon.call("daemon/releaseSession", { sessionId: "shared" })).toMatchObject({
      alreadyReleased: false,
    });
  });

  it("is its own, whatever HANDSET_SESSION the agents inherited", async () => {
    const shell = { env: { ...daemon.env, HANDSET_SESSION: "inherited" }, folder: daemon.folder };
    for (const { call } of [await startAgent([], shell), await startAgent([], shell)]) await call("snapshot");
    expect(await held()).toEqual(["virtual-1", "virtual-2"]);
    expect((await sessions()).map(({ sessionId }) => sessionId)).not.toContain("inherited");
  });

  it("tells why the app crashed, and how to get a tool that the advice names", async () => {
    const { call } = await startAgent();
    await call("openLink", { url: "handset-sample://trouble" });
    await call("tapOn", { text: "Crash" });
    const { code, error, trouble } = await call("tapOn", { text: "readLogs" });
    expect([code, trouble.reason]).toEqual(["app_crashed", "The Crash button was tapped"]);
    expect(error).toMatch(/listCrashes is not among your tools.*--tools default,listCrashes\.$/);
    expect(error).not.toContain("readLogs is not");
    await call("launchApp", { appId: "dev.handset.sample", clearAppData: true });
  });

  it("takes arguments as agents write them, and passes warnings on", async () => {
    const { call } = await startAgent();
    expect(await call("useDevice", { platform: "iOS", name: null })).toMatchObject({ deviceId: "virtual-2" });
    expect(await call("inputText", { text: "a", field: "Email", clear: true, imeAction: null })).toMatchObject({
      value: "a",
    });
    expect((await call("waitFor", { text: "Welcome" })).warnings).toEqual([expect.stringContaining("Welcome back")]);
  });

  it("is never left for another session or device without the agent's knowledge", async () => {
    const { call } = await startAgent(["--device", "virtual-1"]);
    await call("snapshot");
    expect(await call("tapAt", { x: 1, y: 1, sessionUuid: "other" })).toMatchObject({ code: "invalid_params" });
    expect(await call("snapshot", { deviceId: "virtual-2" })).toMatchObject({
      code: "session_conflict",
      error: expect.stringContaining("useDevice"),
    });
  });

  it("is kept across a restart of the daemon, which the agent hears of as a changed list", async () => {
    const { client, call } = await startAgent();
    const changed = new Promise((resolve) => client.setNotificationHandler(ToolListChangedNotificationSchema, resolve));
    await client.listTools();
    await call("snapshot");
    const [{ sessionId, assignedDevice }] = await sessions();
    await daemon.restart("SIGKILL");
    expect(await call("snapshot")).toMatchObject({ success: true });
    expect(await sessions()).toMatchObject([{ sessionId, assignedDevice }]);
    await changed;
  });

  it("is freed on SIGTERM, and runs out within 30 s of SIGKILL", async () => {
    const [stopped, killed] = await Promise.all([
      startAgent(["--platform", "ios"]),
      startAgent(["--platform", "android"]),
    ]);
    await Promise.all([stopped.call("snapshot"), killed.call("snapshot")]);
    process.kill(killed.pid, "SIGKILL");
    process.kill(stopped.pid, "SIGTERM");
    await expect.poll(held).toEqual(["virtual-1"]);
    const [{ sessionId, remainingMs }] = await sessions();
    expect(remainingMs).toBeLessThan(30_000);
    await daemon.call("daemon/releaseSession", { sessionId });
  });
});

it("passes a mounted server's tools on, and the news that they changed", async () => {
  const mounting = await startDaemon({
    config: { mcpServers: { x: { command: process.execPath, args: [binOf("wayward-server")] } } },
  });
  onTestFinished(() => mounting.stop());
  const { client } = await startAgent([], mounting);
  const names = async () => (await client.listTools()).tools.map(({ name }) => name);
  await expect.poll(names).toContain("x__grow");
  const changed = new Promise((resolve) => client.setNotificationHandler(ToolListChangedNotificationSchema, resolve));
  await client.callTool({ name: "x__grow", arguments: { name: "fresh" } });
  await changed;
  await expect.poll(names).toContain("x__fresh");
});

describe("a call", () => {
  it("brings pictures, failures and files back", async () => {
    const { client, call } = await startAgent();
    expect((await client.callTool({ name: "screenshot" })).content[1]).toMatchObject({ type: "image" });
    expect(await client.callTool({ name: "tapAt", arguments: { x: "left" } })).toMatchObject({ isError: true });
    expect(await call("launchApp", { appId: "no.such.app" })).toMatchObject({ code: "app_not_found" });
    await call("screenshot", { path: "shot.png" });
    expect(readFileSync(join(daemon.folder, "shot.png"), "latin1").slice(1, 4)).toBe("PNG");
  });

  it("is refused when it has an argument that the tool would drop", async () => {
    const { call } = await startAgent();
    expect(await call("inputText", { text: "secret", submit: true })).toMatchObject({
      code: "invalid_params",
      error: "inputText has no argument submit. It takes text, field, clear, imeAction, report.",
    });
    expect(await call("keyboard", { action: "detect", keepScreenAwake: true })).toMatchObject({ success: true });
  });

  it("is stopped on the device when it is cancelled", async () => {
    const { client, call } = await startAgent(["--device", "virtual-1"]);
    await daemon.call("virtual/received", { deviceId: "virtual-1", clear: true });
    await daemon.call("virtual/inject", { deviceId: "virtual-1", fault: { type: "hang", operation: "tap" } });
    onTestFinished(() => daemon.call("virtual/restore", { deviceId: "virtual-1" }));
    const stop = new AbortController();
    const tap = client.callTool({ name: "tapAt", arguments: { x: 5, y: 5 } }, undefined, { signal: stop.signal });
    await expect
      .poll(async () => (await daemon.call("virtual/received", { deviceId: "virtual-1" })).operations.tap)
      .toBe(1);
    stop.abort();
    await expect(tap).rejects.toThrow();
    // The hung tap would hold the device's queue until its 30 s deadline.
    expect(await call("snapshot", {}, { timeout: 25_000 })).toMatchObject({ success: true });
  });

  it("passes progress on, with a number that only grows", async () => {
    const reports = [{ message: "Packing" }, { done: 5, total: 10 }, { message: "Verifying", done: 1, total: 3 }];
    let finish;
    const scripted = await scriptedDaemon(({ id, method }, { answer, notify }) => {
      if (method !== "tools/call") return answer({});
      for (const report of reports) notify("progress", { requestId: id, ...report });
      finish = () => answer(toolResult({}));
    });
    const heard = [];
    const onprogress = (report) => heard.push(report) === reports.length && finish();
    await (await startAgent(["--session", "s"], scripted)).call("installApp", { path: "a.apk" }, { onprogress });
    expect(heard).toMatchObject([{ message: "Packing" }, { progress: 5, total: 10 }, { message: "Verifying" }]);
    expect(heard[2].progress).toBeGreaterThan(5);
  });

  it("is repeated after a lost connection only when it reads", async () => {
    const scripted = await scriptedDaemon(({ params }, { answer, socket }) =>
      scripted.requests.length === 2 ? answer(toolResult({ name: params.name })) : socket.destroy(),
    );
    const { call } = await startAgent(["--session", "s"], scripted);
    expect(await call("snapshot")).toMatchObject({ success: true });
    expect(await call("tapAt", { x: 1, y: 1 })).toMatchObject({ code: "connection_lost" });
    expect(scripted.requests.map(({ params }) => params.name)).toEqual(["snapshot", "snapshot", "tapAt"]);
  });
});
