import { cpSync, readFileSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { execa } from "execa";
import { afterAll, beforeAll, expect, onTestFinished, test } from "vitest";
import { connect } from "../../../client/library/index.js";
import { binPath, packagePath, packageVersion } from "../../../host/installation/package.js";
import { findPlaces } from "../../../host/places.js";
import { planOf } from "../../daemon/plans/rig.js";
import { ownDaemon, startDaemon } from "../../rig/daemon.js";
import { makeScratch } from "../../rig/paths.js";
import { scriptedDaemon, toolResult } from "./scripted-daemon.js";

const NOTICE = new RegExp(`^handset: .*0\\.0\\.9.*${packageVersion()}.*\`handset daemon restart\`[^\\n]*$`);

let copy;
let daemon;
// This build, under an earlier version and without `exact` in its list of tools.
beforeAll(async () => {
  copy = makeScratch();
  cpSync(packagePath("dist"), join(copy, "dist"), { recursive: true });
  symlinkSync(packagePath("node_modules"), join(copy, "node_modules"));
  writeFileSync(join(copy, "package.json"), JSON.stringify({ type: "module", version: "0.0.9" }));
  const catalog = join(copy, "dist/catalog.json");
  const tools = JSON.parse(readFileSync(catalog, "utf8"), (key, value) => (key === "exact" ? undefined : value));
  writeFileSync(catalog, JSON.stringify(tools));
  daemon = await startDaemon({ virtual: 1, bin: join(copy, "dist/handset.cjs") });
});
afterAll(async () => {
  await daemon?.stop();
  rmSync(copy, { recursive: true, force: true });
});

const inputs = async () => (await daemon.call("virtual/received", { deviceId: "virtual-1", clear: true })).inputs;
const cli = (...args: string[]) =>
  execa(process.execPath, [binPath(), ...args], { env: daemon.env, extendEnv: false, reject: false });

test.each([
  ["tap", "Sign in"],
  ["daemon", "status"],
  ["daemon", "start"],
])("handset %s %s works, and says so once", async (...args) => {
  expect(await cli(...args)).toMatchObject({ exitCode: 0, stderr: expect.stringMatching(NOTICE) });
});

test("the CLI and the MCP server refuse an argument that it lacks", async () => {
  await inputs();
  const { exitCode, stderr } = await cli("tap", "Sign", "--exact");
  expect([exitCode > 0, stderr]).toEqual([true, expect.stringMatching(/lacks .*exact/)]);
  const agent = new Client({ name: "test-agent", version: "1" });
  await agent.connect(
    new StdioClientTransport({
      command: process.execPath,
      args: [binPath(), "mcp"],
      env: daemon.env,
      stderr: "ignore",
    }),
  );
  onTestFinished(() => agent.close());
  const result = await agent.callTool({ name: "tapOn", arguments: { text: "Sign", exact: true } });
  expect(result).toMatchObject({
    isError: true,
    content: [{ text: expect.stringContaining("handset daemon restart") }],
  });
  await agent.callTool({ name: "releaseDevice" });
  expect(await inputs()).toEqual([]);
});

test("the library refuses one at any depth and in a plan, also without a PID file", async () => {
  rmSync(findPlaces(daemon.env).pidFile);
  const lines = [];
  const client = await connect({ env: daemon.env, warn: (line) => lines.push(line) });
  onTestFinished(() => client.close());
  const lacking = (what: string) => ({ code: "invalid_params", message: expect.stringContaining(what) });
  const field = { text: "Email", exact: true };
  await expect(client.tool("inputText", { text: "a", field })).rejects.toMatchObject(lacking("field.exact"));
  const planContent = planOf([{ tool: "inputText", text: "a", field }]);
  await expect(client.tool("executePlan", { planContent })).rejects.toMatchObject(lacking("plan's argument exact"));
  await expect(client.call("daemon/acquireSession", { sessionUuid: "me" })).rejects.toMatchObject(
    lacking("sessionUuid"),
  );
  expect([await inputs(), lines]).toEqual([[], [expect.stringContaining("0.0.9")]]);
  expect(await client.tool("inputText", { text: "a", field: { text: "Email" } })).toMatchObject({ success: true });
});

test("a plan is refused when its dry run says that an argument which aims a step would be ignored", async () => {
  const run = async (key: string) => {
    const warnings = [`plan:3:24: steps[0].${key}: ignored: inputText has no such argument.`];
    const answers = {
      "daemon/info": { version: "0.0.9" },
      "tools/list": { tools: [] },
      "tools/call": toolResult({ warnings }),
    };
    const { env, requests } = await scriptedDaemon(({ method }, peer) => peer.answer(answers[method]));
    rmSync(findPlaces(env).pidFile);
    const client = await connect({ env, warn() {} });
    const { code } = await client.tool("executePlan", { planContent: "" }).catch((error) => error);
    await client.close();
    return { code, runs: requests.filter(({ params }) => params.name && !params.arguments.dryRun).length };
  };
  expect(await run("elementId")).toEqual({ code: "invalid_params", runs: 0 });
  expect(await run("reason")).toEqual({ code: undefined, runs: 1 });
});

test("a daemon of the same version is asked nothing more", async () => {
  const current = await ownDaemon({ virtual: 1 });
  expect(await current.cli(["tap", "5", "600"])).toMatchObject({ exitCode: 0, stderr: "" });
  const { calls } = await current.call("daemon/metrics");
  expect(Object.keys(calls).filter((name) => ["daemon/info", "tools/list", "tapAt"].includes(name))).toEqual(["tapAt"]);
});
