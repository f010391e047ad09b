import type { PictureHeader } from "../../wire.js";

export type Size = PictureHeader["screenSize"];
export type Pose = Omit<PictureHeader, "capturedAt">;

/**
 * Draws a picture or a frame upright, at most `maxSide` pixels long. A video keeps its shape when the screen turns, with
 * bars at the sides, so only its middle is drawn.
 */
export function paint(canvas: HTMLCanvasElement, source: ImageBitmap | VideoFrame, pose: Pose, maxSide: number): void {
  const { turns, screenSize } = pose;
  const [width, height] =
    "displayWidth" in source ? [source.displayWidth, source.displayHeight] : [source.width, source.height];
  const [across, down] = turns % 2 === 0 ? [width, height] : [height, width];
  const pixelsPerUnit = Math.min(across / screenSize.width, down / screenSize.height);
  const zoom = Math.min(1, maxSide / (pixelsPerUnit * Math.max(screenSize.width, screenSize.height)));
  const fit = (units: number) => Math.max(1, Math.round(units * pixelsPerUnit * zoom));
  if (canvas.width !== fit(screenSize.width)) canvas.width = fit(screenSize.width);
  if (canvas.height !== fit(screenSize.height)) canvas.height = fit(screenSize.height);

  const context = canvas.getContext("2d", { alpha: false });
  if (!context) return;
  context.imageSmoothingQuality = "displayWidth" in source ? "low" : "high";
  context.setTransform(zoom, 0, 0, zoom, canvas.width / 2, canvas.height / 2);
  context.rotate((turns * Math.PI) / 2);
  context.drawImage(source, -width / 2, -height / 2);
}
