import type { Bounds } from "../../../../protocol/models/screen.js";
import { inset, middle } from "../app/boxes.js";
import { FONT_SIZES } from "../app/sizes.js";
import type { View } from "../app/view.js";
import { type Canvas, mix } from "./canvas.js";
import { around, type Brush, WHITE } from "./theme.js";

type Painter = (view: View, box: Bounds, brush: Brush) => void;

const ICON_COLOURS = [0x4f46e5, 0x0891b2, 0x16a34a, 0xea580c, 0xdb2777, 0x64748b, 0x9333ea];

const wordsOf = (view: View) => view.text ?? view.value ?? (view.children.length === 0 ? view.label : undefined) ?? "";

function body({ tone, disabled }: View, { theme, textScale }: Brush) {
  const colour = disabled ? theme.quiet : theme[tone ?? "ink"];
  return { size: FONT_SIZES.body * textScale, colour };
}

const text: Painter = (view, box, brush) => brush.write(wordsOf(view), box, body(view, brush));

const button: Painter = (view, box, brush) => {
  const { canvas, theme } = brush;
  // A captured button has no look of ours, and may hold its words in its children.
  const plain = view.disabled || view.tone || !view.look;
  const tint = view.tone === "danger" && !view.disabled ? mix(theme.page, theme.danger, 0.14) : theme.fill;
  canvas.box(box, 14, plain ? tint : theme.accent);
  const style = body(view, brush);
  brush.write(wordsOf(view), inset(box, 6), {
    ...style,
    colour: plain ? style.colour : WHITE,
    bold: true,
    align: "center",
  });
};

const field: Painter = (view, box, brush) => {
  const { canvas, theme } = brush;
  canvas.box(box, 12, view.focused ? theme.accent : theme.line);
  canvas.box(view.focused ? inset(box, 2, 2) : inset(box, 1, 1), view.focused ? 10 : 11, theme.fill);
  const style = { ...body(view, brush), top: view.source?.spec.multiline };
  const inner = inset(box, 16, 14);
  if (!view.text) brush.write(view.hint ?? view.label ?? "", inner, { ...style, colour: theme.quiet });
  const end = brush.write(view.password ? "•".repeat([...(view.text ?? "")].length) : (view.text ?? ""), inner, style);
  if (view.focused) canvas.box(around({ ...end, x: end.x + 1 }, 2, style.size * 1.25), 1, theme.accent);
};

const toggle: Painter = (view, box, brush) => {
  const { canvas, theme } = brush;
  const center = { x: box.right - 26, y: middle(box).y };
  text(view, { ...box, right: box.right - 60 }, brush);
  canvas.box(around(center, 52, 32), 16, view.checked ? theme.accent : theme.line);
  canvas.circle({ ...center, x: center.x + (view.checked ? 10 : -10) }, 13, WHITE);
};

const checkbox: Painter = (view, box, brush) => {
  const { canvas, theme } = brush;
  const center = { x: box.left + 12, y: middle(box).y };
  text(view, { ...box, left: box.left + 36 }, brush);
  canvas.box(around(center, 24, 24), 7, view.checked ? theme.accent : theme.quiet);
  if (view.checked)
    canvas.stroke(
      center,
      [
        [-6, 0],
        [-2, 4],
        [6, -4],
      ],
      2.5,
      WHITE,
    );
  else canvas.box(around(center, 20, 20), 5, theme.page);
};

/** A stand-in: hills under a sun, in the app's colour. */
const image: Painter = (_view, box, { canvas, theme }) => {
  const tint = (amount: number) => mix(theme.page, theme.accent, amount);
  const center = middle(box);
  const unit = Math.min(box.right - box.left, box.bottom - box.top, 400) / 100;
  const hills = [
    [-32, 22],
    [-12, -6],
    [4, 14],
    [15, 3],
    [32, 22],
    [-32, 22],
  ] as const;
  canvas.box(box, 16, tint(0.14));
  canvas.circle({ x: center.x + 20 * unit, y: center.y - 18 * unit }, 7 * unit, tint(0.5));
  canvas.stroke(
    center,
    hills.map(([x, y]) => [x * unit, y * unit]),
    4 * unit,
    tint(0.8),
  );
};

const icon: Painter = (view, box, brush) => {
  const name = wordsOf(view);
  const tile = around({ x: middle(box).x, y: box.top + 31 }, 62, 62);
  const hash = [...name].reduce((sum, character) => sum + character.charCodeAt(0), 0);
  brush.canvas.box(tile, 16, ICON_COLOURS[hash % ICON_COLOURS.length] ?? 0);
  brush.write([...name][0] ?? "", tile, { size: 30, colour: WHITE, bold: true, align: "center" });
  brush.write(
    name,
    { ...box, top: tile.bottom },
    { size: 13 * brush.textScale, colour: brush.theme.ink, align: "center" },
  );
};

const cell: Painter = (view, box, brush) => {
  const { canvas, theme } = brush;
  text(view, box, brush);
  canvas.box({ ...box, top: box.bottom - 1 }, 0, theme.line);
  if (view.clickable)
    canvas.stroke(
      { x: box.right - 8, y: middle(box).y },
      [
        [-3, -6],
        [3, 0],
        [-3, 6],
      ],
      2,
      theme.quiet,
    );
};

const PAINTERS: Partial<Record<NonNullable<View["look"]> | View["role"], Painter>> = {
  button,
  field,
  switch: toggle,
  checkbox,
  radio: checkbox,
  image,
  icon,
  cell,
  heading: (view, box, brush) => {
    const size = (view.look ? FONT_SIZES.heading : FONT_SIZES.body) * brush.textScale;
    brush.write(wordsOf(view), box, { ...body(view, brush), size, bold: true });
  },
  title: (view, box, { write, theme }) =>
    write(wordsOf(view), box, { size: 18, colour: theme.ink, bold: true, align: "center" }),
  detail: (view, box, { write, theme, textScale }) =>
    write(wordsOf(view), box, { size: FONT_SIZES.detail * textScale, colour: theme.quiet }),
  link: (view, box, brush) => brush.write(wordsOf(view), box, { ...body(view, brush), colour: brush.theme.accent }),
  back: (_view, box, { canvas, theme }) =>
    canvas.stroke(
      middle(box),
      [
        [4, -9],
        [-5, 0],
        [4, 9],
      ],
      2.5,
      theme.accent,
    ),
  bar: (_view, box, { canvas, theme }) => canvas.box({ ...box, top: box.bottom - 1 }, 0, theme.line),
  page: (_view, box, { canvas, theme }) => canvas.box(box, 0, theme.page),
  scrim: (_view, box, { canvas }) => dim(box, canvas),
  // Its lower corners are out of sight.
  sheet: (_view, box, { canvas, theme }) => canvas.box({ ...box, bottom: box.bottom + 24 }, 24, theme.raised),
  spinner: ({ angle = 0 }, box, { canvas, theme }) => {
    const arc = Array.from({ length: 13 }, (_, step) => angle + step * 0.38);
    canvas.stroke(
      middle(box),
      arc.map((at) => [11 * Math.cos(at), 11 * Math.sin(at)]),
      3,
      theme.accent,
    );
  },
  dialog: (_view, box, { canvas, theme }) => canvas.box(box, 24, theme.raised),
};

export function dim(box: Bounds, canvas: Canvas): void {
  canvas.box(box, 0, 0x000000, 0.45);
}

export function* paintViews(views: View[], brush: Brush): Generator<void, void> {
  for (const view of views) {
    const paint = PAINTERS[view.look ?? view.role] ?? text;
    const box = brush.toPoints(view.frame ?? view.bounds);
    if (box.right > box.left && box.bottom > box.top) {
      brush.canvas.clipped(brush.toPoints(view.bounds), () => paint(view, box, brush));
    }
    yield;
    yield* paintViews(view.children, brush);
  }
}
