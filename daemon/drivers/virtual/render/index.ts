import { createHash } from "node:crypto";
import PQueue from "p-queue";
import { type Bitmap, encodePng } from "../../../../host/images/convert.js";
import { JobThread } from "../../../../host/processes/job-thread.js";
import type { Scene } from "../app/view.js";

const MAX_CACHED_PICTURES = 64;

export interface Drawing {
  scene: Scene;
  scale: number;
}

type Draw = (scene: Scene, scale: number) => Promise<Buffer>;

/** Each bitmap is encoded before the next is painted over it. */
function oneAtATime(paint: (drawing: Drawing) => Promise<Bitmap>): Draw {
  const queue = new PQueue({ concurrency: 1 });
  return (scene, scale) => queue.add(async () => encodePng(await paint({ scene, scale })));
}

export const drawInThisThread = oneAtATime(async ({ scene, scale }) =>
  (await import("./paint.js")).paintScene(scene, scale),
);

/** For the daemon, which drawing would hold up for some tenths of a second. */
export function drawInWorker(): Draw {
  const thread = new JobThread<Drawing, Bitmap>("dist/drawing-worker.js");
  // Never aborted, since a picture is kept for other callers.
  const { signal } = new AbortController();
  return oneAtATime((drawing) => thread.run(drawing, signal));
}

/** The same for scenes that look the same. */
export function pictureKey(scene: Scene, scale: number): string {
  const looks = JSON.stringify([scale, { ...scene, moves: [], toast: scene.toast?.text }], (name, value) =>
    name === "source" ? value?.spec.multiline : value,
  );
  return createHash("sha256").update(looks).digest("hex");
}

/** Draws scenes, and keeps the latest pictures, so that a screen that has not changed is not drawn again. */
export class Renderer {
  private readonly pictures = new Map<string, Promise<Buffer>>();

  constructor(private readonly draw = drawInThisThread) {}

  /** An upright PNG with `scale` pixels for each unit of the scene's bounds. */
  png(scene: Scene, scale = 1): Promise<Buffer> {
    const key = pictureKey(scene, scale);
    const picture =
      this.pictures.get(key) ??
      this.draw(scene, scale).catch((error) => {
        this.pictures.delete(key);
        throw error;
      });
    this.pictures.delete(key);
    this.pictures.set(key, picture);
    const [oldest = key] = this.pictures.keys();
    if (this.pictures.size > MAX_CACHED_PICTURES) this.pictures.delete(oldest);
    return picture;
  }
}
