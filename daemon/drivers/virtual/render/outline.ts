import type { PathCommand } from "opentype.js";
import type { Point } from "../../../../protocol/models/screen.js";
import type { Mask } from "./canvas.js";

const CURVE_STEPS = 6;
const SAMPLES_PER_ROW = 5;

interface Crossing {
  x: number;
  direction: number;
}

function toPolygons(commands: PathCommand[]): Point[][] {
  const polygons: Point[][] = [];
  for (const command of commands) {
    const polygon = polygons.at(-1) ?? [];
    if (command.type === "M") polygons.push([{ x: command.x, y: command.y }]);
    else if (command.type === "L") polygon.push({ x: command.x, y: command.y });
    else if (command.type === "Q") {
      const start = polygon.at(-1) ?? command;
      for (let step = 1; step <= CURVE_STEPS; step++) {
        const t = step / CURVE_STEPS;
        const at = (from: number, control: number, to: number) =>
          (1 - t) ** 2 * from + 2 * t * (1 - t) * control + t ** 2 * to;
        polygon.push({ x: at(start.x, command.x1, command.x), y: at(start.y, command.y1, command.y) });
      }
    }
  }
  return polygons;
}

/** Notes where an edge crosses each of the horizontal lines that are sampled from `top` down. */
function addCrossings(lines: Crossing[][], top: number, from: Point, to: Point): void {
  const first = Math.max(0, Math.floor((Math.min(from.y, to.y) - top) * SAMPLES_PER_ROW) - 1);
  const last = (Math.max(from.y, to.y) - top) * SAMPLES_PER_ROW;
  for (let sample = first; sample <= last; sample++) {
    const y = top + (sample + 0.5) / SAMPLES_PER_ROW;
    if (from.y <= y === to.y <= y) continue;
    const x = from.x + ((y - from.y) / (to.y - from.y)) * (to.x - from.x);
    lines[sample]?.push({ x, direction: Math.sign(to.y - from.y) });
  }
}

/** Covers the stretches of a line that lie inside, by the non-zero rule: a glyph's contours may overlap. */
function coverLine(coverage: Float32Array, origin: number, crossings: Crossing[]): void {
  let winding = 0;
  let from = 0;
  for (const { x: to, direction } of crossings) {
    for (let x = Math.floor(from); winding !== 0 && x < to; x++) {
      const covered = (Math.min(to, x + 1) - Math.max(from, x)) / SAMPLES_PER_ROW;
      coverage[origin + x] = Math.min(1, (coverage[origin + x] ?? 0) + covered);
    }
    winding += direction;
    from = to;
  }
}

const leftToRight = (a: Crossing, b: Crossing) => a.x - b.x;

/** Fills a TrueType outline whose coordinates are pixels. */
export function fillOutline(commands: PathCommand[]): Mask {
  const polygons = toPolygons(commands);
  const xs = [0, ...polygons.flat().map(({ x }) => x)];
  const ys = [0, ...polygons.flat().map(({ y }) => y)];
  const [left, top] = [Math.floor(Math.min(...xs)), Math.floor(Math.min(...ys))];
  const [width, height] = [Math.ceil(Math.max(...xs)) - left, Math.ceil(Math.max(...ys)) - top];
  const coverage = new Float32Array(width * height);
  const lines = Array.from({ length: height * SAMPLES_PER_ROW }, (): Crossing[] => []);
  for (const polygon of polygons) {
    polygon.forEach((to, index) => void addCrossings(lines, top, polygon.at(index - 1) ?? to, to));
  }
  lines.forEach((crossings, sample) => {
    coverLine(coverage, Math.floor(sample / SAMPLES_PER_ROW) * width - left, crossings.sort(leftToRight));
  });
  return { left, top, width, height, coverage };
}
