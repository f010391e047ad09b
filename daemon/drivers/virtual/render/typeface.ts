import type { Font, Glyph } from "opentype.js";
import { CAP_HEIGHT, readFont } from "../../../../host/images/font.js";
import type { Bounds } from "../../../../protocol/models/screen.js";
import { LINE_HEIGHT } from "../app/sizes.js";
import type { Canvas, Colour, Mask } from "./canvas.js";
import { fillOutline } from "./outline.js";

/** The font package splits Inter by script. A part is read when a character first needs it. */
const SUBSETS = ["latin", "latin-ext", "cyrillic", "greek", "vietnamese"];
const MAX_CACHED_MASKS = 4000;
const MAX_CHARACTERS = 4000;

export interface TextStyle {
  size: number;
  colour: Colour;
  bold?: boolean;
  align?: "left" | "center";
  /** Start at the top of the box, and not in its middle. */
  top?: boolean;
}

/** Sets text in Inter. A character that Inter lacks, such as CJK or emoji, shows as the font's empty box. */
export class Typeface {
  private readonly fonts = new Map<string, Font>();
  private readonly masks = new Map<string, Mask>();

  /** Reads the parts that every screen needs, with a pause after each. */
  *prepare(): Generator<void, void> {
    for (const bold of [false, true]) {
      this.font("latin", bold);
      yield;
    }
  }

  /** Wraps the text in the box, and ends it with an ellipsis where it does not fit. Returns where it ends. */
  draw(canvas: Canvas, text: string, box: Bounds, style: TextStyle): { x: number; y: number } {
    const lineHeight = style.size * LINE_HEIGHT;
    const room = Math.max(1, Math.floor((box.bottom - box.top + 2) / lineHeight));
    const lines = this.wrap(text.slice(0, MAX_CHARACTERS).normalize(), box.right - box.left, room, style);
    const top = style.top ? box.top : (box.top + box.bottom - lines.length * lineHeight) / 2;
    let end = { x: box.left, y: top };
    for (const [index, line] of lines.entries()) {
      const middle = top + (index + 0.5) * lineHeight;
      let x = style.align === "center" ? (box.left + box.right - this.width(line, style)) / 2 : box.left;
      for (const character of line) {
        const baseline = middle + (style.size * CAP_HEIGHT) / 2;
        canvas.mask(this.mask(character, style, canvas.scale), { x, y: baseline }, style.colour);
        x += this.width(character, style);
      }
      end = { x, y: middle };
    }
    return end;
  }

  private wrap(text: string, width: number, maxLines: number, style: TextStyle): string[] {
    const lines: string[] = [];
    let line = "";
    let used = 0;
    for (const character of text.replace(/[^\S\n]/g, " ")) {
      const advance = this.width(character, style);
      const overflows = line !== "" && character !== " " && used + advance > width;
      if (character === "\n" || overflows) {
        if (lines.length === maxLines - 1)
          return [...lines, `${[...line].slice(0, overflows ? -2 : undefined).join("")}…`];
        const breakAt = (overflows && line.lastIndexOf(" ") + 1) || line.length;
        lines.push(line.slice(0, breakAt).trimEnd());
        line = line.slice(breakAt);
        used = this.width(line, style);
      }
      if (character === "\n") continue;
      line += character;
      used += advance;
    }
    return [...lines, line];
  }

  private width(text: string, { size, bold }: TextStyle): number {
    return [...text].reduce((sum, character) => {
      const { font, glyph } = this.find(character, bold);
      return sum + ((glyph.advanceWidth ?? 0) * size) / font.unitsPerEm;
    }, 0);
  }

  private mask(character: string, { size, bold }: TextStyle, scale: number): Mask {
    const key = `${bold} ${size * scale} ${character}`;
    const mask =
      this.masks.get(key) ?? fillOutline(this.find(character, bold).glyph.getPath(0, 0, size * scale).commands);
    if (this.masks.size >= MAX_CACHED_MASKS) this.masks.clear();
    this.masks.set(key, mask);
    return mask;
  }

  private find(character: string, bold = false): { font: Font; glyph: Glyph } {
    const subset = SUBSETS.find((each) => character === "\n" || this.font(each, bold).charToGlyphIndex(character) > 0);
    const font = this.font(subset ?? "latin", bold);
    return { font, glyph: font.charToGlyph(character) };
  }

  private font(subset: string, bold: boolean): Font {
    const key = `${subset} ${bold}`;
    const font = this.fonts.get(key) ?? readFont(subset, bold ? 600 : 400);
    this.fonts.set(key, font);
    return font;
  }
}
