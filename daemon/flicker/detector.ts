import type { Bounds } from "../../protocol/models/screen.js";
import { boxAround, type Frame } from "./frame.js";
import { type Absence, absencesAt, CONTEXT_MS, type Step } from "./judge.js";
import { changedBox, changedTiles, distance } from "./similarity.js";

/** Bounds the memory and the work for a video whose time hardly advances. */
const MAX_FRAMES_AHEAD = 160;
const MAX_FRAMES_BEHIND = 32;
/** Containers round their time stamps, to a millisecond at worst. */
const ROUNDING_MS = 1;

export interface Limits {
  minMs: number;
  maxMs: number;
}

/** One flicker. The three frames are given by their numbers in the video. */
export interface Finding {
  startMs: number;
  endMs: number;
  frames: number;
  box: Bounds;
  similarity: number;
  before: number;
  during: number;
  after: number;
}

/** Several regions that leave together are one flicker. */
function findingOf(absences: readonly Absence[]): Finding {
  const { before, away, after } = absences.reduce((a, b) => (b.after.timeMs > a.after.timeMs ? b : a));
  const tiles = absences.flatMap((each) => each.tiles);
  const rated = away.map((frame) => ({ frame, far: distance(before, frame, tiles) }));
  const worst = rated.reduce((a, b) => (b.far > a.far ? b : a));
  const [first = after] = away;
  return {
    startMs: first.timeMs,
    endMs: after.timeMs,
    frames: away.filter((frame) => tiles.some((tile) => frame.changed.has(tile))).length,
    box: absences.map((each) => changedBox(before, first, each.tiles)).reduce(boxAround),
    similarity: 1 - worst.far,
    before: before.index,
    during: worst.frame.index,
    after: after.index,
  };
}

/** Finds flicker in frames as they come. It goes by their times, since a device sends none while its screen rests. */
export class FlickerDetector {
  /** Those whose change has been judged, and those that wait for the frames after them. */
  #behind: Step[] = [];
  readonly #ahead: Step[] = [];
  #recent: Absence[] = [];

  constructor(
    private readonly limits: Limits,
    private readonly found: (finding: Finding) => void,
  ) {}

  /** Yields wherever it can pause. */
  *add(frame: Frame): Generator<void, void> {
    const last = this.#ahead.at(-1) ?? this.#behind.at(-1);
    if (last?.pixels.equals(frame.pixels)) return;
    const step = { ...frame, changed: last ? changedTiles(last, frame) : new Map<number, number>() };
    const lookAheadMs = this.limits.maxMs + ROUNDING_MS + CONTEXT_MS;
    const isDue = (next: Step) => frame.timeMs - next.timeMs > lookAheadMs || this.#ahead.length > MAX_FRAMES_AHEAD;
    while (this.#ahead[0] && isDue(this.#ahead[0])) yield this.#judgeNext();
    this.#ahead.push(step);
  }

  *end(): Generator<void, void> {
    while (this.#ahead.length > 0) yield this.#judgeNext();
  }

  #judgeNext(): void {
    const first = this.#ahead.shift();
    if (!first) return;
    // A frame shows until the next one's time.
    const showedLately = (_: Step, index: number, all: Step[]) =>
      first.timeMs - (all[index + 1] ?? first).timeMs <= CONTEXT_MS;
    const earlier = this.#behind.filter(showedLately).slice(-MAX_FRAMES_BEHIND);
    this.#behind = [...earlier, first];
    const before = earlier.pop();
    if (!before || first.changed.size === 0) return;

    this.#recent = this.#recent.filter(({ after }) => after.index >= first.index);
    const explained = new Set(this.#recent.flatMap(({ tiles }) => tiles));
    const dueMs = first.timeMs + this.limits.maxMs + ROUNDING_MS;
    const change = { earlier, before, first, later: this.#ahead, dueMs };
    const absences = absencesAt(change, (tiles) => tiles.some((tile) => explained.has(tile)));
    this.#recent.push(...absences);
    const longEnough = absences.filter(({ after }) => after.timeMs - first.timeMs >= this.limits.minMs - ROUNDING_MS);
    if (longEnough.length > 0) this.found(findingOf(longEnough));
  }
}
