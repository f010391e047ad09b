import { existsSync } from "node:fs";
import { join } from "node:path";
import { expect, onTestFinished, test } from "vitest";
import { connect } from "../../../client/library/index.js";
import { FlowReader } from "../../../client/maestro/read/reader.js";
import { runFlow } from "../../../client/maestro/run/interpreter.js";
import { startAndroidRig } from "../../rig/android/index.js";
import { startDaemon } from "../../rig/daemon.js";
import { ownFarm } from "../../rig/farm/index.js";
import { describeWith } from "../../rig/needs.js";
import { ANDROID, describeTargets, IOS, IPHONE } from "../../rig/targets.js";
import { APP_ID, flowOf, SIGN_IN, writeFiles } from "./rig.js";

const FLOW = flowOf(`
- launchApp: { arguments: { server: test } }
- inputText: nowhere${SIGN_IN}
- scrollUntilVisible: { element: Item 20.*, speed: 70 }
- tapOn: Item 20.*
- assertVisible: Add to basket
- openLink: handset-sample://settings
- tapOn: { id: displayName }
- inputText: Ada Lovelace
- eraseText: 9
- hideKeyboard
- assertVisible: { id: displayName, text: Ada }
- assertNotVisible: Add to basket
- stopApp`);

describeTargets(
  "a Maestro flow",
  (on) => {
    test("passes", async () => {
      // An iPhone's driver takes a line break only as a key.
      const flow = on.kind === "iphone" ? FLOW.replace("handset\n- pressKey: enter", '"handset\\n"') : FLOW;
      const file = join(writeFiles(on.daemon.folder, { "flow.yaml": flow }), "flow.yaml");
      const { stdout } = await on.daemon.cli(["run", file, "--device", on.deviceId, "--no-trace"]);
      expect(stdout).toMatch(/^passed .*\n +warning: flow.yaml:4:3: No field has the focus.*\n\n/);
    });
  },
  { targets: [ANDROID, IOS, IPHONE] },
);

describeTargets(
  "a flow's recording",
  (on) => {
    test("is saved at stopRecording, and also when the flow is stopped on a lease that goes on", async () => {
      const commands = `
- startRecording: videos/first
- startRecording: twice
- stopRecording
- stopRecording
- startRecording: second
- evalScript: "%{1}"`;
      const folder = writeFiles(join(on.daemon.folder, "recorded"), { "flow.yaml": flowOf(commands) });
      const flow = await new FlowReader().read(join(folder, "flow.yaml"));
      const client = await connect({ socketPath: on.daemon.socketPath, env: on.daemon.env });
      onTestFinished(() => client.close());
      await client.withLease({ deviceId: on.deviceId }, async (lease) => {
        const stop = new AbortController();
        const onProgress = (_done, doing) => doing === "evalScript" && stop.abort();
        const run = await runFlow(flow, client, lease, { signal: stop.signal, outputFolder: folder, onProgress });
        expect(run.error.code).toBe("cancelled");
        expect(run.warnings.slice(0, 2)).toEqual([
          expect.stringContaining(":4:3: A recording is under way"),
          expect.stringContaining(":6:3: No recording is under way"),
        ]);
        const saved = () =>
          ["videos/first.mp4", "twice.mp4", "second.mp4"].map((name) => existsSync(join(folder, name)));
        await expect.poll(saved).toEqual([true, false, true]);
      });
    });
  },
  { targets: [IOS] },
);

describeWith(["nats-server"], "Maestro flows on a farm", () => {
  test("run side by side, and leave their screenshots and traces here", async () => {
    const { ada } = await ownFarm({ workers: { mac: { virtual: 2 } }, users: { ada: {} } });
    writeFiles(ada.folder, {
      "flows/a.yaml": flowOf(`${SIGN_IN}\n- takeScreenshot: items`),
      "flows/b.yaml": flowOf("- launchApp\n- extendedWaitUntil: { visible: Nowhere, timeout: 0 }"),
    });
    const { plans } = JSON.parse((await ada.cli(["run", "flows", "--json", "--save-traces", "traces"])).stdout);
    const [a, b] = plans.map(({ attempts }) => attempts[0]);
    expect([a.error, b.failedStep.line]).toEqual([undefined, 4]);
    expect(a.deviceId).not.toBe(b.deviceId);
    expect([join(ada.folder, "items.png"), b.tracePath].map(existsSync)).toEqual([true, true]);
  });
});

describeWith(["adb"], "what a flow asks of an Android device that moves", () => {
  const shelf = {
    appId: APP_ID,
    motion: { readMs: 80, windowMs: 0 },
    screens: {
      list: {
        elements: [
          { field: "Code", id: "code", password: true },
          ...["milk", "tea"].map((id) => ({ checkbox: id, id })),
          { button: "Next", id: "next", tap: "end" },
        ],
      },
      end: { elements: [{ text: "Thanks" }, { button: "Close", id: "close", tap: { toast: "Closed" } }] },
    },
  };

  /** `reads` has how many came before each input. */
  async function play(commands: string, fastPath: boolean) {
    const rig = await startAndroidRig({ app: shelf, fastPath });
    onTestFinished(rig.stop);
    const daemon = await startDaemon({ env: rig.env, config: rig.config });
    onTestFinished(daemon.stop);
    writeFiles(daemon.folder, { "flow.yaml": flowOf(`- launchApp${commands}`) });
    const [{ attempts }] = JSON.parse((await daemon.cli(["run", "flow.yaml", "--json"])).stdout).plans;
    expect(attempts[0].error).toBeUndefined();
    const { timeline } = await rig.trace(rig.deviceId);
    const words = timeline.map(({ call }) => /source|uiautomator dump|actions|keys|input tap/.exec(call)?.[0] ?? "");
    const between = words.join(" ").split(/actions|keys|input tap/);
    const taps = (await rig.received(rig.deviceId)).filter(({ type }) => type === "tap");
    return {
      reads: between.map((calls) => calls.match(/source|dump/g)?.length ?? 0),
      taps: taps.map(({ outcome, targetId }) => outcome ?? targetId),
      ...(await daemon.tool("getHistory", { sessionUuid: attempts[0].sessionId, captures: true })),
    };
  }

  test("one read serves a tap that nothing has moved, and its trace makes none", async () => {
    const commands = `
- tapOn: milk
- tapOn: tea
- tapOn: { id: code }
- inputText: hunter22
- tapOn: Next
- tapOn: Close
- assertVisible: Thanks`;
    const { reads, taps, calls, captures } = await play(commands, true);
    expect(taps).toEqual(["milk", "tea", "code", "next", "close"]);
    expect(reads.slice(1, 3)).toEqual([1, 1]);
    const pictures = calls.flatMap(({ tool, action }) => (tool === "flowTap" ? captures[action].picture : []));
    expect(pictures.map(({ covered = [] }) => covered.length)).toEqual([0, 0, 0, 1, 0]);
    expect(captures[calls.at(-1).after].picture).toBeDefined();
  }, 120_000);

  test("one dump shows that a page has come to rest", async () => {
    const { reads, taps } = await play("\n- tapOn: Next\n- tapOn: Close", false);
    expect([taps, reads.slice(0, 2)]).toEqual([
      ["next", "close"],
      [1, 1],
    ]);
  }, 120_000);
});
