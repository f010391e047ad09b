import { cpSync, readdirSync, readFileSync } from "node:fs";
import { delimiter, dirname, join } from "node:path";
import { Client } from "@modelcontextprotocol/sdk/client/index.js";
import { StdioClientTransport } from "@modelcontextprotocol/sdk/client/stdio.js";
import { expect, it, onTestFinished } from "vitest";
import { parse } from "yaml";
import { findNeeded } from "../../scripts/needs.mjs";
import { startAndroidRig, writeApk } from "../rig/android/index.js";
import { runNats } from "../rig/farm/nats.js";
import { startIosRig } from "../rig/ios/index.js";
import { describeWith } from "../rig/needs.js";
import { root } from "../rig/paths.js";
import { sparePort } from "../rig/ports.js";
import { startPhoneRig } from "../rig/wda/phone.js";
import { blocksOf, follow, makeMachine } from "./runner.js";

const APP_ID = "dev.handset.sample";
const guide = (name: string) => `docs/guides/${name}.md`;

/** The sample app, for the simulators of an iOS rig. */
function buildApp(rig, path: string) {
  cpSync(rig.makeApp(APP_ID), path, { recursive: true });
  cpSync(join(root, "assets/sample-app.yaml"), join(path, "app.yaml"));
}

it("follows every guide", () => {
  const tests = readFileSync(new URL(import.meta.url), "utf8");
  const names = readdirSync(join(root, "docs/guides")).map((file) => file.replace(".md", ""));
  expect(names.filter((name) => !tests.includes(`guide("${name}")`))).toEqual([]);
});

it("writes a first test, and finds in its trace what the guide says is there", async () => {
  const machine = makeMachine();
  await follow(guide("first-test"), machine);
  const [trace] = readdirSync(join(machine.folder, "traces"));
  for (const words of ["Wrong email or password", "Sign-in failed"])
    expect(machine.read(`traces/${trace}`)).toContain(words);
  expect(await machine.paste("handset devices")).not.toContain("virtual-");
});

it("comes from Maestro", async () => {
  const machine = makeMachine();
  await follow(guide("from-maestro"), machine);
  expect(machine.read("report.xml")).toMatch(/tests="1" failures="0"/);
});

it("gives two coding agents a device each", async () => {
  const machine = makeMachine();
  // Each keeps the command that follows --, as the real one does.
  for (const agent of ["claude", "codex"])
    machine.write(`bin/${agent}`, `#!/bin/sh\nall="$*"; printf %s "\${all#* -- }" > ${agent}.command\n`, 0o755);
  let cursor;
  async function startAgent(name: string, [command, ...args]: string[]) {
    const client = new Client({ name, version: "1" });
    await client.connect(new StdioClientTransport({ command, args, env: machine.env, cwd: machine.folder }));
    onTestFinished(() => client.close());
    expect((await client.callTool({ name: "snapshot" })).content[0].text).toContain("Sign in");
  }
  await follow(guide("coding-agents"), machine, {
    standIns: { "/Users/you": machine.folder },
    special: {
      mcpServers(code) {
        cursor = JSON.parse(code).mcpServers.handset;
      },
      async "handset devices"(_, usual) {
        for (const agent of ["claude", "codex"]) await startAgent(agent, machine.read(`${agent}.command`).split(" "));
        return usual();
      },
    },
  });
  expect([cursor.command, ...cursor.args].join(" ")).toBe(machine.read("claude.command"));
  const { sessions } = JSON.parse(await machine.paste("handset sessions --json"));
  expect(sessions.map(({ assignedDevice }) => assignedDevice).sort()).toEqual(["virtual-1", "virtual-2"]);
});

describeWith(["idevice_id"], "on an iPhone", () => {
  it("pairs it and drives it", async () => {
    const rig = await startPhoneRig({ udid: "00008130-001A2B3C4D5E6F70", name: "My iPhone", paired: false });
    rig.phone.lockdownd.owner = "trusts";
    const machine = makeMachine({ ...rig, config: { ...rig.config, ios: {} } });
    await follow(guide("real-iphone"), machine, {
      special: {
        webDriverAgent(code) {
          const config = { ...JSON.parse(machine.read("home/config.json")), ...JSON.parse(code) };
          machine.write("home/config.json", JSON.stringify(config));
        },
      },
    });
    expect(rig.phone.lockdownd.pairRequests).toBeGreaterThan(0);
    expect(machine.has("phone.png")).toBe(true);
  });
});

/** Runs the handset lines of one of the workflow's jobs, each in a shell that keeps nothing, on an exported plan. */
async function runJob(name: string, machine) {
  const [{ code }] = blocksOf(guide("github-actions"));
  const workflow = parse(code.replace(/\$\{\{ secrets\.TEST_PASSWORD \}\}/, "handset"));
  const { steps } = workflow.jobs[name];
  const plan = readFileSync(join(root, "examples/plans/sign-in.yaml"), "utf8");
  machine.write("plans/sign-in.yaml", plan.replace("password: handset", "password: null"));
  machine.write(
    "plans/other.yaml",
    `name: Other\nplatform: ${name === "ios" ? "android" : "ios"}\nsteps: [{ tool: homeScreen }]`,
  );
  const variables = Object.entries(workflow.env).map((pair) => pair.join("="));
  const lines = steps.flatMap((step) => (step.run ?? step.with?.script ?? "").split("\n"));
  let printed;
  for (const line of lines.filter((each) => each.startsWith("handset ")))
    printed = await machine.paste(`${variables.join(" ")} ${line}`);
  expect(printed).toMatch(/1 passed, 1 skipped/);
  expect(machine.read(`${steps.at(-1).with.path}/junit.xml`)).toContain('failures="0"');
}

it("runs the iOS job of GitHub Actions, on a Mac whose simulator is shut down", async () => {
  const rig = await startIosRig({ devices: [{ state: "Shutdown" }] });
  const machine = makeMachine(rig);
  buildApp(rig, join(machine.folder, "build/Build/Products/Debug-iphonesimulator/Shop.app"));
  await runJob("ios", machine);
});

describeWith(["adb"], "on an emulator", () => {
  it("runs the Android job of GitHub Actions", async () => {
    const machine = makeMachine(await startAndroidRig());
    const built = "app/build/outputs/apk/debug/app-debug.apk";
    machine.write(built, "");
    writeApk(join(machine.folder, built), APP_ID);
    await runJob("android", machine);
  });

  it("comes from adb, with each command of the table", async () => {
    const page = guide("from-adb");
    const machine = makeMachine(await startAndroidRig());
    writeApk(join(machine.folder, "app-debug.apk"), APP_ID);
    const table = [...readFileSync(join(root, page), "utf8").matchAll(/\| `(handset .*)` \|$/gm)].map(
      ([, line]) => line,
    );
    await follow(page, machine, {
      special: {
        async "handset shell"(_, usual) {
          expect(await machine.paste(table.join("\n"))).toContain("Sign-in failed");
          return usual();
        },
      },
    });
  });
});

describeWith(["nats-server"], "on three machines", () => {
  it("sets up a farm, and uses the Mac's simulator", async () => {
    const rig = await startIosRig();
    const hub = makeMachine({ env: { PATH: `${dirname(findNeeded("nats-server"))}${delimiter}${process.env.PATH}` } });
    const [mac, own] = [makeMachine(rig), makeMachine()];
    buildApp(rig, join(own.folder, "Sample.app"));
    const copyKeys = (name: string, to) =>
      cpSync(join(hub.folder, "handset-farm/members", name), join(to.folder, name), { recursive: true });
    await follow(guide("farm"), own, {
      standIns: { "hub.example.com": `127.0.0.1:${await sparePort()} --tls` },
      special: {
        "farm init": (_, usual) => usual(hub),
        async "nats-server -c"(code) {
          const [, folder, config] = /^cd (\S+) && nats-server -c (\S+)$/m.exec(code);
          const server = await runNats(config, join(hub.folder, folder));
          onTestFinished(() => server.kill());
          copyKeys("mac-1", mac);
          copyKeys("ada", own);
        },
        "join mac-1": (_, usual) => usual(mac),
        "farm add": (_, usual) => usual(hub),
      },
    });
    expect(own.has("farm.png")).toBe(true);
    const job = makeMachine();
    copyKeys("ci", job);
    expect(await job.paste("handset farm join ci; handset daemon restart; handset devices")).toContain("mac-1/");
  });
});
