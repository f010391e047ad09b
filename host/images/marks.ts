import type { Font, PathCommand } from "opentype.js";
import type { Bounds } from "../../protocol/models/screen.js";
import type { Size } from "./areas.js";
import { CAP_HEIGHT, readFont } from "./font.js";

/** All in pixels of the picture. */
export interface Mark {
  text: string;
  /** What is outlined. */
  box: Bounds;
  /** Where its text is, at `labelSize`. */
  label: Bounds;
  fontSize: number;
}

/** Each has a contrast of at least 5 to 1 with white. Neighbours get different ones, which ties a label to its box. */
const COLOURS = ["#c81e1e", "#1d4ed8", "#047857", "#a21caf", "#b45309", "#0e7490", "#be185d", "#4d7c0f", "#6d28d9"];
/** As shares of the font's size. */
const SHAPE = { padding: 0.18, height: 1.1, line: 0.09 };

let loaded: Font | undefined;
const font = () => (loaded ??= readFont("latin", 700));

function advanceOf(character: string): number {
  return (font().charToGlyph(character).advanceWidth ?? 0) / font().unitsPerEm;
}

export function labelSize(text: string, fontSize: number): Size {
  const width = [...text].reduce((sum, character) => sum + advanceOf(character), 2 * SHAPE.padding);
  return { width: Math.ceil(width * fontSize), height: Math.ceil(SHAPE.height * fontSize) };
}

function pathData(command: PathCommand): string {
  if (command.type === "Z") return "Z";
  const numbers = command.type === "Q" ? [command.x1, command.y1, command.x, command.y] : [command.x, command.y];
  return command.type + numbers.map((number) => number.toFixed(3)).join(" ");
}

const glyphId = (character: string) => `g${character.codePointAt(0)}`;

/** At a font size of 1. */
function glyph(character: string): string {
  const { commands } = font().charToGlyph(character).getPath(0, 0, 1);
  return `<path id="${glyphId(character)}" d="${commands.map(pathData).join("")}"/>`;
}

function rect({ left, top, right, bottom }: Bounds, inset: number, style: string): string {
  const [width, height] = [right - left, bottom - top].map((length) => Math.max(0, length - 2 * inset));
  return `<rect x="${left + inset}" y="${top + inset}" width="${width}" height="${height}" ${style}/>`;
}

const lineOf = ({ fontSize }: Mark) => Math.max(1, Math.round(fontSize * SHAPE.line));

/** Around the outline, to set it off from a dark screen. */
function halo(mark: Mark): string {
  return rect(mark.box, -lineOf(mark) / 2, `fill="none" stroke="#fffc" stroke-width="${lineOf(mark)}"`);
}

function outline(mark: Mark, colour: string): string {
  return rect(mark.box, lineOf(mark) / 2, `fill="none" stroke="${colour}" stroke-width="${lineOf(mark)}"`);
}

function label({ text, label: box, fontSize }: Mark, colour: string): string {
  const baseline = Math.round((box.top + box.bottom + CAP_HEIGHT * fontSize) / 2);
  let x = SHAPE.padding;
  let letters = "";
  for (const character of text) {
    letters += `<use href="#${glyphId(character)}" x="${x}"/>`;
    x += advanceOf(character);
  }
  const place = `translate(${box.left} ${baseline}) scale(${fontSize})`;
  return `${rect(box, 0, `fill="${colour}"`)}<g fill="#fff" transform="${place}">${letters}</g>`;
}

/** An SVG whose letters are paths from the package's own font, so that it looks the same on every machine. */
export function drawMarks(marks: readonly Mark[], { width, height }: Size): string {
  const glyphs = [...new Set(marks.flatMap(({ text }) => [...text]))].map(glyph);
  const layer = (draw: typeof label) => marks.map((mark, at) => draw(mark, COLOURS[at % COLOURS.length] ?? ""));
  const content = ["<defs>", ...glyphs, "</defs>", ...[halo, outline, label].flatMap(layer)].join("");
  return `<svg xmlns="http://www.w3.org/2000/svg" width="${width}" height="${height}">${content}</svg>`;
}
