import type { Context } from "../../../runtime/context.js";
import { sh } from "../adb/command.js";
import type { DeviceLink } from "../adb/link.js";

export interface Size {
  width: number;
  height: number;
}

/** In pixels, before any rotation. */
export interface Metrics extends Size {
  /** Pixels per density-independent point. */
  density: number;
}

const BASELINE_DPI = 160;
const MAX_SIZES_KEPT = 64;

/** Reads `wm size; wm density`. An override is printed after the physical value, and wins. */
export function parseMetrics(text: string): Metrics | undefined {
  const [, width, height] = [...text.matchAll(/^\w+ size: (\d+)x(\d+)/gm)].at(-1) ?? [];
  const [, dpi = BASELINE_DPI] = [...text.matchAll(/^\w+ density: (\d+)/gm)].at(-1) ?? [];
  if (!width || !height) return undefined;
  return { width: Number(width), height: Number(height), density: Number(dpi) / BASELINE_DPI };
}

export function rotatedSize({ width, height }: Size, rotation: number): Size {
  return rotation % 2 === 0 ? { width, height } : { width: height, height: width };
}

const nameOf = ({ width, height }: Size) => `${width}x${height}`;

/** A device's screen size, which changes when it is folded or resized. */
export class Display {
  /** The sizes that were seen, and asked about, since the last change. */
  readonly #asked = new Set<string>();

  constructor(
    private readonly link: DeviceLink,
    private metrics: Metrics,
  ) {}

  get lastKnown(): Metrics {
    return this.metrics;
  }

  /** `seen` is the size of something that may span the screen. The device is asked once for each that does not. */
  async metricsFor(seen: Size | undefined, rotation: number, ctx: Context): Promise<Metrics> {
    if (!seen) return this.metrics;
    const name = nameOf(rotatedSize(seen, rotation));
    if (name === nameOf(this.metrics) || this.#asked.has(name)) return this.metrics;
    const metrics = parseMetrics((await this.link.shell(sh`wm size; wm density`, ctx)).stdout) ?? this.metrics;
    if (nameOf(metrics) !== nameOf(this.metrics) || this.#asked.size >= MAX_SIZES_KEPT) this.#asked.clear();
    this.#asked.add(name);
    this.metrics = metrics;
    return metrics;
  }
}
