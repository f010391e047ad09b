import type { Bitmap } from "../../../../host/images/convert.js";
import type { Bounds, Point } from "../../../../protocol/models/screen.js";

/** 0xRRGGBB. */
export type Colour = number;

/** How much of each pixel a shape covers, from 0 to 1, placed relative to the point that it is drawn at. */
export interface Mask {
  left: number;
  top: number;
  width: number;
  height: number;
  coverage: Float32Array;
}

export function mix(from: Colour, to: Colour, amount: number): Colour {
  const channel = (shift: number) =>
    Math.round(((from >> shift) & 255) * (1 - amount) + ((to >> shift) & 255) * amount) << shift;
  return channel(16) | channel(8) | channel(0);
}

const rgba = (colour: Colour) => Buffer.from([colour >> 16, (colour >> 8) & 255, colour & 255, 255]);

/** Draws anti-aliased shapes on an opaque bitmap. Lengths are points; `scale` is pixels per point. */
export class Canvas {
  /** In pixels. */
  private clip: Bounds;

  constructor(
    readonly bitmap: Bitmap,
    readonly scale: number,
    background: Colour,
  ) {
    bitmap.data.fill(rgba(background));
    this.clip = { left: 0, top: 0, right: bitmap.width, bottom: bitmap.height };
  }

  clipped(box: Bounds, draw: () => void): void {
    const outer = this.clip;
    this.clip = this.visiblePixels(box);
    draw();
    this.clip = outer;
  }

  /** A box with rounded corners. */
  box(box: Bounds, radius: number, colour: Colour, opacity = 1): void {
    const { left, top, right, bottom } = this.pixels(box);
    const corner = Math.min(radius * this.scale, (right - left) / 2, (bottom - top) / 2);
    const area = this.visiblePixels(box);
    const solid = rgba(colour);
    const from = Math.min(area.right, Math.max(area.left, Math.ceil(left + corner)));
    const to = Math.max(from, Math.min(area.right, Math.floor(right - corner)));
    const edge = (x: number, y: number) => {
      const across = Math.max(0, left + corner - x - 0.5, x + 0.5 - right + corner);
      const down = Math.max(0, top + corner - y - 0.5, y + 0.5 - bottom + corner);
      const coverage = across > 0 && down > 0 ? corner + 0.5 - Math.hypot(across, down) : 1;
      this.blend(x, y, colour, Math.min(1, coverage) * opacity);
    };
    for (let y = area.top; y < area.bottom && area.left < area.right; y++) {
      const row = y * this.bitmap.width;
      if (opacity === 1) this.bitmap.data.fill(solid, (row + from) * 4, (row + to) * 4);
      else for (let x = from; x < to; x++) this.blend(x, y, colour, opacity);
      for (let x = area.left; x < from; x++) edge(x, y);
      for (let x = to; x < area.right; x++) edge(x, y);
    }
  }

  circle({ x, y }: Point, radius: number, colour: Colour): void {
    this.box({ left: x - radius, top: y - radius, right: x + radius, bottom: y + radius }, radius, colour);
  }

  /** A line with round ends through points, each given as an offset from `origin`. */
  stroke(origin: Point, offsets: readonly (readonly [number, number])[], width: number, colour: Colour): void {
    const points = offsets.map(([x, y]) => ({ x: origin.x + x, y: origin.y + y }));
    for (const [index, to] of points.entries()) this.segment(points[index - 1] ?? to, to, width, colour);
  }

  mask({ left, top, width, height, coverage }: Mask, at: Point, colour: Colour): void {
    const [originX, originY] = [Math.round(at.x * this.scale) + left, Math.round(at.y * this.scale) + top];
    for (let y = Math.max(originY, this.clip.top); y < Math.min(originY + height, this.clip.bottom); y++) {
      for (let x = Math.max(originX, this.clip.left); x < Math.min(originX + width, this.clip.right); x++) {
        this.blend(x, y, colour, coverage[(y - originY) * width + x - originX] ?? 0);
      }
    }
  }

  private segment(from: Point, to: Point, width: number, colour: Colour): void {
    const area = this.visiblePixels({
      left: Math.min(from.x, to.x) - width,
      top: Math.min(from.y, to.y) - width,
      right: Math.max(from.x, to.x) + width,
      bottom: Math.max(from.y, to.y) + width,
    });
    const [dx, dy] = [to.x - from.x, to.y - from.y];
    for (let y = area.top; y < area.bottom; y++) {
      for (let x = area.left; x < area.right; x++) {
        const px = (x + 0.5) / this.scale - from.x;
        const py = (y + 0.5) / this.scale - from.y;
        const along = Math.max(0, Math.min(1, (px * dx + py * dy) / (dx * dx + dy * dy || 1)));
        const distance = Math.hypot(px - along * dx, py - along * dy);
        this.blend(x, y, colour, Math.min(1, (width / 2 - distance) * this.scale + 0.5));
      }
    }
  }

  private pixels({ left, top, right, bottom }: Bounds): Bounds {
    const snap = (length: number) => Math.round(length * this.scale);
    return { left: snap(left), top: snap(top), right: snap(right), bottom: snap(bottom) };
  }

  private visiblePixels(box: Bounds): Bounds {
    const { left, top, right, bottom } = this.pixels(box);
    return {
      left: Math.max(left, this.clip.left),
      top: Math.max(top, this.clip.top),
      right: Math.min(right, this.clip.right),
      bottom: Math.min(bottom, this.clip.bottom),
    };
  }

  private blend(x: number, y: number, colour: Colour, amount: number): void {
    if (amount <= 0) return;
    const { data, width } = this.bitmap;
    const at = (y * width + x) * 4;
    const rest = 1 - amount;
    data[at] = (data[at] ?? 0) * rest + (colour >> 16) * amount + 0.5;
    data[at + 1] = (data[at + 1] ?? 0) * rest + ((colour >> 8) & 255) * amount + 0.5;
    data[at + 2] = (data[at + 2] ?? 0) * rest + (colour & 255) * amount + 0.5;
  }
}
