// One Maestro flow on a device that takes its time. docs/performance.md gives the method.
import assert from "node:assert/strict";
import { startAndroidRig } from "../../rig/android/index.js";
import { type Bench, table, withSpread } from "../report.js";
import { interleave, type Spread, scaled, spreadOf } from "../timing.js";
import { handsetRunner, peerRunner } from "./commands.js";
import { floorRunner } from "./floor.js";
import type { Rig, Runner } from "./runner.js";
import { app, latencies, steps, TAPS } from "./scenario.js";

const ROUNDS = 5;
const TARGET = 1.25;
const PEER = "maestro-runner";
/** The first that fits names a call. Any other is a shell command. */
const KINDS = {
  read: /^GET \/source|uiautomator dump/,
  find: /^POST \/element$|^GET \/element\/active/,
  picture: /^GET \/screenshot|^screencap/,
  input: /^POST .*(actions|keys|click|value|keycode)$|\binput /,
  request: /^(GET|POST|DELETE) /,
  shell: /./,
};

/** What came of one run. */
interface Run {
  /** For each step. The first also has the calls before it, and the last those after. */
  calls: string[][];
  stepMs: number[];
  /** From the first tap to the last, which leaves out starting and stopping. */
  betweenTapsMs: number;
}

async function judge(rig: Rig, runner: Runner): Promise<Run> {
  const { timeline } = await rig.trace(rig.deviceId);
  const taps = (await rig.received(rig.deviceId)).filter(({ type }) => type === "tap");
  const starts = await runner.starts();
  assert.deepEqual(
    taps.map(({ outcome, targetId }) => outcome ?? targetId),
    TAPS,
  );
  const calls = steps.map(() => []);
  for (const { time, call } of timeline) {
    const step = starts.findLastIndex((start) => start <= time);
    calls[Math.max(0, step)].push(Object.keys(KINDS).find((kind) => KINDS[kind].test(call)));
  }
  if (process.env.BENCH_FLOW_CALLS) for (const { time, call } of timeline) console.error(time - starts[0], call);
  const stepMs = starts.slice(1).map((start, at) => start - starts[at]);
  return { calls, stepMs, betweenTapsMs: taps.at(-1).time - taps[0].time };
}

function tally(calls: string[]) {
  const counts = Object.keys(KINDS).map((kind) => [calls.filter((each) => each === kind).length, kind]);
  return counts.flatMap(([count, kind]) => (count ? `${count} ${kind}` : [])).join(", ");
}

/** Of each runner's run with the median number of calls. */
function callsByStep(runs: Record<string, Run[]>) {
  const typical = Object.values(runs).map(
    (all) => all.toSorted((a, b) => a.calls.flat().length - b.calls.flat().length)[all.length >> 1],
  );
  const cell = ({ calls, stepMs }: Run, at: number) =>
    [tally(calls[at]), stepMs[at] > 5 && `(${stepMs[at]} ms)`].filter(Boolean).join(" ");
  const rows = steps.map(({ name, options }, at) => [
    `${name} ${name === "runFlow" ? "" : (JSON.stringify(options) ?? "")}`,
    ...typical.map((run) => cell(run, at)),
  ]);
  const totals = typical.map(({ calls }) => `${calls.flat().length}: ${tally(calls.flat())}`);
  return table(["Step", ...Object.keys(runs)], [...rows, ["All", ...totals]]);
}

function report(bench: Bench, name: string, { floor, handset, [PEER]: peer }: Record<string, Spread>) {
  const over = (time: Spread) => `${withSpread(time)}, ${(time.median / floor.median).toFixed(2)}×`;
  bench.read({ name: `${name}: the floor, ms`, value: withSpread(floor) });
  const met = handset.median <= TARGET * floor.median;
  bench.read({ name: `${name}: handset`, value: over(handset), target: `≤ ${TARGET}×`, met });
  if (!peer) return;
  bench.read({ name: `${name}: ${PEER}`, value: over(peer), target: "behind", met: handset.median < peer.median });
}

export async function flow(bench: Bench) {
  const startRig = async (fastPath = true) =>
    bench.own(await startAndroidRig({ app, devices: [{ latencies }], fastPath }));
  const [floorRig, handsetRig] = [await startRig(), await startRig(process.env.BENCH_FLOW_ON !== "android-shell")];
  const peer = await peerRunner(bench, startRig);
  const parties = Object.entries({
    floor: { rig: floorRig, runner: floorRunner(floorRig) },
    handset: { rig: handsetRig, runner: await handsetRunner(bench, handsetRig) },
    ...(peer && { [PEER]: peer }),
  });
  const runs: Record<string, Run[]> = Object.fromEntries(parties.map(([name]) => [name, []]));
  const contenders = parties.map(([name, { rig, runner }]) => [
    name,
    {
      before: () => rig.forget(rig.deviceId),
      run: runner.run,
      check: async () => runs[name].push(await judge(rig, runner)),
    },
  ]);
  report(bench, "A whole flow", await interleave(ROUNDS, Object.fromEntries(contenders)));
  for (const all of Object.values(runs)) all.splice(0, all.length - scaled(ROUNDS));
  const between = Object.entries(runs).map(([name, all]) => [name, spreadOf(all.map((run) => run.betweenTapsMs))]);
  report(bench, "From its first tap to its last", Object.fromEntries(between));
  console.error(callsByStep(runs));
  bench.note("The flow's double takes the published times of a device, and its calls by step are printed above.");
}
