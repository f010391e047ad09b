import { X509Certificate } from "node:crypto";
import { existsSync, mkdirSync, readdirSync, readFileSync, statSync, symlinkSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { execa } from "execa";
import { afterAll, describe, expect, it, onTestFinished } from "vitest";
import { makeCertificates } from "../../../../client/cli/farm/certificates.js";
import { binPath } from "../../../../host/installation/package.js";
import { findNeeded } from "../../../../scripts/needs.mjs";
import { describeWith } from "../../../rig/needs.js";
import { untilSaid } from "../../../rig/output.js";
import { sparePort } from "../../../rig/ports.js";
import { makeSandbox } from "../../../rig/sandbox.js";

function ownSandbox(options?) {
  const sandbox = makeSandbox(options);
  onTestFinished(() => sandbox.remove());
  return sandbox;
}

function filesIn(folder: string) {
  const paths = readdirSync(folder, { recursive: true }).filter((path) => statSync(join(folder, path)).isFile());
  return Object.fromEntries(paths.map((path) => [path, readFileSync(join(folder, path), "utf8")]));
}

describeWith(["nats-server"], "the lines that farm init prints", () => {
  /** Runs printed lines in a shell, each member on a machine of its own. */
  function makeMachines() {
    const admin = makeSandbox();
    mkdirSync(join(admin.folder, "bin"));
    symlinkSync(binPath(), join(admin.folder, "bin/handset"));
    const PATH = [join(admin.folder, "bin"), dirname(findNeeded("nats-server")), process.env.PATH].join(":");
    const machines = {};
    const servers = [];
    const on = (name) => (machines[name] ??= makeSandbox());
    const shell = (line, { env }, more = {}) =>
      execa("/bin/sh", ["-c", line], {
        cwd: admin.folder,
        env: { ...env, PATH },
        extendEnv: false,
        reject: false,
        ...more,
      });
    onTestFinished(async () => {
      await Promise.all(Object.values(machines).map((machine) => machine.cli(["daemon", "stop"])));
      for (const server of servers) process.kill(-server.pid, "SIGKILL");
      await Promise.all(servers);
      for (const sandbox of [admin, ...Object.values(machines)]) sandbox.remove();
    });
    async function follow(words: string[], change = (line) => line) {
      const printed = await admin.cli(["farm", ...words]);
      expect(printed).toMatchObject({ exitCode: 0, stderr: "" });
      for (const [, name, lines] of `${printed.stdout}\n`.matchAll(/^On (\S+), .*:\n((?: {2}.*\n)+)/gm)) {
        for (const line of lines.trim().split(/\n */)) {
          if (line.includes("nats-server -c")) {
            const server = shell(line, admin, { detached: true });
            servers.push(server);
            await untilSaid(server, "stderr", "Server is ready");
            continue;
          }
          // A worker here has no device of its own.
          const typed = name === "mac-1" ? line.replace("daemon restart", "$& --virtual 1") : change(line);
          const { exitCode, stdout, stderr } = await shell(typed, line.startsWith("handset") ? on(name) : admin);
          expect(exitCode, `${line}\n${stdout}\n${stderr}`).toBe(0);
        }
      }
    }
    return { admin, on, follow };
  }
  const statusOf = async (machine) => JSON.parse((await machine.cli(["farm", "status", "--json"])).stdout);
  const reads = (machine) =>
    expect
      .poll(async () => (await machine.cli(["snapshot", "--device", "mac-1/virtual-1"])).stdout)
      .toContain("screen");

  it("end in a working farm, to which members are added and from which they are removed", async () => {
    const { admin, on, follow } = makeMachines();
    const folder = ["--folder", "our farm's files"];
    await follow([
      "init",
      ...folder,
      "--server",
      `localhost:${await sparePort()}`,
      "--tls",
      "--worker",
      "mac-1",
      "--user",
      "ada",
    ]);
    await reads(on("ada"));

    const farm = join(admin.folder, folder[1]);
    const before = filesIn(farm);
    await follow(["add", ...folder, "--user", "bob"]);
    await reads(on("bob"));
    await follow(["remove", "ada", ...folder]);
    await expect.poll(async () => (await statusOf(on("ada"))).problem).toContain("does not accept");
    await reads(on("bob"));

    const after = filesIn(farm);
    const changed = Object.keys(before).filter((path) => after[path] !== before[path] && !path.includes("/ada/"));
    expect(changed).toEqual(["server/members.conf"]);
    expect(Object.values(after)).toContain(before["members/ada/ada.nk"]);
    const made = Object.keys(after).filter((path) => !path.endsWith(".pid"));
    expect(new Set(made.map((path) => statSync(join(farm, path)).mode & 0o777))).toEqual(new Set([0o600]));
  });

  it("start a cluster with the user's own certificate, which is also reached by WebSocket", async () => {
    const { admin, on, follow } = makeMachines();
    for (const [name, pem] of Object.entries(await makeCertificates(["127.0.0.1"]))) {
      writeFileSync(join(admin.folder, name), pem);
    }
    const port = await sparePort(1, 2, 3, 2000, 2001);
    const servers = ["--server", `127.0.0.1:${port},127.0.0.1:${port + 1}`, "--websocket", String(port + 2)];
    const own = ["--cert", "cert", "--key", "key", "--ca", "ca"];
    await follow(["init", ...servers, ...own, "--worker", "mac-1", "--user", "ada"], (line) =>
      line.replace(/members\/ada$/, "$&/websocket.json"),
    );
    expect((await statusOf(on("ada"))).connectedTo).toMatch(/^wss:/);

    // On different servers, so that only the cluster joins them.
    for (const [index, name] of ["mac-1", "ada"].entries()) {
      const path = join(on(name).home, "config.json");
      const config = JSON.parse(readFileSync(path, "utf8"));
      config.farm.servers = [config.farm.servers[index]];
      writeFileSync(path, JSON.stringify(config));
      await on(name).cli(["daemon", "restart", "--virtual", "1"]);
    }
    await reads(on("ada"));
    const { stdout } = await on("ada").cli(["screenshot", "far.png", "--device", "mac-1/virtual-1"]);
    expect(readFileSync(join(on("ada").folder, "far.png"), "latin1"), stdout).toMatch(/^.PNG/);
  });

  it("give a server beyond loopback TLS, in a config that nats-server accepts", async () => {
    const sandbox = ownSandbox();
    await sandbox.cli([
      "farm",
      "init",
      "--server",
      "Hub.example.com",
      "--alias",
      "192.0.2.1,2001:db8::1",
      "--user",
      "ada",
    ]);
    const farm = join(sandbox.folder, "handset-farm");
    // -t only reads the file.
    await execa(findNeeded("nats-server"), ["-t", "-c", "nats-server.conf"], { cwd: join(farm, "server") });
    const files = filesIn(farm);
    expect(new X509Certificate(files["server/server.pem"]).subjectAltName).toBe(
      "DNS:hub.example.com, IP Address:192.0.2.1, IP Address:2001:DB8:0:0:0:0:0:1",
    );
    expect(JSON.parse(files["members/ada/config.json"])).toEqual({
      farm: { servers: ["tls://hub.example.com:4222"], user: "ada", nkey: "ada.nk", tls: { ca: "ca.pem" } },
    });
  });
});

describe("a farm's files", () => {
  const sandbox = makeSandbox();
  afterAll(() => sandbox.remove());
  const farm = (...words) => sandbox.cli(["farm", ...words]);
  const refusal = (words) => ({ exitCode: 2, stderr: expect.stringContaining(words) });

  it.each([
    [[], "Name the members"],
    [["--user", "../Ada"], "must be up to 32 small letters"],
    [["--user", "ada", "--server", 'hub"\nno_auth'], "is not a host"],
    [["--user", "ada", "--server", "0.0.0.0"], "by which members reach"],
    [["--user", "ada", "--server", "localhost,localhost"], "would be used twice"],
    [["--user", "ada", "--cert", "cert.pem"], "--cert and --key together"],
    [["--user", "ada", "--folder", "home"], "is not empty"],
  ])("are not written for %j", async (words, cure) => {
    expect(await farm("init", ...words)).toMatchObject(refusal(cure));
    expect(readdirSync(sandbox.folder)).toEqual(["home"]);
  });

  it("are not overwritten, keep what was added to them, and never list nobody", async () => {
    await farm("init", "--worker", "mac-1", "--user", "mac-1,ada");
    const folder = join(sandbox.folder, "handset-farm");
    const list = join(folder, "server/members.conf");
    writeFileSync(
      list,
      readFileSync(list, "utf8").replace("users: [", 'users: [\n    { user: "monitor", password: "x" }'),
    );
    const before = filesIn(folder);
    expect(await farm("init", "--user", "bob")).toMatchObject(refusal("already holds a farm"));
    expect(await farm("add", "--user", "bob,ada")).toMatchObject(refusal("ada is already a member"));
    expect(await farm("remove", "ada", "bob")).toMatchObject(refusal("The members are ada, mac-1"));
    expect(await farm("remove", "ada", "mac-1")).toMatchObject(refusal("lets anyone in"));
    expect(filesIn(folder)).toEqual(before);
    await farm("remove", "ada");
    expect(readFileSync(list, "utf8")).toBe(before["server/members.conf"].replace(/.*# ada\n/, ""));
  });

  it("are joined into a config.json that keeps its other keys, its comments and its old farm", async () => {
    const machine = ownSandbox();
    await machine.cli(["farm", "init", "--user", "ada,bob"]);
    const path = join(machine.home, "config.json");
    writeFileSync(path, '{\n  // no Xcode here\n  "ios": { "enabled": false },\n}\n');
    const joinAs = (name, ...more) => machine.cli(["farm", "join", `handset-farm/members/${name}`, ...more]);
    await joinAs("ada");
    const asAda = readFileSync(path, "utf8");
    expect(asAda).toMatch(/no Xcode here.*"enabled": false.*"user": "ada"/s);
    expect(await joinAs("ada")).toMatchObject({ exitCode: 0 });
    expect(await joinAs("bob")).toMatchObject(refusal("already makes this machine the user ada"));
    const { kept, farm: joined } = JSON.parse((await joinAs("bob", "--replace", "--json")).stdout);
    expect(readFileSync(kept, "utf8")).toBe(asAda);
    expect(existsSync(join(machine.home, /keys\/ada.*\.nk/.exec(asAda)[0]))).toBe(true);
    expect(statSync(join(machine.home, joined.nkey)).mode & 0o777).toBe(0o600);
  });
});
