import { createHash } from "node:crypto";
import { encodePng } from "../../../../host/images.js";
import type { Scene } from "../app/view.js";
import type { Typeface } from "./typeface.js";

const MAX_CACHED_PICTURES = 64;

/** Draws scenes, and keeps the latest pictures, so that a screen that has not changed is not drawn again. */
export class Renderer {
  private typeface: Typeface | undefined;
  private readonly pictures = new Map<string, Promise<Buffer>>();

  /** An upright PNG with `scale` pixels for each unit of the scene's bounds. */
  png(scene: Scene, scale = 1): Promise<Buffer> {
    const looks = JSON.stringify([scale, { ...scene, moves: [], toast: scene.toast?.text }], (name, value) =>
      name === "source" ? value?.spec.multiline : value,
    );
    const key = createHash("sha256").update(looks).digest("base64");
    const picture = this.pictures.get(key) ?? this.draw(scene, scale);
    this.pictures.delete(key);
    this.pictures.set(key, picture);
    const [oldest = key] = this.pictures.keys();
    if (this.pictures.size > MAX_CACHED_PICTURES) this.pictures.delete(oldest);
    return picture;
  }

  private async draw(scene: Scene, scale: number): Promise<Buffer> {
    const { paintScene, Typeface } = await import("./paint.js");
    this.typeface ??= new Typeface();
    return encodePng(paintScene(scene, scale, this.typeface));
  }
}
