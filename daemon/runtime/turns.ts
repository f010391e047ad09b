import { setImmediate as nextTurn } from "node:timers/promises";

/** How long work may keep the event loop before other clients get a turn. */
const TURN_MS = 10;

/** On the real clock, and for the whole process, as the event loop is. */
let turnBegan: number | undefined;

function endTurn(): void {
  turnBegan = undefined;
}

/** Whether the work of this turn of the event loop, since the first to ask, has had its share. */
export function isTurnOver(): boolean {
  if (turnBegan !== undefined) return performance.now() - turnBegan > TURN_MS;
  turnBegan = performance.now();
  setImmediate(endTurn);
  return false;
}

/** For work that awaits nothing but itself, and would otherwise keep out every socket and timer until it is done. */
export async function shareTurn(): Promise<void> {
  if (!isTurnOver()) return;
  await nextTurn();
  isTurnOver();
}

/** Runs work that could pause, without pausing. */
export function atOnce<T>(work: Generator<void, T>): T {
  for (;;) {
    const step = work.next();
    if (step.done) return step.value;
  }
}

/** Runs long work, which yields wherever it can pause. */
export async function inTurns<T>(work: Generator<void, T>, signal?: AbortSignal): Promise<T> {
  for (;;) {
    await shareTurn();
    signal?.throwIfAborted();
    const step = work.next();
    if (step.done) return step.value;
  }
}
