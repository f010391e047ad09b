import { once } from "node:events";
import { mkdtempSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import { hasTemplate, writeTrace } from "../movies.js";
import type { Simulator } from "../simulator.js";
import { packed } from "../unpack.js";
import { requireStopped } from "./apps.js";
import { expectNext, inPieces, payloadOf, type Rpcs, refusal } from "./rpc.js";

const [RUNNING, TERMINATED_NORMALLY, TERMINATED_ABNORMALLY] = [0, 1, 2];
const STATUSES = { passed: 0, failed: 1, crashed: 2 };

function testBundle({ stored }: Simulator, id: string) {
  if (!stored.testBundles.has(id)) throw new Error(`Couldn't find test with id: ${id}`);
  return stored.testBundles.get(id);
}

export const developerRpcs: Rpcs = {
  xctest_list_bundles: (_request, { simulator }) => ({
    bundles: [...simulator.stored.testBundles].map(([bundleId, { name }]) => ({ bundleId, name })),
  }),

  xctest_list_tests: ({ bundleName }, { simulator }) => ({
    names: Object.keys(testBundle(simulator, bundleName).tests),
  }),

  /** The call ends with OK after a crash too, and before 1.7 cancelling it does not stop the tests. */
  async *xctest_run(
    { mode: given, testBundleId, testsToRun, testsToSkip, arguments: args, environment },
    { simulator, gone, signal, current },
  ) {
    const mode = given?.mode;
    if (!mode?.case) throw refusal("INVALID_ARGUMENT", "failed to create FBXCTestRunRequest");
    const { name: bundleName, tests } = testBundle(simulator, testBundleId);
    if (mode.case === "logic" && testsToSkip.length > 0)
      throw new Error("'Tests to Skip' provided, but Logic Tests to not support this.");
    if (mode.case === "logic" && testsToRun.length > 1) throw new Error("More than one 'Tests to Run' provided");
    const host = mode.case === "ui" ? mode.value.testHostAppBundleId : mode.value.appBundleId;
    if (host !== undefined) simulator.launch(host, { restart: true, args, env: environment });
    yield { status: RUNNING };
    for (const [name, outcome] of Object.entries(tests)) {
      const [className, methodName] = name.split("/");
      const isIn = (filter: string[]) => filter.includes(name) || filter.includes(className);
      if (isIn(testsToSkip) || (testsToRun.length > 0 && !isIn(testsToRun))) continue;
      if (outcome === "hangs") return await once(current ? signal : gone, "abort");
      const failureInfo = {
        failed: { failureMessage: "XCTAssertTrue failed", file: `${className}.swift`, line: 12n },
        crashed: { failureMessage: "Test process crashed with signal SIGABRT" },
      }[outcome];
      const results = [{ status: STATUSES[outcome], bundleName, className, methodName, duration: 0.25, failureInfo }];
      yield { status: outcome === "crashed" ? TERMINATED_ABNORMALLY : RUNNING, results };
      if (outcome === "crashed") return;
    }
    if (host !== undefined) simulator.player.terminate(host);
    yield { status: TERMINATED_NORMALLY };
  },

  async *debugserver(requests, { simulator, session, old }) {
    const { control } = (await requests.next()).value;
    if (control.case === "start") {
      const { bundleId } = control.value;
      if (session.debugServer) throw new Error("Debug server is already running");
      if (!simulator.stored.debuggable.has(bundleId)) {
        throw new Error(
          `${bundleId} not persisted application and is therefore not debuggable. Suitable applications: []`,
        );
      }
      requireStopped(simulator, bundleId, old);
      simulator.stored.suspendedPid = simulator.launch(bundleId, {});
      session.debugServer = [`process connect connect://localhost:${session.debugPort}`];
    }
    const lldbBootstrapCommands = session.debugServer;
    if (control.case === "stop") {
      if (!session.debugServer) throw new Error("No debug server running");
      session.debugServer = undefined;
    }
    yield lldbBootstrapCommands ? { status: { lldbBootstrapCommands } } : {};
  },

  /** It says RUNNING whatever xctrace makes of its arguments. Before 1.7 it fails only at the stop, and sends the archive twice. */
  async *xctrace_record(requests, { mac, current }) {
    const { templateName, target } = await expectNext(requests, "start");
    yield { output: { case: "log", value: Buffer.from("Starting xctrace\n") } };
    yield { output: { case: "state", value: 1 } };
    if (current && !hasTemplate(templateName)) throw new Error("xctrace exited with status 30 before it was stopped");
    await expectNext(requests, "stop");
    if (!hasTemplate(templateName)) throw new Error("Xctrace record exited with failure - status: 30");
    yield { output: { case: "state", value: 2 } };
    const trace = mkdtempSync(join(mac.folder, "trace-"));
    writeTrace(trace, templateName, target.target.case === "allProcesses" ? "all" : target.target.value);
    if (!current) yield { output: { case: "payload", value: payloadOf(await buffer(packed(trace))) } };
    for await (const { payload } of inPieces(packed(trace))) yield { output: { case: "payload", value: payload } };
  },
};
