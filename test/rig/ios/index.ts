import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, rmSync, writeFileSync } from "node:fs";
import { connect } from "node:net";
import { delimiter, join } from "node:path";
import { createInterface } from "node:readline";
import { build } from "plist";
import { findProgram } from "../../../host/processes/programs.js";
import { quoteWord } from "../../../host/processes/quote.js";
import { binOf, makeScratch, root } from "../paths.js";
import { onMessage, post } from "./channel.js";
import type { controls } from "./controls.js";
import type { MacOptions, TestOutcomes } from "./options.js";

type Controls = ReturnType<typeof controls>;
type Remote = {
  [Name in keyof Controls]: (...args: Parameters<Controls[Name]>) => Promise<ReturnType<Controls[Name]>>;
};

/** Starts a program, and resolves with the JSON on its first line. */
async function launch(program: string, args: string[]) {
  const child = spawn(program, args, { stdio: ["pipe", "pipe", "pipe"] });
  let said = "";
  child.stderr.on("data", (chunk) => {
    said += chunk;
  });
  const exited = once(child, "close");
  const failed = exited.then(() => Promise.reject(new Error(`${program} ended: ${said}`)));
  const [line] = await Promise.race([once(createInterface(child.stdout), "line"), failed]);
  const stop = async () => {
    child.kill("SIGKILL");
    await exited;
  };
  return { ready: JSON.parse(line), stop };
}

/** The Mac's controls, as methods. */
function remoteControls(socketPath: string, names: string[]) {
  const socket = connect(socketPath).on("error", () => {});
  const waiting = new Map();
  let lastId = 0;
  onMessage(socket, ({ id, result, error }) => {
    waiting.get(id)(result, error);
    waiting.delete(id);
  });
  const method =
    (control: string) =>
    (...args: unknown[]) =>
      new Promise((resolve, reject) => {
        waiting.set(++lastId, (result, error) => (error ? reject(new Error(error)) : resolve(result)));
        post(socket, { id: lastId, control, args });
      });
  return Object.fromEntries(names.map((name) => [name, method(name)])) as Remote;
}

/** Makes programs that hand their work to the Mac at `socketPath`. Gives an environment in which they are found. */
export function installTools(bin: string, socketPath: string, programs: string[]) {
  mkdirSync(bin);
  const perl = findProgram("perl", process.env, ["/usr/bin"]);
  for (const program of programs) {
    const command = [perl, join(root, "test/rig/ios/tool.pl"), socketPath, program].map(quoteWord).join(" ");
    // Or Perl warns of a locale that a Mac has and this machine lacks.
    writeFileSync(join(bin, program), `#!/bin/sh\nPERL_BADLANG=0 exec ${command} "$@"\n`, { mode: 0o755 });
  }
  return { PATH: `${bin}${delimiter}${process.env.PATH}` };
}

/**
 * A Mac with simulators: `xcrun` and `idb_companion` on a PATH of their own. Pass `env` and `config` to `startDaemon`.
 * controls.ts has the methods that watch and disturb it, such as `received` and `fault`.
 */
export async function startIosRig(options: MacOptions = {}) {
  const folder = makeScratch("ios");
  const socketPath = join(folder, "mac.sock");
  const bin = join(folder, "bin");
  const companion = options.companion === false ? [] : ["idb_companion"];
  const env = installTools(bin, socketPath, ["xcrun", "xcode-select", "plutil", ...companion]);
  writeFileSync(join(folder, "options.json"), JSON.stringify(options));
  const mac = await launch(process.execPath, [binOf("ios-mac"), folder]);
  const deviceIds: string[] = mac.ready.deviceIds;
  const programs = { xcrun: join(bin, "xcrun"), idb_companion: join(bin, "idb_companion") };
  const served = [];

  return {
    ...remoteControls(socketPath, mac.ready.controls),
    folder,
    bin,
    deviceIds,
    deviceId: deviceIds[0],
    env,
    // A missing companion is named, so that a real one on this machine is not found in its place.
    config: { ios: { enabled: true }, ...(options.companion === false && { programs }) },

    /** Runs a companion as a user would for a remote daemon: on a loopback port, or on `socket`. */
    async serve(deviceId: string, { port = 0, socket = "", tlsCertificate = "" } = {}) {
      const where = socket ? ["--grpc-domain-sock", socket] : ["--grpc-port", String(port)];
      const tls = tlsCertificate ? ["--tls-cert-path", tlsCertificate] : [];
      const { ready, stop } = await launch(programs.idb_companion, ["--udid", deviceId, ...where, ...tls]);
      served.push(stop);
      return { address: socket || `127.0.0.1:${ready.grpc_port}`, port: ready.grpc_port, stop };
    },

    /** Makes an .app folder that these simulators install. */
    makeApp(appId: string, name = "Made", version = "1.0") {
      const path = join(folder, `${name}.app`);
      mkdirSync(path, { recursive: true });
      const info = { CFBundleIdentifier: appId, CFBundleName: name, CFBundleShortVersionString: version };
      writeFileSync(join(path, "Info.plist"), build(info));
      return path;
    },

    /** Makes an .xctest folder whose tests end as `tests` says. */
    makeTestBundle(bundleId: string, tests: TestOutcomes, name = "MadeTests") {
      const path = join(folder, `${name}.xctest`);
      mkdirSync(path, { recursive: true });
      writeFileSync(join(path, "Info.plist"), build({ CFBundleIdentifier: bundleId, CFBundleName: name }));
      writeFileSync(join(path, "tests.json"), JSON.stringify(tests));
      return path;
    },

    async stop() {
      await Promise.all([mac.stop(), ...served.map((stop) => stop())]);
      rmSync(folder, { recursive: true, force: true, maxRetries: 3 });
    },
  };
}
