import { serveJobs } from "../../../../host/processes/job-thread.js";
import type { Drawing } from "./index.js";
import { paintScene } from "./paint.js";

serveJobs(async ({ scene, scale }: Drawing) => paintScene(scene, scale));
