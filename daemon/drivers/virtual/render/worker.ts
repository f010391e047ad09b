import { serveJobs } from "../../../../host/job-thread.js";
import type { Scene } from "../app/view.js";
import { drawHere } from "./index.js";

export interface Drawing {
  scene: Scene;
  scale: number;
}

const draw = drawHere();
serveJobs(({ scene, scale }: Drawing) => draw(scene, scale));
