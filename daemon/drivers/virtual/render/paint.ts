import type { Bitmap } from "../../../../host/images/convert.js";
import { scaled } from "../app/boxes.js";
import { flatten, type Scene } from "../app/view.js";
import { Canvas } from "./canvas.js";
import { paintBanner, paintHomeIndicator, paintKeyboard, paintStatusBar, paintToast } from "./system-ui.js";
import { type Brush, themeOf } from "./theme.js";
import { Typeface } from "./typeface.js";
import { dim, paintViews } from "./views.js";

const typeface = new Typeface();
/** One for all pictures, since each takes 6 to 12 MB. */
let memory = Buffer.alloc(0);

function reusedBitmap(width: number, height: number): Bitmap {
  const bytes = width * height * 4;
  if (memory.length < bytes) memory = Buffer.alloc(bytes);
  return { width, height, data: memory.subarray(0, bytes) };
}

/** The bitmap is good until the next scene is painted. */
export function* paintScene(scene: Scene, scale: number): Generator<void, Bitmap> {
  yield* typeface.prepare();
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
  yield* paintViews(scene.backdrop ?? scene.roots, brush);
  paintStatusBar(scene, screen, brush);
  if (scene.backdrop) {
    if (!flatten(scene.roots).some(({ look }) => look === "scrim")) dim(screen, canvas);
    yield* paintViews(scene.roots, brush);
  }
  yield;
  if (scene.keyboard) paintKeyboard(brush.toPoints(scene.keyboard), brush);
  if (scene.toast) paintToast(scene.toast.text, brush.toPoints(scene.toast.bounds), brush);
  if (scene.banner) paintBanner(scene.banner, screen, brush);
  paintHomeIndicator(screen, brush);
  return bitmap;
}
