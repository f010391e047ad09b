import type { Platform } from "../../../../protocol/models/device.js";
import type { Cli } from "../../frame/cli.js";
import type { Job } from "./jobs.js";

/** A guess for when no plan has been timed. Only the order of the guesses matters then. */
const STEP_MS = 1000;

interface Timing {
  testClass: string;
  testMethod: string;
  averageDurationMs: number;
}

/** How a plan's runs are recorded among the test timings. */
export const testOf = ({ planPath, report }: Job) => ({ testClass: planPath, testMethod: report.name.slice(0, 1024) });

/** So that no long plan starts last. One that has never run is judged by its steps, at the pace of those that have. */
export async function longestFirst(cli: Cli, jobs: readonly Job[]): Promise<Job[]> {
  const uri = `automobile:test-timings?limit=5000&devicePlatform=${cli.options.platform ?? ""}`;
  const { contents } = await cli.client.request("resources/read", { uri }, { signal: cli.signal });
  const timings: Timing[] = JSON.parse(contents[0]?.text ?? "{}").testTimings ?? [];
  const timed = new Map<Job, number>();
  for (const job of jobs) {
    const { testClass, testMethod } = testOf(job);
    const timing = timings.find((each) => each.testClass === testClass && each.testMethod === testMethod);
    if (timing) timed.set(job, timing.averageDurationMs);
  }
  const sum = (numbers: number[]) => numbers.reduce((total, each) => total + each, 0);
  const stepMs = sum([...timed.values()]) / sum([...timed.keys()].map(({ report }) => report.totalSteps)) || STEP_MS;
  const estimate = (job: Job) => timed.get(job) ?? job.report.totalSteps * stepMs;
  return jobs.toSorted((a, b) => estimate(b) - estimate(a));
}

/** Whether these plans can all run at once. */
export type FitsTogether = (jobs: readonly Job[]) => boolean;

/** Asking for no more than is running keeps the pool's line short for others, and boots nothing that is not needed. */
export async function fitsInPool(cli: Cli): Promise<FitsTogether> {
  const { devices } = await cli.client.tool("listDevices", {}, { signal: cli.signal });
  const running = devices.filter(({ poolStatus }) => poolStatus === "idle" || poolStatus === "assigned");
  const count = (among: readonly { platform?: Platform }[], platform?: Platform) =>
    among.filter((each) => platform === undefined || each.platform === platform).length;
  return (jobs) => {
    const needed = jobs.flatMap((job) => job.devices);
    const fits = (platform?: Platform) => count(needed, platform) <= Math.max(1, count(running, platform));
    return fits() && fits("android") && fits("ios");
  };
}

/** Starts each job as soon as there is room for it, earlier ones first. Ends once all that were started have. */
export async function runInParallel(
  jobs: readonly Job[],
  fitsTogether: FitsTogether,
  signal: AbortSignal,
  run: (job: Job) => Promise<void>,
) {
  const waiting = [...jobs];
  const running = new Map<Job, Promise<void>>();
  try {
    while (waiting.length > 0 && !signal.aborted) {
      const at = running.size === 0 ? 0 : waiting.findIndex((job) => fitsTogether([...running.keys(), job]));
      const [job] = at < 0 ? [] : waiting.splice(at, 1);
      if (job) {
        running.set(
          job,
          run(job).then(() => void running.delete(job)),
        );
      } else await Promise.race(running.values());
    }
    await Promise.all(running.values());
  } finally {
    await Promise.allSettled(running.values());
  }
}
