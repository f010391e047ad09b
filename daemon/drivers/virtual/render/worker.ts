import { serveJobs } from "../../../../host/processes/job-thread.js";
import { type Drawing, drawInThisThread } from "./index.js";

const draw = drawInThisThread();
serveJobs(({ scene, scale }: Drawing) => draw(scene, scale));
