import type { Bitmap } from "../../../../host/images/convert.js";
import { scaled } from "../app/boxes.js";
import { flatten, type Scene } from "../app/view.js";
import { Canvas } from "./canvas.js";
import { paintBanner, paintHomeIndicator, paintKeyboard, paintStatusBar, paintToast } from "./system-ui.js";
import { type Brush, themeOf } from "./theme.js";
import type { Typeface } from "./typeface.js";
import { dim, paintViews } from "./views.js";

export { Typeface } from "./typeface.js";

export function paintScene(scene: Scene, scale: number, typeface: Typeface): Bitmap {
  const { width, height, density = 1, textScale } = scene;
  const theme = themeOf(scene);
  const canvas = new Canvas(Math.round(width * scale), Math.round(height * scale), scale * density, theme.page);
  const brush: Brush = {
    canvas,
    theme,
    textScale,
    toPoints: (bounds) => scaled(bounds, (length) => length / density),
    write: (text, box, style) => typeface.draw(canvas, text, box, style),
  };
  const screen = brush.toPoints({ left: 0, top: 0, right: width, bottom: height });
  paintViews(scene.backdrop ?? scene.roots, brush);
  paintStatusBar(scene.statusBar, screen, brush);
  if (scene.backdrop) {
    if (!flatten(scene.roots).some(({ look }) => look === "scrim")) dim(screen, canvas);
    paintViews(scene.roots, brush);
  }
  if (scene.keyboard) paintKeyboard(brush.toPoints(scene.keyboard), brush);
  if (scene.toast) paintToast(scene.toast.text, brush.toPoints(scene.toast.bounds), brush);
  if (scene.banner) paintBanner(scene.banner, screen, brush);
  paintHomeIndicator(screen, brush);
  return canvas.bitmap;
}
