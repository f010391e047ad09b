import { readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { nkeys } from "@nats-io/transport-node";
import { afterAll, beforeAll, describe, expect, it, onTestFinished } from "vitest";
import { makeCertificates } from "../../../client/cli/farm/certificates.js";
import { farmConfig } from "../../../protocol/config/farm.js";
import { permissionsOf } from "../../../protocol/farm-subjects.js";
import { ownDaemon, startDaemon } from "../../rig/daemon.js";
import { makeOperator } from "../../rig/farm/jwt.js";
import { runNats } from "../../rig/farm/nats.js";
import { describeWith } from "../../rig/needs.js";
import { makeScratch } from "../../rig/paths.js";
import { sparePort } from "../../rig/ports.js";
import { makeSandbox } from "../../rig/sandbox.js";

describe("a farm in config.json", () => {
  const mistakes = (farm) =>
    farmConfig
      .safeParse({ user: "ada", ...farm })
      .error?.issues.map(({ message }) => message)
      .join("\n");

  it.each([
    [{ servers: ["hub.example.com"] }, "needs credentials (nkey or creds) and TLS"],
    [{ servers: ["tls://hub.example.com"] }, "needs credentials (nkey or creds)."],
    [{ servers: ["nats://192.0.2.1"], nkey: "a.nk" }, "needs TLS"],
    [{ servers: ["ws://hub.example.com"], creds: "a.creds" }, "needs TLS"],
    [{ servers: ["127.0.0.1", "127.0.0.1.example.com"] }, "is not on loopback"],
    [{ servers: ["127.300.0.1"] }, "is not on loopback"],
    [{ servers: ["ws://localhost"], tls: {} }, "Use wss://"],
    [{ servers: ["tls://ada:secret@localhost"] }, "with no password in it"],
    [{ servers: ["localhost:99999"] }, "a port from 1 to 65535"],
    [{ servers: ["tls://localhost/farm"] }, "a path only as ws://"],
    [{ servers: ["localhost", "ws://localhost"] }, "cannot be mixed"],
    [{ servers: ["localhost"], nkey: `SU${"A".repeat(56)}` }, "not what the file holds"],
  ])("refuses %j", (farm, words) => expect(mistakes(farm)).toContain(words));

  it.each([
    { servers: ["localhost", "nats://127.0.0.2:4222", "[::1]:4222"] },
    { servers: ["tls://hub.example.com"], nkey: "a.nk" },
    { servers: ["hub.example.com"], creds: "a.creds", tls: {} },
    { servers: ["wss://hub.example.com/nats"], nkey: "a.nk" },
    { servers: ["hub.example.com"], insecure: true },
  ])("takes %j", (farm) => expect(mistakes(farm)).toBeUndefined());

  it("is checked with its line and the cure", async () => {
    const sandbox = makeSandbox({ config: { farm: { servers: ["hub.example.com"], worker: "mac-1" } } });
    onTestFinished(() => sandbox.remove());
    expect(await sandbox.cli(["config", "check"])).toMatchObject({
      exitCode: 2,
      stderr: expect.stringMatching(/config\.json:1:.*farm\.servers.*handset farm init.*"insecure": true/s),
    });
  });

  it("is all that makes a daemon load NATS", async () => {
    const preload = `process.on("exit", () => console.error(Object.keys(m._cache).join("\\n")))`;
    const nodeArgs = ["--import", `data:text/javascript,import m from "node:module";${encodeURIComponent(preload)}`];
    const loadedWith = async (config) => {
      const daemon = await ownDaemon({ virtual: 1, nodeArgs, config });
      const { sessionId } = await daemon.call("daemon/acquireSession", { deviceId: "virtual-1" });
      await daemon.tool("snapshot", { sessionUuid: sessionId });
      await daemon.call("farm/status");
      return (await daemon.kill("SIGTERM")).stderr;
    };
    expect(await loadedWith({})).not.toContain("@nats-io");
    const farm = { servers: [`127.0.0.1:${await sparePort()}`], worker: "mac-1" };
    expect(await loadedWith({ farm })).toContain("@nats-io");
  });
});

describeWith(["nats-server"], "connecting to a farm's server", () => {
  const folder = makeScratch("keys");
  const write = (name, text) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  const operator = makeOperator();
  const servers = {};
  const files = {};
  let daemon;

  beforeAll(async () => {
    const [good, other] = await Promise.all([
      makeCertificates(["localhost", "127.0.0.1"]),
      makeCertificates(["localhost"]),
    ]);
    for (const [name, { ca, cert, key }] of Object.entries({ good, other })) {
      files[name] = { ca: write(`${name}-ca`, ca), cert: write(`${name}-cert`, cert), key: write(`${name}-key`, key) };
    }
    const [both, bob, stranger] = [nkeys.createUser(), nkeys.createUser(), nkeys.createUser()];
    for (const [name, pair] of Object.entries({ both, bob, stranger })) files[name] = write(name, pair.getSeed());
    const users = [
      { nkey: both.getPublicKey(), permissions: permissionsOf({ worker: "mac-1", user: "ada" }) },
      { nkey: bob.getPublicKey(), permissions: permissionsOf({ user: "bob" }) },
    ];
    const listed = `authorization: ${JSON.stringify({ users, timeout: 60 }, null, 1)}`;
    const tlsOf = ({ cert, key }, more = {}) => ({ cert_file: cert, key_file: key, timeout: 30, ...more });
    const kinds = {
      plain: [listed],
      secure: [listed, tlsOf(files.good)],
      named: [listed, tlsOf(files.other)],
      mutual: [listed, tlsOf(files.good, { verify: true, ca_file: files.other.ca })],
      jwt: [operator.serverConfig],
    };
    for (const [name, [auth, tls]] of Object.entries(kinds)) {
      const [port, wsPort] = [await sparePort(), await sparePort()];
      const websocket = { listen: `127.0.0.1:${wsPort}`, ...(tls ? { tls } : { no_tls: true }) };
      const lines = [`listen: "127.0.0.1:${port}"`, auth, `websocket: ${JSON.stringify(websocket, null, 1)}`];
      if (tls) lines.push(`tls: ${JSON.stringify(tls, null, 1)}`);
      servers[name] = { port, wsPort, process: await runNats(write(`${name}.conf`, lines.join("\n"))) };
    }
    daemon = await startDaemon({ virtual: 1 });
  });
  afterAll(async () => {
    await daemon?.stop();
    await Promise.all(Object.values(servers).map((server) => server.process.kill()));
    rmSync(folder, { recursive: true, force: true });
  });

  const status = () => daemon.call("farm/status");
  const problem = async () => (await status()).problem;
  /** One daemon is both a worker and a user. */
  async function connect(server: string, keys = {}) {
    const path = join(daemon.home, "config.json");
    const farm = { servers: [server], worker: "mac-1", user: "ada", nkey: files.both, ...keys };
    writeFileSync(path, JSON.stringify({ ...JSON.parse(readFileSync(path, "utf8")), farm }));
    await daemon.restart("SIGKILL");
  }
  const connects = (server: string) => expect.poll(async () => (await status()).connectedTo).toBe(server);

  it.each([
    ["TLS by name", () => [`tls://localhost:${servers.secure.port}`, { tls: { ca: files.good.ca } }]],
    ["TLS by address", () => [`127.0.0.1:${servers.secure.port}`, { tls: { ca: files.good.ca } }]],
    ["ws://", () => [`ws://127.0.0.1:${servers.plain.wsPort}`]],
    [
      "a client certificate",
      () => [`tls://localhost:${servers.mutual.port}`, { tls: { ...files.other, ca: files.good.ca } }],
    ],
    [
      "one over wss://",
      () => [`WSS://127.0.0.1:${servers.mutual.wsPort}/`, { tls: { ...files.other, ca: files.good.ca } }],
    ],
  ])("works with %s", async (_name, given) => {
    const [server, keys] = given();
    await connect(server, keys);
    await connects(server);
    await expect.poll(problem).toBeUndefined();
  });

  it.each([
    [
      "a certificate for another host",
      () => [`tls://127.0.0.1:${servers.named.port}`, { tls: { ca: files.other.ca } }],
      /is for another name/,
    ],
    [
      "another authority",
      () => [`wss://localhost:${servers.secure.wsPort}`, { tls: { ca: files.other.ca } }],
      /Set farm\.tls\.ca/,
    ],
    [
      "no client certificate",
      () => [`tls://localhost:${servers.mutual.port}`, { tls: { ca: files.good.ca } }],
      /set farm\.tls\.cert/,
    ],
    ["a server without TLS", () => [`tls://localhost:${servers.plain.port}`], /both use TLS, or neither/],
    ["the port of another protocol", () => [`ws://localhost:${servers.plain.port}`], /does not speak this protocol/],
  ])("refuses %s, and names the cure", async (_name, given, cure) => {
    await connect(...given());
    await expect.poll(problem).toMatch(cure);
    expect((await status()).connectedTo).toBeUndefined();
  });

  it("names what is wrong with each key file, and takes a mended one without a restart", async () => {
    const server = `tls://localhost:${servers.secure.port}`;
    const [seed, ca] = [readFileSync(files.both, "utf8"), readFileSync(files.good.ca, "utf8")];
    await connect(server, { nkey: join(folder, "mine.nk"), tls: { ca: write("mine.pem", seed) } });
    await expect.poll(problem).toMatch(/mine\.nk does not exist.*farm\.nkey/);
    write("mine.nk", readFileSync(files.stranger));
    await expect.poll(problem).toMatch(/mine\.pem does not hold a certificate.*farm\.tls\.ca/);
    write("mine.pem", readFileSync(files.other.ca));
    await expect.poll(problem).toMatch(/Set farm\.tls\.ca/);
    write("mine.pem", `\uFEFF${ca.replaceAll("\n", " \r\n\r\n  ")}`);
    await expect.poll(problem).toMatch(/does not accept this machine's credentials/);
    write("mine.nk", readFileSync(files.bob));
    await expect.poll(problem).toMatch(/credentials are another member's/);
    expect(await status()).toMatchObject({ workers: [] });
    write(
      "mine.nk",
      seed.replace(/.(?=.{9}$)/, (letter) => (letter === "A" ? "B" : "A")),
    );
    await expect.poll(problem).toMatch(/fails its checksum/);
    write("mine.nk", Buffer.from(`\uFEFF${seed}\r\n`, "utf16le"));
    await connects(server);
    await expect.poll(problem).toBeUndefined();
  });

  it("works with a .creds file, and says when its JWT has ended", async () => {
    const roles = { worker: "mac-1", user: "ada" };
    const server = `nats://127.0.0.1:${servers.jwt.port}`;
    await connect(server, { nkey: undefined, creds: write("my.creds", operator.credsOf(roles, { exp: 1000 })) });
    await expect.poll(problem).toMatch(/does not accept this machine's credentials/);
    write("my.creds", operator.credsOf(roles).replaceAll("\n", "\r\n").trimEnd());
    await connects(server);
  });

  it("leaves a server that has frozen for another", async () => {
    const urls = {
      plain: `ws://127.0.0.1:${servers.plain.wsPort}`,
      secure: `wss://127.0.0.1:${servers.secure.wsPort}`,
    };
    const env = { NODE_EXTRA_CA_CERTS: files.good.ca };
    const farm = { servers: Object.values(urls), user: "bob", nkey: files.bob };
    const bob = await ownDaemon({ env, config: { farm } });
    const connectedTo = async () => (await bob.call("farm/status")).connectedTo;
    await expect.poll(connectedTo).toBeDefined();
    const [frozen, spare] = (await connectedTo()) === urls.plain ? ["plain", "secure"] : ["secure", "plain"];
    process.kill(servers[frozen].process.pid, "SIGSTOP");
    onTestFinished(() => void process.kill(servers[frozen].process.pid, "SIGCONT"));
    await expect.poll(connectedTo).toBe(urls[spare]);
  });
});
