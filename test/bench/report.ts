import type { Spread } from "./timing.js";

/** A time, judged by its ratio to a floor. */
export interface Comparison {
  name: string;
  handset: Spread;
  floor: Spread;
  /** The largest ratio allowed. A row without one is for information. */
  target?: number;
  /** Where the floor is the bare relay: its call, made with no process in between. */
  direct?: Spread;
  peer?: Spread;
}

/** Any other figure. */
export interface Reading {
  name: string;
  value: string;
  target?: string;
  met?: boolean;
}

/** What a measure is given. */
export interface Bench {
  compare(row: Comparison): void;
  read(row: Reading): void;
  /** Says what a figure was taken on, or why it is absent. */
  note(text: string): void;
  /** Stops the thing when the measure ends, in the reverse order of starting. */
  own<T extends { stop(): unknown }>(thing: T): T;
}

export const figure = (value: number) => String(Number(value.toPrecision(3)));
export const mebibytes = (bytes: number) => (bytes / 2 ** 20).toFixed(1);
export const withSpread = ({ median, p10, p90 }: Spread) => `${figure(median)} (${figure(p10)}–${figure(p90)})`;

function times(time: Spread, floor: Spread) {
  const ratio = time.median / floor.median;
  return `${ratio < 0.1 ? ratio.toFixed(3) : ratio.toFixed(2)}×`;
}

const verdict = (target: string, met: boolean) => `${target}: ${met ? "met" : "**missed**"}`;

export function table(head: string[], rows: string[][]) {
  if (rows.length === 0) return "";
  return `${[head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |\n`).join("")}\n`;
}

/** Markdown, as docs/performance.md has it. */
export function render(comparisons: Comparison[], readings: Reading[], notes: Set<string>) {
  const compared = comparisons.map(({ name, handset, floor, target, direct, peer }) => [
    name,
    withSpread(floor),
    withSpread(handset),
    figure(handset.median - floor.median),
    times(handset, floor),
    target ? verdict(`≤ ${target}×`, handset.median / floor.median <= target) : "",
    direct ? figure(direct.median) : "",
    peer ? `${withSpread(peer)}, ${times(peer, floor)}` : "",
  ]);
  const read = readings.map(({ name, value, target, met }) => [name, value, target ? verdict(target, met) : ""]);
  return (
    table(
      ["Measure", "Floor, ms", "handset, ms", "Added, ms", "Ratio", "Target", "No relay, ms", "mobile-mcp, ms"],
      compared,
    ) +
    table(["Measure", "Figure", "Target"], read) +
    [...notes].map((note) => `- ${note}\n`).join("")
  );
}
