import type { Bitmap } from "../../../../host/images/convert.js";
import { scaled } from "../app/boxes.js";
import { flatten, type Scene } from "../app/view.js";
import { Canvas } from "./canvas.js";
import { paintBanner, paintHomeIndicator, paintKeyboard, paintStatusBar, paintToast } from "./system-ui.js";
import { type Brush, themeOf } from "./theme.js";
import { Typeface } from "./typeface.js";
import { dim, paintViews } from "./views.js";

const typeface = new Typeface();
/** One for all pictures, and shared with the thread that encodes them, since each takes about 12 MB. */
let memory = new SharedArrayBuffer(0);

function reusedBitmap(width: number, height: number): Bitmap {
  const bytes = width * height * 4;
  if (memory.byteLength < bytes) memory = new SharedArrayBuffer(bytes);
  return { width, height, data: Buffer.from(memory, 0, bytes) };
}

/** The bitmap is good until the next scene is painted. */
export function paintScene(scene: Scene, scale: number): Bitmap {
  const { width, height, density = 1, textScale } = scene;
  const theme = themeOf(scene);
  const bitmap = reusedBitmap(Math.round(width * scale), Math.round(height * scale));
  const canvas = new Canvas(bitmap, scale * density, theme.page);
  const brush: Brush = {
    canvas,
    theme,
    textScale,
    toPoints: (bounds) => scaled(bounds, (length) => length / density),
    write: (text, box, style) => typeface.draw(canvas, text, box, style),
  };
  const screen = brush.toPoints({ left: 0, top: 0, right: width, bottom: height });
  paintViews(scene.backdrop ?? scene.roots, brush);
  paintStatusBar(scene, screen, brush);
  if (scene.backdrop) {
    if (!flatten(scene.roots).some(({ look }) => look === "scrim")) dim(screen, canvas);
    paintViews(scene.roots, brush);
  }
  if (scene.keyboard) paintKeyboard(brush.toPoints(scene.keyboard), brush);
  if (scene.toast) paintToast(scene.toast.text, brush.toPoints(scene.toast.bounds), brush);
  if (scene.banner) paintBanner(scene.banner, screen, brush);
  paintHomeIndicator(screen, brush);
  return bitmap;
}
