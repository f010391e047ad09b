import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { afterAll, afterEach, expect, it } from "vitest";
import { packagePath } from "../../../../host/installation/package.js";
import { startDaemon } from "../../../rig/daemon.js";
import { lanesIn, main } from "./lanes.js";

const daemon = await startDaemon({ virtual: 2 });
const { run, start, command } = lanesIn(daemon);
const { devices } = await daemon.tool("listDevices");
afterAll(() => daemon.stop());

const sessions = () => daemon.call("daemon/listSessions");
afterEach(async () => expect(await sessions()).toEqual({ sessions: [], waiting: [] }));

const ON_DEVICE =
  'echo "on $HANDSET_SESSION $(handset call daemon/sessionInfo "{\\"sessionId\\":\\"$HANDSET_SESSION\\"}")"';
const leasesIn = (stderr) => Array.from(stderr.matchAll(/^on \S+ (.*)$/gm), ([, info]) => JSON.parse(info));
const LAUNCH = { tool: "launchApp", args: { appId: "dev.handset.sample", clearAppData: true } };

it("holds one lease on the device it names, from the first hook to the last", async () => {
  const [, { name, platform, deviceId }] = devices;
  const file = {
    before_all: ON_DEVICE,
    error: ON_DEVICE,
    ...main([ON_DEVICE, "false"], { device: { platform, name: "$NAME" } }),
  };
  const leases = leasesIn((await run(file, [`NAME:${name}`])).stderr);
  const same = { sessionId: leases[0].sessionId, assignedDevice: deviceId, owner: "workflow main" };
  expect(leases).toMatchObject([same, same, same]);
});

it("shares the lease with a called workflow that it fits, and leases another for one that it does not", async () => {
  const others = {
    fits: { device: { platform: devices[0].platform }, steps: [ON_DEVICE] },
    differs: { device: { deviceId: devices[1].deviceId }, steps: [ON_DEVICE] },
  };
  const steps = [{ workflow: "fits" }, { workflow: "differs" }, ON_DEVICE];
  const { stderr } = await run(main(steps, { device: {} }, others), ["--device", devices[0].deviceId]);
  const [fits, differs, own] = leasesIn(stderr);
  expect([fits.sessionId, differs.assignedDevice]).toEqual([own.sessionId, devices[1].deviceId]);
});

it("puts variables into a tool's arguments as values, of the type that the tool takes", async () => {
  const text = '007", "x": "$HOME';
  const steps = [
    LAUNCH,
    { tool: "tapAt", args: { x: "$N", y: "$N" } },
    { tool: "tapOn", args: { elementId: "email" } },
    { tool: "inputText", args: { text: "$$$TEXT" } },
    { name: "read", tool: "snapshot", outputs: { OUTLINE: "$.outline" } },
  ];
  const { report } = await run(main(steps, { device: {} }), [`TEXT:${text}`, "N:5"]);
  expect(report.error).toBeUndefined();
  expect(report.steps[3]).toMatchObject({ tool: "inputText", command: 'inputText {"text":"$$$TEXT"}' });
  expect(report.outputs.read.OUTLINE).toContain(JSON.stringify(`$${text}`));
});

it.each([
  ["a tool that fails", [LAUNCH, { tool: "launchApp", args: { appId: "no.such.app" } }], {}, 1, "no.such.app"],
  [
    "a wait that timed out",
    [{ tool: "observe", args: { waitFor: { text: "Nope", timeout: 0 } } }],
    {},
    1,
    '"Nope" did not appear',
  ],
  [
    "a look at a crashed app",
    [
      LAUNCH,
      { tool: "openLink", args: { url: "handset-sample://trouble" } },
      { tool: "tapOn", args: { text: "Crash" } },
      { tool: "snapshot" },
    ],
    {},
    1,
    "has crashed",
  ],
  ["an unset variable", [{ tool: "inputText", args: { text: "$UNSET" } }], {}, 2, "$UNSET is not set"],
  ["a device that does not exist", ["true"], { name: "Nokia 3310" }, 3, "No device for workflow main"],
])("fails for %s, and runs the error hook", async (_, steps, device, code, message) => {
  const { exitCode, report } = await run({ error: "true", ...main(steps, { device }) });
  expect([exitCode, report.error, report.hooks.error.status]).toEqual([code, expect.stringContaining(message), "ok"]);
});

it("frees the device on Ctrl-C", async () => {
  const { child, result } = start(main(["touch waiting; sleep 600"], { device: {} }), ["run", "main"]);
  await expect.poll(() => existsSync(join(daemon.folder, "waiting"))).toBe(true);
  expect((await sessions()).sessions).toHaveLength(1);
  child.kill("SIGINT");
  expect(await result).toMatchObject({ exitCode: 130, report: { error: "Step 1 of main failed: interrupted" } });
});

it("leaves the line on Ctrl-C", async () => {
  const [{ deviceId }] = devices;
  await daemon.call("daemon/acquireSession", { sessionId: "first", deviceId });
  const { child, result } = start(main(["true"], { device: { deviceId } }), ["run", "main"]);
  await expect.poll(async () => (await sessions()).waiting).toHaveLength(1);
  child.kill("SIGINT");
  expect((await result).exitCode).toBe(130);
  await daemon.call("daemon/releaseSession", { sessionId: "first" });
});

it("runs the example, which keeps the screen when it fails", async () => {
  const example = packagePath("examples/workflow.jsonc");
  const { report } = await command(example, ["run", "smoke", "ITEM:3"]);
  expect(report.error).toBeUndefined();
  expect(readFileSync(join(daemon.folder, "handset-out/item-3.png")).toString("latin1", 1, 4)).toBe("PNG");

  expect((await command(example, ["run", "smoke", "PASSWORD:wrong"])).report.failed_step).toBe("open");
  expect(readFileSync(join(daemon.folder, "handset-out/failure.txt"), "utf8")).toContain("Wrong email or password");
});
