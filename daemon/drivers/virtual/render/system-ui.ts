import type { Bounds } from "../../../../protocol/models/screen.js";
import { inset, middle } from "../app/boxes.js";
import { softKeys } from "../app/keyboard.js";
import { FONT_SIZES, STATUS_BAR_HEIGHT } from "../app/sizes.js";
import type { Scene } from "../app/view.js";
import { mix } from "./canvas.js";
import { around, type Brush, WHITE } from "./theme.js";

const CHARGING = 0x22c55e;

/** The time stands still unless overridden, so that the same screen always gives the same picture. */
export function paintStatusBar(scene: Scene, screen: Bounds, { canvas, theme, write }: Brush): void {
  const { statusBar: status, statusBarHeight: height = STATUS_BAR_HEIGHT } = scene;
  if (height === 0) return;
  const { time = "9:41", operatorName = "Virtual", wifiBars = 3, cellularBars = 4, batteryLevel = 100 } = status;
  const bar = { ...inset(screen, 28), top: height / 8, bottom: height };
  const { y } = middle(bar);
  const lit = (on: boolean) => (on ? theme.ink : theme.line);
  write(time, bar, { size: 16, colour: theme.ink, bold: true });
  write(operatorName, inset(bar, 90), { size: 13, colour: theme.quiet, align: "center" });
  for (let index = 0; index < 4; index++) {
    const left = bar.right - 76 + index * 5;
    canvas.box({ left, top: y + 2 - index * 2.5, right: left + 3, bottom: y + 6 }, 1, lit(index < cellularBars));
  }
  for (let index = 0; index < 3; index++) {
    const radius = 1 + index * 4.3;
    const arc = [-0.8, -0.4, 0, 0.4, 0.8].map(
      (angle) => [radius * Math.sin(angle), -radius * Math.cos(angle)] as const,
    );
    canvas.stroke({ x: bar.right - 42, y: y + 5.5 }, arc, 2, lit(index < wifiBars));
  }
  const battery = around({ x: bar.right - 15, y }, 24, 12);
  const charge = { ...battery, right: battery.left + (24 * batteryLevel) / 100 };
  const plugged = status.batteryState === "charging" || status.batteryState === "charged";
  canvas.box(battery, 4, theme.line);
  canvas.box(around({ x: bar.right - 1, y }, 2, 4), 1, theme.quiet);
  canvas.clipped(charge, () => canvas.box(battery, 4, plugged ? CHARGING : theme.ink));
}

export function paintKeyboard(keyboard: Bounds, { canvas, theme, write }: Brush): void {
  canvas.box(keyboard, 0, mix(theme.page, theme.line, theme.page === WHITE ? 1 : 0.35));
  for (const { name, bounds } of softKeys(keyboard)) {
    const key = inset(bounds, 3, 5);
    canvas.box(key, 7, name === "enter" ? theme.accent : theme.raised);
    const style = { size: name.length === 1 ? 21 : 15, colour: name === "enter" ? WHITE : theme.ink };
    write(name === "backspace" ? "delete" : name, key, { ...style, align: "center" });
  }
}

export function paintBanner(banner: { title: string; body: string }, screen: Bounds, brush: Brush): void {
  const { canvas, theme, write } = brush;
  const card = { ...inset(screen, 10), top: STATUS_BAR_HEIGHT + 4, bottom: STATUS_BAR_HEIGHT + 76 };
  const inner = inset(card, 18, 13);
  const { y } = middle(card);
  canvas.box(card, 20, theme.line);
  canvas.box(inset(card, 1, 1), 19, theme.fill);
  write(banner.title, { ...inner, bottom: y }, { size: 15, colour: theme.ink, bold: true });
  write(banner.body, { ...inner, top: y }, { size: 15, colour: theme.ink });
}

export function paintToast(text: string, box: Bounds, { canvas, theme, write }: Brush): void {
  canvas.box(box, 22, theme.ink);
  write(text, inset(box, 8), { size: FONT_SIZES.detail, colour: theme.page, align: "center" });
}

export function paintHomeIndicator(screen: Bounds, { canvas, theme }: Brush): void {
  canvas.box(around({ x: middle(screen).x, y: screen.bottom - 9 }, 130, 5), 2.5, theme.ink);
}
