import { serveJobs } from "../host/processes/job-thread.js";
import { locationJobs } from "./location/reading-jobs.js";
import { planJobs } from "./plans/reading-jobs.js";
import type { ReadingJob } from "./runtime/reading-thread.js";

const jobs = { ...planJobs, ...locationJobs };

// A result goes as JSON, which the daemon's thread can take in pieces.
serveJobs(async ({ name, input }: ReadingJob<keyof typeof jobs>) =>
  new TextEncoder().encode(JSON.stringify(await jobs[name](input as never))),
);
