import { serveJobs } from "../../host/job-thread.js";
import type { PlanSource } from "../tools/plans/read.js";

const jobs = {
  async plan({ source, disabled }: { source: PlanSource; disabled: readonly string[] }) {
    const { parsePlan, readPlan } = await import("../tools/plans/read.js");
    return readPlan(await parsePlan(source), source, disabled);
  },
  async sectionSteps({ json, disabled }: { json: string; disabled: readonly string[] }) {
    return (await import("../tools/plans/read.js")).readSectionSteps(JSON.parse(json), disabled);
  },
  async gpx(path: string) {
    return (await import("../tools/location/gpx.js")).readGpx(path);
  },
};
export type Jobs = typeof jobs;

export interface Job {
  name: keyof Jobs;
  input: unknown;
}

// A result goes as JSON, which the daemon's thread can take in pieces.
serveJobs(async ({ name, input }: Job) => new TextEncoder().encode(JSON.stringify(await jobs[name](input as never))));
