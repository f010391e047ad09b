// A daemon with a lease on one double, through each real driver, and the least call that does each tool's work there.
import assert from "node:assert/strict";
import { DOWN, touch, UP } from "../../daemon/drivers/ios/idb/hid.js";
import { AX_KEYS } from "../../daemon/drivers/ios/screen/accessibility.js";
import { startAndroidRig } from "../rig/android/index.js";
import { startIosRig } from "../rig/ios/index.js";
import { type FloorSpec, openFloor } from "./floors.js";
import { type LineClient, perform } from "./line-client.js";
import { daemonWithClient } from "./parties.js";
import type { Bench } from "./report.js";
import type { Contender } from "./timing.js";
import { androidTree, changing, iosTree, LANDMARK } from "./trees.js";

/** Nothing is there on the home screen. */
export const POINT = { x: 5, y: 600 };
export const A_PNG = /"data":"iVBORw0KGgo/;

export type Tool = "tapAt" | "snapshot" | "screenshot";

export interface Stage {
  where: string;
  pid: number;
  tools: Record<Tool, Contender>;
  floors: Partial<Record<Tool, FloorSpec>>;
  /** Makes the next read differ from every one before. */
  changeScreen(): Promise<unknown>;
}

export async function leasedTools(client: LineClient, shown = LANDMARK): Promise<Record<Tool, Contender>> {
  const { sessionId: sessionUuid } = await client.call("daemon/acquireSession");
  return {
    tapAt: client.tool("tapAt", { sessionUuid, ...POINT }),
    snapshot: client.tool("snapshot", { sessionUuid }, new RegExp(shown)),
    screenshot: client.tool("screenshot", { sessionUuid }, A_PNG),
  };
}

async function startAndroid(bench: Bench, fastPath: boolean) {
  const rig = bench.own(await startAndroidRig({ fastPath }));
  const nextTree = changing(androidTree(bench));
  const changeScreen = () => rig.fault(rig.deviceId, { capture: nextTree() });
  await changeScreen();
  const { daemon, client } = await daemonWithClient(bench, { env: rig.env, config: rig.config });
  const tools = await leasedTools(client);
  for (const tool of [tools.snapshot, tools.tapAt, tools.screenshot]) await perform(tool);
  return { rig, pid: daemon.pid, tools, changeScreen, device: { port: rig.port, serial: rig.deviceId } };
}

export async function androidShellStage(bench: Bench) {
  const android = await startAndroid(bench, false);
  const { rig, tools, device } = android;
  const floors: Stage["floors"] = {};
  // The very service that the driver asks adb for. It must ask for one only.
  for (const [name, tool] of Object.entries(tools)) {
    await rig.forget(rig.deviceId);
    await perform(tool);
    const { calls } = await rig.trace(rig.deviceId);
    assert.equal(calls.length, 1, `${name} asked adb for ${calls.join(" and ")}`);
    floors[name] = { kind: "adb", ...device, service: calls[0] };
  }
  return { ...android, where: "Android shell", floors };
}

/** Its screenshots are the shell path's. */
export async function androidFastStage(bench: Bench) {
  const android = await startAndroid(bench, true);
  const http = { kind: "http", ...android.device } as const;
  // A session of the floor's own would end the driver's.
  const status = bench.own(await openFloor({ ...http, method: "GET", path: "/status" }));
  const session = `/session/${JSON.parse(String(await status.run())).sessionId}`;
  const steps = [
    { type: "pointerMove", duration: 0, ...POINT },
    { type: "pointerDown", button: 0 },
    { type: "pause", duration: 10 },
    { type: "pointerUp", button: 0 },
  ];
  const body = { actions: [{ type: "pointer", id: "finger1", parameters: { pointerType: "touch" }, actions: steps }] };
  const floors = {
    tapAt: { ...http, method: "POST", path: `${session}/actions`, body },
    snapshot: { ...http, method: "GET", path: `${session}/source` },
  };
  return { ...android, where: "Android fast path", floors };
}

export async function iosStage(bench: Bench): Promise<Stage> {
  const nextTree = changing(iosTree(bench));
  const rig = bench.own(await startIosRig({ devices: [{ capture: nextTree() }] }));
  const { daemon, client } = await daemonWithClient(bench, { env: rig.env, config: rig.config });
  const tools = await leasedTools(client);
  await perform(tools.snapshot);
  const [{ args }] = await rig.companions();
  const grpc = { kind: "grpc", socket: args[args.indexOf("--grpc-domain-sock") + 1] } as const;
  const floors = {
    tapAt: { ...grpc, rpc: "hid", requests: [touch(DOWN, POINT), touch(UP, POINT)] },
    snapshot: { ...grpc, rpc: "accessibility_info", requests: [{ format: 1, keys: AX_KEYS }] },
    screenshot: { ...grpc, rpc: "screenshot", requests: [{}] },
  };
  const changeScreen = () => rig.set(rig.deviceId, { capture: nextTree() });
  return { where: "iOS", pid: daemon.pid, tools, floors, changeScreen };
}
