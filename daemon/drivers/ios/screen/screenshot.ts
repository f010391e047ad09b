import { convertImage, pngSize } from "../../../../host/images/convert.js";
import type { Context } from "../../../runtime/context.js";
import type { Screenshot } from "../../operations/interaction.js";
import type { Companion } from "../idb/companion.js";
import type { Size } from "./geometry.js";
import { isWide, type Pose, toFixedSpace, zoomOf } from "./pose.js";
import type { PoseTracker } from "./pose-tracker.js";

export async function takePicture(companion: Companion, ctx: Context): Promise<Size & { png: Buffer }> {
  const { imageData } = await companion.read("screenshot", {}, ctx);
  const png = Buffer.from(imageData.buffer, imageData.byteOffset, imageData.byteLength);
  return { png, ...pngSize(png) };
}

/** Cuts off the bars above and below a letterboxed interface, since a screenshot maps to bounds by a scale alone. */
async function cropToInterface(png: Buffer, pose: Pose, scale: number): Promise<Screenshot> {
  const { width, height } = pngSize(png);
  const bar = Math.round(toFixedSpace(pose, { x: 0, y: 0 }).y * scale);
  const { data: cropped } = await convertImage(png, {
    crop: { left: 0, top: bar, right: width, bottom: height - bar },
  });
  return { png: cropped, scale: scale * zoomOf(pose), turns: 0 };
}

export async function screenshot(companion: Companion, poses: PoseTracker, ctx: Context): Promise<Screenshot> {
  const [picture, found] = await Promise.all([takePicture(companion, ctx), poses.current("picture", ctx)]);
  const { png, width, height } = picture;
  const scale = Math.max(width, height) / (found?.pose.fixedSize ?? (await poses.fixedSize(ctx))).height;
  if (found?.pose.letterboxed) return cropToInterface(png, found.pose, scale);
  // The frame buffer stays in portrait, and only some companions turn what they take from it.
  const rotation = found?.pose.rotation ?? 0;
  const isUpright = rotation === 2 ? found?.picturedUpright : isWide(picture);
  return { png, scale, turns: isUpright ? 0 : ([0, 3, 2, 1] as const)[rotation] };
}
