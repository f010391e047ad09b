// tapAt, snapshot and screenshot over the bare relay, warm and after idleness, and the daemon's memory afterwards.
import assert from "node:assert/strict";
import { type FloorSpec, openFloor } from "./floors.js";
import { perform } from "./line-client.js";
import { bareServer, daemonWithClient, residentBytes } from "./parties.js";
import { startPeer } from "./peer.js";
import { type Bench, mebibytes } from "./report.js";
import {
  A_PNG,
  androidFastStage,
  androidShellStage,
  iosStage,
  leasedTools,
  POINT,
  type Stage,
  type Tool,
} from "./stages.js";
import { afterIdling, type Contender, interleave, scaled } from "./timing.js";
import { LANDMARK } from "./trees.js";

const MAX_MEMORY_MIB = 100;
const IDLE_MS = 10_000;
const LONE_ROUNDS = 15;
/** An agent's session is past its first calls, and far from the thousands that a compiler needs to settle. */
const CALLS_BEFORE_IDLING = 20;

interface Row {
  tool: Tool;
  /** The screen differs at every read. Otherwise it never does, and handset need not parse it again. */
  changes?: boolean;
  /** The most times the bare relay's time. */
  target?: number;
}

const snapshots = (target?: number): Row[] => [false, true].map((changes) => ({ tool: "snapshot", changes, target }));
const FAST_ROWS: Row[] = [{ tool: "tapAt", target: 1.3 }, ...snapshots(2)];
const IOS_ROWS: Row[] = [{ tool: "tapAt", target: 1.3 }, ...snapshots(1.4), { tool: "screenshot", target: 1.3 }];
const SHELL_ROWS: Row[] = [{ tool: "tapAt" }, ...snapshots(), { tool: "screenshot" }];
const SHELL_SNAPSHOT_OVER_PEER = 0.7;

function nameOf({ where }: Stage, { tool, changes }: Row) {
  return `\`${tool}\`${tool === "snapshot" ? (changes ? ", changed" : ", unchanged") : ""}, ${where}`;
}

/** What the direct call, the bare relay and handset each do for a row, and `others` with the same preparation. */
async function contendersOf(
  bench: Bench,
  stage: Stage,
  { tool, changes }: Row,
  others: Record<string, Contender> = {},
) {
  const spec: FloorSpec = stage.floors[tool];
  const relay = await bareServer(bench, spec);
  const { run } = bench.own(await openFloor(spec));
  const expected = { tapAt: "", snapshot: LANDMARK, screenshot: "IEND" }[tool];
  const check = (bytes) => assert(bytes.includes(expected), `The floor of ${tool} gave ${bytes.subarray(0, 200)}`);
  const all = { direct: { run, check }, floor: { run: () => relay.call(tool) }, handset: stage.tools[tool], ...others };
  const before = changes ? stage.changeScreen : undefined;
  return Object.fromEntries(Object.entries(all).map(([name, each]) => [name, each && { ...each, before }]));
}

async function race(bench: Bench, stage: Stage, row: Row, others?: Record<string, Contender>) {
  const contenders = await contendersOf(bench, stage, row, others);
  // A call that starts no process on the double is cheap, and the compiler needs more of them to settle.
  const times = await interleave(stage.floors[row.tool].kind === "adb" ? 60 : 600, contenders);
  bench.compare({ name: nameOf(stage, row), target: row.target, ...times });
  if (row.tool === "screenshot")
    bench.note(`The screenshot, ${stage.where}, is ${Math.round((await contenders.direct.run()).length / 1024)} KiB.`);
  return times;
}

function reportMemory(bench: Bench, where: string, pid: number) {
  const bytes = residentBytes(pid);
  const met = bytes <= MAX_MEMORY_MIB * 2 ** 20;
  bench.read({
    name: `Memory after driving ${where}`,
    value: `${mebibytes(bytes)} MiB`,
    target: `≤ ${MAX_MEMORY_MIB} MiB`,
    met,
  });
}

async function shellWithPeer(bench: Bench) {
  const stage = await androidShellStage(bench);
  const peer = await startPeer(bench, stage.rig.env);
  const peerTool = (name: string, expected: RegExp, args = {}) =>
    peer?.client.tool(name, { device: stage.device.serial, ...args }, expected);
  const peerTools = {
    tapAt: peerTool("mobile_click_on_screen_at_coordinates", /Clicked/, POINT),
    snapshot: peerTool("mobile_list_elements_on_screen", new RegExp(LANDMARK)),
    screenshot: peerTool("mobile_take_screenshot", A_PNG),
  };
  return { stage, peer, peerTools };
}

export async function androidShell(bench: Bench) {
  const { stage, peer, peerTools } = await shellWithPeer(bench);
  for (const row of SHELL_ROWS) {
    const times = await race(bench, stage, row, { peer: peerTools[row.tool] });
    if (!peer || row.tool !== "snapshot") continue;
    const name = `${nameOf(stage, row)}, over mobile-mcp's`;
    bench.compare({ name, handset: times.handset, floor: times.peer, target: SHELL_SNAPSHOT_OVER_PEER });
  }
  reportMemory(bench, "Android by its shell", stage.pid);
  if (peer) bench.read({ name: "mobile-mcp's, after the same", value: `${mebibytes(residentBytes(peer.pid))} MiB` });
}

export async function androidFast(bench: Bench) {
  const stage = await androidFastStage(bench);
  const { rig } = stage;
  await rig.forget(rig.deviceId);
  for (const row of FAST_ROWS) await race(bench, stage, row);
  assert.deepEqual((await rig.trace(rig.deviceId)).commands, [], "The driver fell back to the shell.");
  for (let round = scaled(60); round > 0; round--) await perform(stage.tools.screenshot);
  reportMemory(bench, "Android by the fast path", stage.pid);
}

export async function ios(bench: Bench) {
  const stage = await iosStage(bench);
  for (const row of IOS_ROWS) await race(bench, stage, row);
  reportMemory(bench, "iOS", stage.pid);
}

/** Each row has a daemon, a relay and a double of its own, so that all can idle at the same time. */
export async function lone(bench: Bench) {
  const pairs: { name: string; target: number; floor: Contender; handset: Contender }[] = [];
  for (const [start, rows] of [
    [androidFastStage, FAST_ROWS],
    [iosStage, IOS_ROWS],
  ] as const) {
    for (const row of rows) {
      const stage = await start(bench);
      const { floor, handset } = await contendersOf(bench, stage, row);
      pairs.push({ name: `Lone ${nameOf(stage, row)}`, target: row.target, floor, handset });
    }
  }
  const { stage, peer, peerTools } = await shellWithPeer(bench);
  if (peer) {
    const [floor, handset] = [peerTools, stage.tools].map((tools) => ({
      ...tools.snapshot,
      before: stage.changeScreen,
    }));
    const name = `Lone ${nameOf(stage, { tool: "snapshot", changes: true })}, over mobile-mcp's`;
    pairs.push({ name, target: SHELL_SNAPSHOT_OVER_PEER, floor, handset });
  }

  // The two of a pair are half a round apart, so that each finds their double as cold as the other does.
  const inTurn = [...pairs.map(({ floor }) => floor), ...pairs.map(({ handset }) => handset)];
  for (let call = 0; call < CALLS_BEFORE_IDLING; call++) for (const each of inTurn) await perform(each);
  const times = await afterIdling(LONE_ROUNDS, IDLE_MS, inTurn);
  for (const [at, { name, target }] of pairs.entries())
    bench.compare({ name, target, floor: times[at], handset: times[pairs.length + at] });
}

export async function virtual(bench: Bench) {
  const { daemon, client } = await daemonWithClient(bench, { virtual: 1 });
  const tools = await leasedTools(client, "e\\d+ ");
  for (let round = scaled(600); round > 0; round--) for (const tool of Object.values(tools)) await perform(tool);
  reportMemory(bench, "a virtual device", daemon.pid);
}
