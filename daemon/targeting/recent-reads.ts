import type { Point } from "../../protocol/models/screen.js";
import { lastMoveOf } from "../drivers/moves.js";
import type { Operations } from "../drivers/operations.js";
import { readingOf } from "../drivers/reading.js";
import type { Layout, Node } from "../screen/layout.js";
import { hasStayed, isApproached, isLaidOutAlike, isSameScreen, isStill } from "../screen/motion.js";

/** From the end of one read to the start of the next: three frames at 60 Hz. */
const APART_MS = 50;
/** A list that is about to stop creeps by less than a pixel in three frames, and a touch would still only stop it. */
const APART_AFTER_SWIPE_MS = 150;
/** An app begins to move a few frames after the touch that it answers. */
const REACTION_MS = 100;
/** From a read to the landing of a touch, at the slowest. */
const LOOK_AHEAD_MS = 250;
/** From an action to the end of the transition that it began, at the slowest. */
const TRANSITION_MS = 1500;
/** How long an app may take to begin to answer an action. Until then, a screen that is the same proves nothing. */
export const ANSWER_MS = 500;
/** A read serves the next step for this long, unless something was done to the device. */
const FRESH_MS = 100;
const MAX_READS = 3;

interface Read {
  layout: Layout;
  isThorough: boolean;
  /** The device looked at its screen at some moment between these. */
  startedAt: number;
  endedAt: number;
  /** Until when something other than a read saw that nothing had changed since. */
  heldUntil?: number;
}

/** A device's reads since its screen was last set moving, by any holder. They tell whether an element is at rest. */
export class RecentReads {
  #reads: Read[] = [];
  /** The last read before the screen was set moving, for as long as only one has followed. */
  #beforeMove: Layout | undefined;

  private constructor(private readonly device: Operations) {}

  static readonly #ofDevice = new WeakMap<Operations, RecentReads>();

  static of(device: Operations): RecentReads {
    const reads = RecentReads.#ofDevice.get(device) ?? new RecentReads(device);
    RecentReads.#ofDevice.set(device, reads);
    return reads;
  }

  add(read: Read): void {
    const { startedAt, endedAt } = read;
    const quietMs = readingOf(this.device)?.quietMs() ?? 0;
    if (quietMs > 0) {
      // The device has watched the screen itself, which is as good as a read at each end of that time.
      this.#add({ ...read, endedAt: startedAt });
      this.#add({ ...read, startedAt: Math.min(startedAt + quietMs, endedAt) });
    } else this.#add(read);
  }

  #add(read: Read): void {
    const reads = this.#sinceMove();
    this.#beforeMove = reads.length === 0 ? this.#reads.at(-1)?.layout : undefined;
    // The reads of a still screen share the latest layout, so that the others need not outlive a young collection.
    const previous = reads.at(-1)?.layout;
    if (previous && isStill(previous, read.layout)) {
      for (const each of reads) if (each.layout === previous) each.layout = read.layout;
    }
    reads.push(read);
    // However fast the reads come, one that is old enough to compare with is kept.
    const second = reads[1];
    if (second && reads.length > MAX_READS) reads.splice(this.#isApart(second, read) ? 0 : -2, 1);
    this.#reads = reads;
  }

  /** Absent when the screen has been set moving since. */
  get latest(): Read | undefined {
    return this.#sinceMove().at(-1);
  }

  /** The latest read, if it has only just ended. */
  fresh(now: number): Read | undefined {
    const { latest } = this;
    return latest && now - (latest.heldUntil ?? latest.endedAt) <= FRESH_MS ? latest : undefined;
  }

  /** The picture was the same at these two times, so a read that was fresh at the first is fresh at the second. */
  sawNoChange(from: number, to: number): void {
    const read = this.fresh(from);
    if (read && read.endedAt < to) read.heldUntil = to;
  }

  /** Whether the latest read shows what a field holds now. An app may select or reformat a text as it gets the focus. */
  showsField(field: Node | undefined, now: number): boolean {
    const read = this.fresh(now);
    return Boolean(read && field && (!field.element.text || read.startedAt >= this.#reactedAt()));
  }

  /** Whether an element of the latest read has been at its place since a read some frames before. */
  isAtRest(node: Node): boolean {
    const [latest, ...earlier] = this.#sinceMove().reverse();
    if (!latest || latest.startedAt < this.#reactedAt()) return false;
    if (earlier.length === 0) return this.hasMovedNothing(node);
    for (const read of earlier) {
      const couldNotShowIt = latest.isThorough && !read.isThorough && read.layout.screen.incomplete;
      if (hasStayed(read.layout, latest.layout, node)) {
        if (this.#isApart(read, latest)) return true;
      } else if (!couldNotShowIt) return false;
    }
    return false;
  }

  /** Whether something is about to slide over a point of an element of the latest read. */
  isApproached(node: Node, point: Point): boolean {
    const [latest, ...earlier] = this.#sinceMove().reverse();
    const before = latest && earlier.find((read) => this.#isApart(read, latest));
    if (!latest || !before) return false;
    const steps = LOOK_AHEAD_MS / (latest.startedAt - before.startedAt);
    const followsAction = latest.startedAt < this.#movedAt() + TRANSITION_MS;
    return isApproached(before.layout, latest.layout, node, point, { steps, followsAction });
  }

  /** When a read can first show that the latest one was of a screen at rest. */
  restCanShowAt(): number {
    const latest = this.#sinceMove().at(-1);
    return latest ? this.#apartFrom(latest) : Number.NEGATIVE_INFINITY;
  }

  /** Whether the whole screen was the same in two reads some frames apart, so that the next need not wait. */
  wasAtRest(now: number): boolean {
    const reads = this.#sinceMove();
    const first = reads.findLastIndex((read) => this.#apartFrom(read) <= now);
    return first >= 0 && new Set(reads.slice(first).map(({ layout }) => layout)).size === 1;
  }

  /** When to make a first read of what the last action may not have moved. Two quick reads prove as much as soon. */
  firstReadAt(): number {
    const last = this.#reads.at(-1);
    if (!last || this.latest || this.#mayCoast()) return Number.NEGATIVE_INFINITY;
    const isSlow = last.endedAt - last.startedAt > REACTION_MS - APART_MS;
    const earlier = this.#reads.at(-2)?.layout ?? this.#beforeMove;
    const wasMoving = earlier && !isLaidOutAlike(earlier, last.layout);
    return isSlow && !wasMoving ? this.#reactedAt() : Number.NEGATIVE_INFINITY;
  }

  /** Whether the only read since the last action shows the app's answer, such as a tick, and everything where it was. */
  hasMovedNothing(node?: Node): boolean {
    const [before, latest] = [this.#beforeMove, this.latest];
    if (!before || !latest || !this.mayProveRest(latest.startedAt) || !isLaidOutAlike(before, latest.layout))
      return false;
    if (node && !hasStayed(before, latest.layout, node)) return false;
    return latest.startedAt >= this.#movedAt() + ANSWER_MS || !isSameScreen(before, latest.layout);
  }

  /** Whether a read that begins at this time is likely to be the one that shows the screen at rest. */
  mayProveRest(time: number): boolean {
    return time >= this.#reactedAt() && !this.#mayCoast();
  }

  #mayCoast(): boolean {
    const operation = lastMoveOf(this.device)?.operation;
    return operation === "swipe" || operation === "drag";
  }

  #sinceMove(): Read[] {
    return this.#reads.filter(({ startedAt }) => startedAt >= this.#movedAt());
  }

  #movedAt(): number {
    return lastMoveOf(this.device)?.endedAt ?? Number.NEGATIVE_INFINITY;
  }

  #reactedAt(): number {
    return this.#movedAt() + REACTION_MS;
  }

  #apartMs(): number {
    return this.#mayCoast() ? APART_AFTER_SWIPE_MS : APART_MS;
  }

  #apartFrom(read: Read): number {
    return Math.max(read.endedAt + this.#apartMs(), this.#reactedAt());
  }

  #isApart(earlier: Read, later: Read): boolean {
    return later.startedAt >= earlier.endedAt + this.#apartMs();
  }
}
