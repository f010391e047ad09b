import { chmodSync, mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { spawn as spawnOnTerminal } from "node-pty";
import { afterAll, beforeAll, expect, it, onTestFinished } from "vitest";
import { HandsetClient } from "../../../../client/library/client.js";
import { binPath } from "../../../../host/installation/package.js";
import { SUBJECTS } from "../../../../protocol/farm-subjects.js";
import { connectBare } from "../../../rig/farm/bare-user.js";
import { startFarm } from "../../../rig/farm/index.js";
import { describeWith } from "../../../rig/needs.js";

describeWith(["nats-server"], "a machine with no device, in a farm", () => {
  let farm;
  beforeAll(async () => {
    const worker = (graceSeconds) => ({ virtual: 1, farm: { graceSeconds } });
    const workers = { "mac-1": worker(60), "mac-2": worker(8), old: { late: true } };
    farm = await startFarm({ workers, users: { ada: {} } });
    chmodSync(farm.nats.nkeyOf("ada"), 0o600);
  });
  afterAll(() => farm?.stop());

  async function handset(...words: string[]) {
    const { exitCode, stdout, stderr } = await farm.ada.cli(words);
    expect(exitCode, `${words.join(" ")}: ${stdout}${stderr}`).toBe(0);
    return stdout;
  }
  const findings = async (daemon = farm.ada) =>
    JSON.parse((await daemon.cli(["doctor", "--json"])).stdout).findings.filter(({ check }) =>
      /^(farm|worker|device)/.test(check),
    );

  it("lists each device's worker and user, and takes a device by its id", async () => {
    const session = await handset("acquire", "--device", "mac-2/virtual-1", "--owner", "nightly");
    const devices = await handset("devices");
    expect(devices).toMatch(/ WORKER .* HOLDER +USER/);
    expect(devices).toMatch(/^mac-2\/virtual-1 .* mac-2 .* nightly +ada/m);
    expect(await handset("sessions")).toMatch(/ mac-2\/virtual-1 .* nightly +ada /);
    expect(await handset("farm", "status")).toMatch(/^This machine is the user ada.*^mac-2 +online .* 0 of 1 free/ms);
    await handset("release", session);
    expect(await findings()).toMatchObject(
      ["farm", "worker mac-1", "worker mac-2"].map((check) => ({ check, status: "ok" })),
    );
  });

  it("runs a folder of plans and flows on the workers' devices", async () => {
    const folder = join(farm.ada.folder, "tests");
    mkdirSync(folder);
    const launch = "  - { tool: launchApp, appId: dev.handset.sample }";
    writeFileSync(join(folder, "plan.yaml"), `name: A plan\nsteps:\n${launch}\n  - { tool: waitFor, text: Sign in }\n`);
    const steps = ["launchApp", "assertVisible: Sign in", "takeScreenshot: shot"].map((step) => `- ${step}\n`);
    writeFileSync(join(folder, "flow.yaml"), `appId: dev.handset.sample\n---\n${steps.join("")}`);
    const { plans } = JSON.parse(await handset("run", "tests", "--json"));
    expect(plans.map(({ status }) => status)).toEqual(["passed", "passed"]);
    expect(JSON.stringify(plans)).toMatch(/mac-\d\/virtual-1/);
  });

  it("serves an agent and the library", async () => {
    const { env, folder: cwd, socketPath } = farm.ada;
    const agent = new Client({ name: "test-agent", version: "1" });
    await agent.connect(new StdioClientTransport({ command: process.execPath, args: [binPath(), "mcp"], env, cwd }));
    onTestFinished(() => agent.close());
    expect((await agent.callTool({ name: "snapshot", arguments: {} })).content[0].text).toContain("screen ");
    const { content } = await agent.callTool({ name: "screenshot", arguments: {} });
    expect(content.map(({ type }) => type)).toContain("image");

    const client = new HandsetClient({ socketPath });
    onTestFinished(() => client.close());
    await client.withLease({}, async (lease) => {
      expect(await lease.tool("describeDevice")).toMatchObject({ deviceId: lease.deviceId });
      const { sessions } = await client.request("daemon/listSessions");
      expect(sessions.map(({ assignedDevice }) => assignedDevice)).toEqual(["mac-1/virtual-1", "mac-2/virtual-1"]);
    });
    await agent.close();
    await expect.poll(async () => (await client.request("daemon/listSessions")).sessions).toEqual([]);
  });

  it("shows a transfer's progress on a terminal", async () => {
    const { env, folder: cwd } = farm.ada;
    writeFileSync(join(cwd, "clip.bin"), Buffer.alloc(1_000_000, 7));
    const words = ["files", "push", "dev.handset.sample", "clip.bin", "--device", "mac-1/virtual-1"];
    const terminal = spawnOnTerminal(process.execPath, [binPath(), ...words], { env, cwd });
    let shown = "";
    terminal.onData((text) => (shown += text));
    const { exitCode } = await new Promise((resolve) => terminal.onExit(resolve));
    expect(shown).toMatch(/\] \d+% Sending clip\.bin to mac-1/);
    expect(exitCode, shown).toBe(0);
  });

  it("says that a changed config.json needs a restart", async () => {
    const path = join(farm.ada.home, "config.json");
    const text = readFileSync(path, "utf8");
    onTestFinished(() => writeFileSync(path, text));
    writeFileSync(path, text.replace('"user":"ada"', '"user":"bob"'));
    expect(await findings()).toMatchObject([{ status: "error", fix: "handset daemon restart" }]);
  });

  it("names a worker that is away, a second of one name, and one of another version", async () => {
    await farm["mac-2"].kill();
    const second = await farm.join("mac-1");
    const { connection } = await connectBare(farm.nats, "old");
    onTestFinished(() => connection.close());
    const old = { protocol: 0, version: "0.0.1", machine: "attic", boot: "b", instance: "i", state: "serving" };
    connection.publish(SUBJECTS.announcement("old"), JSON.stringify({ ...old, ageMs: 1, graceMs: 300_000 }));
    const states = async () => (await farm.ada.call("farm/status")).workers.map(({ state }) => state);
    await expect.poll(states).toEqual(["online", "refused", "away", "incompatible"]);

    const problems = [/already named mac-1/, /mac-2 has been silent/, /old runs handset 0\.0\.1.*Upgrade the worker/];
    const { exitCode, stdout } = await farm.ada.cli(["farm", "status", "--json"]);
    expect([exitCode, JSON.parse(stdout).problems]).toEqual([1, problems.map((each) => expect.stringMatching(each))]);
    expect((await findings()).filter(({ status }) => status !== "ok")).toMatchObject(
      problems.map((each) => ({ status: "warning", message: expect.stringMatching(each) })),
    );
    expect(await findings(second)).toContainEqual(
      expect.objectContaining({ check: "farm", status: "error", message: expect.stringMatching(problems[0]) }),
    );
  });

  it("says once that there is no server", async () => {
    await farm.nats.servers[0].kill();
    await expect.poll(async () => (await farm.ada.call("farm/status")).problem).toContain("No NATS server");
    expect(await findings()).toMatchObject([
      { check: "farm", status: "error", message: expect.stringContaining("Check that nats-server runs there") },
    ]);
  });
});
