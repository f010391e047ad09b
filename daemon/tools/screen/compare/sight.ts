import { isDeepStrictEqual } from "node:util";
import { moveBounds, scaleBounds } from "../../../../host/images/areas.js";
import { type Bitmap, decodePng } from "../../../../host/images/convert.js";
import { differenceOf } from "../../../../host/images/difference.js";
import type { Bounds } from "../../../../protocol/models/screen.js";
import { boxOf } from "../../../screen/geometry.js";
import type { Layout } from "../../../screen/layout.js";
import type { Picture } from "../picture.js";
import type { Framing } from "./framing.js";

/** The part of one screenshot that is compared, with the read before it. */
export class Sight {
  #bitmap: Promise<Bitmap> | undefined;

  /** `ignored` is in the part's pixels. */
  constructor(
    readonly layout: Layout,
    readonly picture: Picture,
    readonly framing: Framing,
    readonly ignored: readonly Bounds[],
  ) {}

  bitmap(signal: AbortSignal): Promise<Bitmap> {
    const { png, turns } = this.picture;
    this.#bitmap ??= decodePng(png, { turns, crop: this.framing.crop }, signal);
    return this.#bitmap;
  }

  /** Known to be so without decoding either. */
  isSameAs({ picture, framing }: Sight): boolean {
    const { png, turns } = this.picture;
    return turns === picture.turns && png.equals(picture.png) && isDeepStrictEqual(this.framing, framing);
  }

  /** From the part's pixels to the units of bounds. */
  onScreen(area: Bounds): Bounds {
    const { left, top } = this.framing.crop;
    const box = scaleBounds(moveBounds(area, left, top), 1 / this.picture.scale);
    const { floor, ceil } = Math;
    return { left: floor(box.left), top: floor(box.top), right: ceil(box.right), bottom: ceil(box.bottom) };
  }

  /** Where on the screen it has changed since an earlier one, if it has. */
  async changeSince(earlier: Sight, colorTolerance: number | undefined, signal: AbortSignal) {
    if (this.isSameAs(earlier)) return undefined;
    const { crop } = this.framing;
    const whole = boxOf({ width: crop.right - crop.left, height: crop.bottom - crop.top });
    if (!isDeepStrictEqual(crop, earlier.framing.crop)) return this.onScreen(whole);
    const options = { ignored: [...this.ignored, ...earlier.ignored], colorTolerance, signal };
    const { area } = await differenceOf(await earlier.bitmap(signal), await this.bitmap(signal), options);
    return area && this.onScreen(area);
  }
}
