import { createHash } from "node:crypto";
import PQueue from "p-queue";
import { encodePng } from "../../../../host/images/convert.js";
import { Latest } from "../../../runtime/latest.js";
import { inTurns } from "../../../runtime/turns.js";
import type { Scene } from "../app/view.js";

const MAX_CACHED_PICTURES = 64;

/** Each bitmap is encoded before the next is painted over it. */
const drawings = new PQueue({ concurrency: 1 });

/** In turns, so that the daemon serves others meanwhile. A thread of its own would cost 15 MiB. */
export function draw(scene: Scene, scale: number): Promise<Buffer> {
  return drawings.add(async () => {
    const { paintScene } = await import("./paint.js");
    return encodePng(await inTurns(paintScene(scene, scale)));
  });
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
  private readonly pictures = new Latest<string, Promise<Buffer>>(MAX_CACHED_PICTURES);

  constructor(private readonly drawScene = draw) {}

  /** An upright PNG with `scale` pixels for each unit of the scene's bounds. */
  png(scene: Scene, scale = 1): Promise<Buffer> {
    const key = pictureKey(scene, scale);
    const picture =
      this.pictures.get(key) ??
      this.drawScene(scene, scale).catch((error) => {
        this.pictures.delete(key);
        throw error;
      });
    this.pictures.set(key, picture);
    return picture;
  }
}
