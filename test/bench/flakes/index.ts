// Seeded flows on screens that move. docs/performance.md gives the method.
//
// BENCH_FLAKES_RUNS and BENCH_FLAKES_SEED choose the seeds, BENCH_FLAKES_ON what takes them in turn, and
// BENCH_FLAKES_DEVICES how many run at once. A seed fixes the flow and the device's times but not how the processes are
// scheduled, so a replay may need several tries. On `android-shell` the carousel always fails, since `uiautomator dump`
// reads only a screen that is still. So does the wizard, with a tie: Android 14's dump has no drawing order, which alone
// tells the Continue of a stacked page from the one beneath it.
import { existsSync } from "node:fs";
import { resolve } from "node:path";
import type { Wire } from "../../rig/wire.js";
import { type Bench, withSpread } from "../report.js";
import { spreadOf } from "../timing.js";
import { flowOf } from "./flows.js";
import { judge, type Performed, type Verdict } from "./judge.js";
import { POOLS, type Pool } from "./pools.js";

const JITTER = 0.3;
const PASS_RATE = 0.999;
const MAX_LISTED = 30;
const LONG_STEP_MS = 1500;

interface Run extends Verdict {
  seed: number;
  on: string;
  ms: number;
}

function wholeNumber(name: string, fallback: number, least: number) {
  const value = Number(process.env[name] || fallback);
  if (Number.isInteger(value) && value >= least) return value;
  throw new Error(`${name} must be a whole number from ${least}, and is ${process.env[name]}.`);
}

function readOptions() {
  const on = (process.env.BENCH_FLAKES_ON || "android,ios").split(",");
  const unknown = on.find((name) => !Object.hasOwn(POOLS, name));
  if (unknown !== undefined)
    throw new Error(`BENCH_FLAKES_ON has "${unknown}". Choose from: ${Object.keys(POOLS).join(", ")}.`);
  const released = process.env.BENCH_RELEASED && resolve(process.env.BENCH_RELEASED, "dist/handset.cjs");
  if (released && !existsSync(released))
    throw new Error(`There is no ${released}. Run npm run build in that checkout.`);
  const first = wholeNumber("BENCH_FLAKES_SEED", 1, 0);
  const seeds = Array.from({ length: wholeNumber("BENCH_FLAKES_RUNS", 1000, 1) }, (_, run) => first + run);
  return { on, released, seeds, devices: wholeNumber("BENCH_FLAKES_DEVICES", 8, 1) };
}

/** Not through `wire.tool`, which holds an answer to this build's declarations. */
async function errorOf(wire: Wire, name: string, args: object, id: string): Promise<string | undefined> {
  const { success, result, error } = await wire.request("tools/call", { name, arguments: args }, { id });
  const answer = success ? JSON.parse(result.content[0].text) : { error };
  return answer.success ? undefined : String(answer.error ?? answer.message).split("\n")[0];
}

/** Leases one device, and runs seeds on it until none is left. */
async function work(pool: Pool, on: string, seeds: number[], runs: Run[]) {
  const wire = await pool.daemon.connect();
  const { sessionId, assignedDevice, platform } = await wire.call("daemon/acquireSession");
  const verdictOf = async (steps: Performed[]) => judge(steps, await pool.received(assignedDevice));
  const cancelIfSpoiled = async (steps: Performed[], requestId: string) => {
    if ((await verdictOf(steps)).kind !== "passed") await wire.request("daemon/cancel", { requestId });
  };
  for (let seed = seeds.shift(); seed !== undefined; seed = seeds.shift()) {
    await pool.setMotion(assignedDevice, { jitter: JITTER, seed });
    const performed: Performed[] = [];
    for (const step of flowOf(seed, pool.density(platform))) {
      const id = `${seed}.${performed.length}`;
      // After a miss the next step waits in vain for its element, which would only make the benchmark slow.
      const giveUp = setTimeout(() => cancelIfSpoiled([...performed], id).catch(() => {}), LONG_STEP_MS);
      const startedAt = Date.now();
      const error = await errorOf(wire, step.tool, { ...step.args, sessionUuid: sessionId }, id);
      clearTimeout(giveUp);
      performed.push({ ...step, startedAt, endedAt: Date.now(), error });
      if (error) break;
    }
    const ms = Date.now() - performed[0].startedAt;
    runs.push({ seed, on, ms, ...(await verdictOf(performed)) });
    wire.received.length = 0;
  }
}

async function runAll(bench: Bench, { on, seeds, devices }: ReturnType<typeof readOptions>, bin?: string) {
  const started = [];
  const own = (thing) => {
    let stopped: unknown;
    started.unshift(bench.own({ stop: () => (stopped ??= thing.stop()) }));
    return thing;
  };
  const workers = [];
  const runs: Run[] = [];
  for (const [at, name] of on.entries()) {
    const share = seeds.filter((seed) => seed % on.length === at);
    const count = Math.min(devices, share.length);
    const pool = count > 0 && (await POOLS[name](own, count, bin));
    workers.push(...Array.from({ length: count }, () => () => work(pool, name, share, runs)));
  }
  await Promise.all(workers.map((worker) => worker()));
  for (const thing of started) await thing.stop();
  return runs.sort((a, b) => a.seed - b.seed);
}

function report(bench: Bench, build: string, runs: Run[], hasTargets: boolean) {
  const count = (kind: Verdict["kind"], among = runs) => among.filter((run) => run.kind === kind).length;
  const byDriver = (kind: Verdict["kind"]) => {
    const parts = [...new Set(runs.map(({ on }) => on))].sort().map(
      (name) =>
        `${name} ${count(
          kind,
          runs.filter(({ on }) => on === name),
        )}`,
    );
    return `${count(kind)} (${parts.join(", ")})`;
  };
  const read = (name: string, value: string, target?: string, met?: boolean) =>
    bench.read({ name: `Flakes, ${build}: ${name}`, value, ...(hasTargets && { target, met }) });
  const judged = runs.length - count("unseen");
  const rate = count("passed") / judged;
  read(`runs passed, of ${runs.length}`, byDriver("passed"));
  read("wrong hits reported as success", byDriver("wrong"), "0", count("wrong") === 0);
  read("runs that reported a failure", byDriver("failed"));
  read("misses from a move that began after the last read", byDriver("unseen"));
  const percent = `${(Math.floor(rate * 10_000) / 100).toFixed(2)}% of ${judged}`;
  read("pass rate, without those", percent, `≥ ${(PASS_RATE * 100).toFixed(1)}%`, rate >= PASS_RATE);
  const times = runs.flatMap(({ kind, ms }) => (kind === "passed" ? ms / 1000 : []));
  if (times.length > 0) read("seconds for a run that passed", withSpread(spreadOf(times)));
}

function listMisses(build: string, runs: Run[]) {
  for (const kind of ["wrong", "failed", "unseen"]) {
    const some = runs.filter((run) => run.kind === kind);
    for (const { seed, on, why } of some.slice(0, MAX_LISTED))
      console.error(`${build}, ${kind}: seed ${seed} on ${on}, ${why}`);
    if (some.length > MAX_LISTED)
      console.error(
        `${build}, ${kind}: also seeds ${some
          .slice(MAX_LISTED)
          .map(({ seed }) => seed)
          .join(" ")}`,
      );
  }
  const miss = runs.find(({ kind }) => kind !== "passed");
  if (!miss) return;
  console.error(
    `To replay one: BENCH_FLAKES_SEED=${miss.seed} BENCH_FLAKES_ON=${miss.on} BENCH_FLAKES_RUNS=1 npm run bench -- flakes`,
  );
}

export async function flakes(bench: Bench) {
  const options = readOptions();
  const runs = await runAll(bench, options);
  listMisses("this build", runs);
  report(bench, "this build", runs, true);
  const doubles = options.on.filter((name) => name !== "virtual");
  if (!options.released || doubles.length === 0) {
    bench.note("Flakes has no figures for a released build: that needs BENCH_RELEASED, and a driver over a double.");
    return;
  }
  // Another build's virtual devices are its own, and may not move.
  const released = await runAll(bench, { ...options, on: doubles }, options.released);
  listMisses("released build", released);
  report(bench, "released build", released, false);
}
