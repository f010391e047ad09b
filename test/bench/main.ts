// npm run bench [-- MEASURE...]. docs/performance.md gives the method. A missed target does not fail; a wrong answer does.
//
// BENCH_MOBILE_MCP, BENCH_MAESTRO_RUNNER   The folders that the peers were installed into. The report says how.
// BENCH_RELEASED                           Another checkout, built, for `flakes` and `screens` to compare with.
// HANDSET_CORPUS                           Real captures. Without them the Android tree is generated.
// HANDSET_SCREENS, BENCH_FINDINGS          For `screens`: a folder of .xml and .json dumps for each source, and a file
//                                          for every label that was not plainly right.
// BENCH_ROUNDS                             Multiplies the rounds: 0.1 for a quick look.
// BENCH_PROFILE                            A folder for each daemon's CPU profile.
// BENCH_FLOW_CALLS, BENCH_FLOW_ON          For `flow`: list every call; `android-shell` for no on-device server.
import { cpus, loadavg, totalmem, type } from "node:os";
import buildAll from "../rig/setup.js";
import { androidFast, androidShell, ios, lone, virtual } from "./devices.js";
import { farmCall, farmInstall } from "./farm/index.js";
import { farmLine } from "./farm/line.js";
import { flakes } from "./flakes/index.js";
import { flicker } from "./flicker/index.js";
import { flow } from "./flow/index.js";
import { scale, soak } from "./load.js";
import { scaledJpeg, tracedPlan } from "./pictures.js";
import { type Bench, type Comparison, type Reading, render } from "./report.js";
import { handover, listing, ping } from "./requests.js";
import { screens } from "./screens/index.js";
import { stalls } from "./stalls/index.js";
import { cli, start } from "./starts.js";
import { video } from "./video.js";

const MEASURES: Record<string, (bench: Bench) => Promise<void>> = {
  "android-shell": androidShell,
  "android-fast": androidFast,
  ios,
  lone,
  virtual,
  "scaled-jpeg": scaledJpeg,
  "traced-plan": tracedPlan,
  ping,
  listing,
  handover,
  cli,
  start,
  scale,
  soak,
  "farm-call": farmCall,
  "farm-install": farmInstall,
  "farm-line": farmLine,
  stalls,
  video,
  flicker,
  flakes,
  flow,
  screens,
};

const names = Object.keys(MEASURES);
const asked = process.argv.length > 2 ? process.argv.slice(2) : names;
const chosen = asked.flatMap((name) => (name === "farm" ? names.filter((each) => each.startsWith("farm-")) : name));
const unknown = chosen.filter((name) => !Object.hasOwn(MEASURES, name));
if (unknown.length > 0) {
  console.error(`There is no measure ${unknown.join(" or ")}. Choose from: ${names.join(", ")}.`);
  process.exit(2);
}

const comparisons: Comparison[] = [];
const readings: Reading[] = [];
const machine = `${cpus().length} × ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB, ${type()}`;
const notes = new Set([
  `${machine}, Node ${process.version}. Load average before the run: ${loadavg()[0].toFixed(2)}.`,
]);
const owned: { stop(): unknown }[] = [];
const bench: Bench = {
  compare: (row) => comparisons.push(row),
  read: (row) => readings.push(row),
  note: (text) => notes.add(text),
  own(thing) {
    owned.unshift(thing);
    return thing;
  },
};

async function stopAll() {
  for (const thing of owned.splice(0)) await thing.stop();
}

function print() {
  console.log("\nHost overhead on doubles, not device times. Medians, with the 10th and 90th percentiles.\n");
  console.log(render(comparisons, readings, notes));
}

// A run that is interrupted still gives what it has measured.
process.on("exit", print);
const interrupted = new Promise((resolve) => process.on("SIGINT", resolve).on("SIGTERM", resolve));
void interrupted.then(stopAll).finally(() => process.exit(130));

await buildAll();
for (const name of chosen) {
  const started = performance.now();
  const [compared, read] = [comparisons.length, readings.length];
  try {
    await MEASURES[name](bench);
  } catch (error) {
    console.error(error);
    notes.add(`The measure ${name} FAILED.`);
    process.exitCode = 1;
  } finally {
    await stopAll();
  }
  console.error(`${name} took ${Math.round((performance.now() - started) / 1000)} s`);
  if (chosen.length > 1) console.error(render(comparisons.slice(compared), readings.slice(read), new Set()));
}
