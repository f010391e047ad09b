import { setTimeout as sleep } from "node:timers/promises";

/** One thing to time. `before` and `check` are outside the clock. */
export interface Contender<T = unknown> {
  before?(): Promise<unknown>;
  run(): Promise<T> | T;
  /** Throws unless the work was really done. */
  check?(result: T): unknown;
}

/** Milliseconds. */
export interface Spread {
  median: number;
  p10: number;
  p90: number;
}

/** BENCH_ROUNDS=0.1 makes a short run, for trying a change. */
export const scaled = (rounds: number) => Math.max(3, Math.round(rounds * Number(process.env.BENCH_ROUNDS ?? 1)));

export function spreadOf(samples: number[]): Spread {
  const sorted = samples.toSorted((a, b) => a - b);
  const at = (share: number) => sorted[Math.round(share * (sorted.length - 1))];
  return { median: at(0.5), p10: at(0.1), p90: at(0.9) };
}

function shuffled<T>(items: T[]): T[] {
  return items
    .map((item) => ({ item, place: Math.random() }))
    .sort((a, b) => a.place - b.place)
    .map(({ item }) => item);
}

async function timeOnce({ before, run, check }: Contender) {
  await before?.();
  const started = performance.now();
  const result = await run();
  const ms = performance.now() - started;
  await check?.(result);
  return ms;
}

/**
 * Runs each contender once a round, in a new order each time, so that all meet the same machine and none always
 * follows the same other. A further fifth of the rounds comes first and is not counted.
 */
export async function interleave(rounds: number, contenders: Record<string, Contender | undefined>) {
  const entries = Object.entries(contenders).flatMap(([name, each]) => (each ? [{ name, each, samples: [] }] : []));
  const counted = scaled(rounds);
  for (let round = -Math.ceil(counted / 5); round < counted; round++) {
    for (const { each, samples } of shuffled(entries)) {
      const ms = await timeOnce(each);
      if (round >= 0) samples.push(ms);
    }
  }
  return Object.fromEntries(entries.map(({ name, samples }) => [name, spreadOf(samples)]));
}

/** Runs the contenders in turn, evenly spaced, so that each rests for `idleMs` before each call. The first round is not counted. */
export async function afterIdling(rounds: number, idleMs: number, contenders: Contender[]): Promise<Spread[]> {
  const samples = contenders.map(() => []);
  const gapMs = idleMs / contenders.length;
  for (let round = -1; round < scaled(rounds); round++) {
    for (const [at, { before, ...contender }] of contenders.entries()) {
      await before?.();
      await sleep(gapMs);
      const ms = await timeOnce(contender);
      if (round >= 0) samples[at].push(ms);
    }
  }
  return samples.map(spreadOf);
}
