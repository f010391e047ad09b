// Whole processes, beside one that does nothing.
import assert from "node:assert/strict";
import { type ChildProcess, spawn } from "node:child_process";
import { once } from "node:events";
import { binPath } from "../../host/installation/package.js";
import { startAndroidRig } from "../rig/android/index.js";
import { startIosRig } from "../rig/ios/index.js";
import { makeSandbox, type SandboxOptions } from "../rig/sandbox.js";
import { LineClient, perform } from "./line-client.js";
import { daemonWithClient } from "./parties.js";
import type { Bench } from "./report.js";
import { type Contender, interleave } from "./timing.js";

function wholeRun(args: string[], env: NodeJS.ProcessEnv): Contender {
  return {
    run: () => once(spawn(process.execPath, args, { env, stdio: ["ignore", "pipe", "inherit"] }), "exit"),
    check: ([exitCode]) => assert.equal(exitCode, 0),
  };
}

export async function cli(bench: Bench) {
  const { env } = (await daemonWithClient(bench, { virtual: 1 })).daemon;
  const commands = ["devices", "tap 5 600", "snapshot"];
  const calls = commands.map((command) => [command, wholeRun([binPath(), ...command.split(" ")], env)]);
  const times = await interleave(40, { floor: wholeRun(["-e", "0"], env), ...Object.fromEntries(calls) });
  for (const command of commands) {
    const name = `\`handset ${command}\`, over \`node -e 0\``;
    bench.compare({ name, handset: times[command], floor: times.floor, target: 1.4 });
  }
}

type FirstCall = (client: LineClient) => Promise<unknown>;

const ping: FirstCall = (client) => client.call("ide/ping");
const tap =
  (deviceId: string): FirstCall =>
  (client) =>
    perform(client.tool("tapAt", { deviceId, x: 5, y: 600 }));

/** On a home that has been used before, as at each login. */
function firstAnswer(bench: Bench, call: FirstCall, args: string[], options?: SandboxOptions): Contender {
  const { env, socketPath, remove } = makeSandbox(options);
  let child: ChildProcess;
  let exited: Promise<unknown>;
  const stop = () => child?.kill() && exited;
  bench.own({ stop: remove });
  bench.own({ stop });
  return {
    async run() {
      child = spawn(process.execPath, [binPath(), "daemon", "run", ...args], {
        env,
        stdio: ["ignore", "ignore", "pipe"],
      });
      exited = once(child, "exit");
      assert.match(String(await Promise.race([once(child.stderr, "data"), exited])), /is listening on/);
      const client = await LineClient.open(socketPath);
      await call(client);
      return client;
    },
    async check(client: LineClient) {
      // What the start set going must not run on into the next contender's time.
      await client.call("daemon/refreshDevices");
      client.stop();
      await stop();
    },
  };
}

export async function start(bench: Bench) {
  const [android, ios] = [bench.own(await startAndroidRig()), bench.own(await startIosRig())];
  const both = { env: { ...android.env, ...ios.env }, config: { ...android.config, ...ios.config } };
  const virtual = ["--virtual", "1"];
  const answers = {
    "answer, with Android and iOS": firstAnswer(bench, ping, [], both),
    "answer, with a virtual device": firstAnswer(bench, ping, virtual),
  };
  // What a start puts off shows here. Android's includes listing the device and describing it, on the double.
  const taps = {
    "tap, on Android": firstAnswer(bench, tap(android.deviceId), [], both),
    "tap, on a virtual device": firstAnswer(bench, tap("virtual-1"), virtual),
  };
  const setups = { ...answers, ...taps };
  const times = await interleave(15, { floor: wholeRun(["-e", "0"], { PATH: process.env.PATH }), ...setups });
  for (const setup of Object.keys(setups)) {
    const name = `Daemon start to first ${setup}, over \`node -e 0\``;
    bench.compare({ name, handset: times[setup], floor: times.floor, target: setup in answers ? 3.5 : undefined });
  }
}
