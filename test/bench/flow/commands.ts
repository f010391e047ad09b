// The flow as a user runs it, with handset and with maestro-runner.
import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { join } from "node:path";
import { execa } from "execa";
import { stringify } from "yaml";
import { startDaemon } from "../../rig/daemon.js";
import { makeSandbox } from "../../rig/sandbox.js";
import type { Bench } from "../report.js";
import type { Rig, Runner } from "./runner.js";
import { APP_ID, commands, steps } from "./scenario.js";

const FLOW = "flow.yaml";
const PEER_VERSION = "1.1.27";
const TIMEOUT_MS = 180_000;

const writeFlow = (folder: string) =>
  writeFileSync(join(folder, FLOW), `appId: ${APP_ID}\n---\n${stringify(commands)}`);

export async function handsetRunner(bench: Bench, rig: Rig): Promise<Runner> {
  const daemon = bench.own(await startDaemon({ env: rig.env, config: rig.config }));
  writeFlow(daemon.folder);
  return {
    run: () => daemon.cli(["run", FLOW], { reject: true, timeout: TIMEOUT_MS }),
    async starts() {
      const [{ sessionId }] = (await daemon.tool("listHistories", {})).histories;
      const { calls } = await daemon.tool("getHistory", { sessionUuid: sessionId, limit: 100 });
      assert.deepEqual(
        calls.flatMap(({ warnings = [] }) => warnings),
        [],
      );
      // A step with no call of its own begins with the next.
      return steps.map((_, index) => calls.find(({ step }) => step.index >= index).startedAt);
    },
  };
}

/** The folder of its program and drivers. */
function findPeer() {
  const name = `@devicelab/maestro-runner-${process.platform}-${process.arch}`;
  const home = process.env.BENCH_MAESTRO_RUNNER && join(process.env.BENCH_MAESTRO_RUNNER, "node_modules", name);
  const manifest = home && join(home, "package.json");
  if (!manifest || !existsSync(manifest)) return undefined;
  return JSON.parse(readFileSync(manifest, "utf8")).version === PEER_VERSION ? home : undefined;
}

/** Undefined, with a note, when it is not installed. */
export async function peerRunner(bench: Bench, startRig: () => Promise<Rig>) {
  const home = findPeer();
  if (!home) {
    const install = `npm install --ignore-scripts --prefix FOLDER maestro-runner@${PEER_VERSION}`;
    bench.note(
      `maestro-runner ${PEER_VERSION} is absent, and not measured. Run \`${install}\`, and set BENCH_MAESTRO_RUNNER=FOLDER.`,
    );
    return undefined;
  }
  const rig = await startRig();
  // Its check for updates has no switch, but goes by way of a proxy. This one hangs up.
  const proxy = createServer((socket) => socket.destroy());
  await once(proxy.listen(0, "127.0.0.1"), "listening");
  bench.own({ stop: () => proxy.close() });
  const url = `http://127.0.0.1:${proxy.address().port}`;
  const { folder, env, remove } = makeSandbox({
    env: { ...rig.env, MAESTRO_RUNNER_HOME: home, HTTPS_PROXY: url, HTTP_PROXY: url },
  });
  bench.own({ stop: remove });
  writeFlow(folder);
  const args = ["--device", rig.deviceId, "--no-driver-install", "test", "--output", "report", "--flatten", FLOW];
  const startsOf = ({ startTime, subCommands = [] }) => [Date.parse(startTime), ...subCommands.flatMap(startsOf)];
  const runner: Runner = {
    run: () =>
      execa(join(home, "bin/maestro-runner"), args, { cwd: folder, env, extendEnv: false, timeout: TIMEOUT_MS }),
    starts: async () =>
      JSON.parse(readFileSync(join(folder, "report/flows/flow-000.json"), "utf8")).commands.flatMap(startsOf),
  };
  return { rig, runner };
}
