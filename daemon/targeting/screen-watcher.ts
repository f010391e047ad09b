import { HandsetError, hasCode } from "../../protocol/errors.js";
import type { Point } from "../../protocol/models/screen.js";
import type { Target } from "../../protocol/models/selector.js";
import type { DeviceCall } from "../calls/call.js";
import type { Core } from "../calls/core.js";
import { isStepCall } from "../calls/step-call.js";
import { sleep } from "../runtime/context.js";
import { type Item, type Layout, layoutOf, type Node } from "../screen/layout.js";
import { findMatches, type MatchOptions } from "../screen/match.js";
import { lineOf, outlineOf } from "../screen/outline.js";
import { nextRefNumber } from "../store/ref-numbers.js";
import { plainLine } from "./explanations.js";
import { readScreen, type ScreenState, screenStateOf } from "./reading.js";
import { RecentReads } from "./recent-reads.js";

const PAUSES_MS = [25, 50, 100, 150, 250];
/** A wait keeps its turn on the device, so one by an onlooker holds up the holder. */
const ONLOOKER_WAIT_MS = 1000;
/** How far past its time a wait goes on for a target that is there and still moving. A fling coasts for over 3 s. */
const MOTION_MS = 5000;
/** However slow the reads are: one to see it, one to see it stopped and one to be sure. */
const MIN_MOTION_READS = 3;
/** How long a target that is at rest waits for something that seems about to slide over it. */
const APPROACH_MS = 1000;

export interface Waiting {
  waitingFor: string;
  /** More waiting would not help. */
  isFinal?: boolean;
  /** It is there, and has not been seen at rest. */
  isMoving?: boolean;
  /** Nothing but a thorough read can end the wait. */
  needsThoroughRead?: boolean;
}

/** `isLast` when the time is up. */
export type Judge<V> = (layout: Layout, isLast: boolean) => V | Promise<V>;

export interface WatchOptions {
  /** What is found will be touched, so a read is put off until it can show that to be at rest. */
  toTouch?: boolean;
}

/** What a wait makes of one read. */
export type Verdict<T = unknown> = ({ found: T } | Waiting) & {
  /** A thorough read might find what this one lacks, and change the verdict. */
  isMissing?: boolean;
};

interface Judged<V> {
  layout: Layout;
  verdict: V;
}

/** A wait under way. Its times are on the monotonic clock. */
interface Wait<V> extends WatchOptions {
  judge: Judge<V>;
  started: number;
  end: number;
  hasReadThoroughly: boolean;
  /** How many reads showed the target moving. */
  motionReads: number;
}

const isWaiting = (verdict: Verdict): verdict is Waiting => "waitingFor" in verdict;
const isMoving = (verdict: Verdict) => isWaiting(verdict) && verdict.isMoving === true;

/** Watches the screen for one call: it reads, waits, matches and gives out refs. */
export class ScreenWatcher {
  readonly screenState: ScreenState;
  readonly #recent: RecentReads;
  #approachedSince: number | undefined;

  constructor(
    readonly core: Pick<Core, "store" | "flags" | "pool">,
    readonly call: DeviceCall,
  ) {
    this.screenState = screenStateOf(call);
    this.#recent = RecentReads.of(call.device);
  }

  /** `mayBeLast` when the last read showed what is waited for, though not yet at rest. */
  async read(options?: { thorough?: boolean }, mayBeLast = false): Promise<Layout> {
    const read = () => readScreen(this.call, options);
    return layoutOf(await (this.call.facts.aroundRead?.(read, mayBeLast) ?? read()));
  }

  /** For `typeText`, whose driver then need not read the field again. */
  hasJustRead(field: Item | undefined): boolean {
    return this.#recent.showsField(field?.node, this.call.ctx.clock.monotonic());
  }

  /** For showing a screen, from which a bar's items must not be missing. */
  async complete(layout: Layout): Promise<Layout> {
    if (!layout.screen.incomplete) return layout;
    this.call.ctx.note("reading the items of a bar, which the first read left out");
    return this.read({ thorough: true });
  }

  /**
   * Reads until `judge` finds what it wants or the time is up. The first read is at once, and the last one begins no
   * sooner than halfway through, however slow reads are. A screen that is unreadable between two others is waited out.
   */
  async watch<V extends Verdict>(
    timeoutMs: number,
    judge: Judge<V>,
    { toTouch }: WatchOptions = {},
  ): Promise<Judged<V>> {
    const { ctx } = this.call;
    const { clock } = ctx;
    const started = clock.monotonic();
    const end = started + timeoutMs;
    const wait: Wait<V> = { judge, toTouch, started, end, hasReadThoroughly: false, motionReads: 0 };
    if (toTouch) await this.#letFramesPass({ unlessAtRest: true });
    for (let attempt = 0; ; attempt++) {
      const beganLate = clock.monotonic() >= end - timeoutMs / 2;
      try {
        const first = await this.read();
        const isLast = this.#isOver(wait, beganLate);
        const judged = await this.#judge(wait, first, isLast);
        const { verdict } = judged;
        if (!isWaiting(verdict) || verdict.isFinal) return judged;
        if (verdict.isMoving) wait.motionReads++;
        const hasTimeToStop = wait.motionReads < MIN_MOTION_READS || clock.monotonic() < end + MOTION_MS;
        const mayComeToRest = verdict.isMoving && hasTimeToStop;
        if (isLast && !mayComeToRest) return judged;
        ctx.note(`waiting for ${verdict.waitingFor}`);
        if (verdict.isMoving) {
          await this.#letFramesPass();
          continue;
        }
      } catch (error) {
        if (!hasCode(error, "screen_unreadable") || this.#isOver(wait, beganLate)) throw error;
        ctx.note("waiting for the screen to be readable");
      }
      await sleep(Math.max(0, Math.min(PAUSES_MS[attempt] ?? 250, end - clock.monotonic())), ctx);
    }
  }

  /** `beganLate` when the latest read began in the second half of the wait. */
  #isOver({ started, end }: Wait<Verdict>, beganLate: boolean): boolean {
    const now = this.call.ctx.clock.monotonic();
    const isTimeUp = beganLate && now >= end;
    return isTimeUp || (now - started >= ONLOOKER_WAIT_MS && this.#isOnlooker());
  }

  /** Judges a read, or a thorough one in its place. That can take seconds, so it is tried only at a wait's two ends. */
  async #judge<V extends Verdict>(wait: Wait<V>, layout: Layout, isLast: boolean): Promise<Judged<V>> {
    const verdict = await wait.judge(layout, isLast);
    const mayFindMore = verdict.isMissing && layout.screen.incomplete && !isMoving(verdict);
    const wouldEnd = !isWaiting(verdict) || verdict.needsThoroughRead || isLast;
    const isThoroughReadDue = !wait.hasReadThoroughly || wouldEnd;
    if (!mayFindMore || !isThoroughReadDue) return { layout, verdict };
    if (wait.toTouch) await this.#letFramesPass({ unlessAtRest: true });
    const whole = await this.complete(layout);
    const again = await wait.judge(whole, isLast);
    wait.hasReadThoroughly = !isMoving(again);
    return { layout: whole, verdict: again };
  }

  /** Whether an element of the latest read can be touched, as far as motion goes. With `point`, also where it would be. */
  isAtRest(node: Node, point?: Point): boolean {
    if (!this.#recent.isAtRest(node)) return false;
    if (!point || !this.#recent.isApproached(node, point)) return true;
    const now = this.call.ctx.clock.monotonic();
    this.#approachedSince ??= now;
    return now - this.#approachedSince >= APPROACH_MS;
  }

  async #letFramesPass({ unlessAtRest = false } = {}): Promise<void> {
    const { ctx } = this.call;
    const until = this.#recent.restCanShowAt();
    if (ctx.clock.monotonic() >= until || (unlessAtRest && this.#recent.wasAtRest(ctx.clock.monotonic()))) return;
    // A timer may fire a fraction of a millisecond early.
    while (ctx.clock.monotonic() < until) await sleep(Math.ceil(until - ctx.clock.monotonic()), ctx);
  }

  #isOnlooker(): boolean {
    const { session, info } = this.call;
    return !session && this.core.pool.listSessions().sessions.some((each) => each.assignedDevice === info.deviceId);
  }

  matches(layout: Layout, target: Target, options: Pick<MatchOptions, "only" | "cutWords"> = {}): Node[] {
    const { refs } = this.screenState;
    const itemOf = (ref: string) => refs.itemOf(layout, refs.lookUp(ref));
    return findMatches(layout, target, { ...options, itemOf, raw: this.core.flags.enabled("raw-element-search") });
  }

  /** Refuses, without a read, a ref that this holder was never given. */
  checkRefs(target: Target): void {
    for (const ref of [target.ref, target.container?.ref]) {
      if (ref === undefined || this.screenState.refs.lookUp(ref)) continue;
      throw new HandsetError(
        "stale_ref",
        `${ref} names no element: it is from another session, device or run of the daemon, or its element can no ` +
          "longer be told from others. Take a new snapshot and use a ref from it.",
      );
    }
  }

  readonly refOf = (item: Item): string => this.screenState.refs.refOf(item, () => nextRefNumber(this.core.store));

  /** A plan's messages are read after its lease, when a ref names nothing. */
  line(layout: Layout, item: Item): string {
    return isStepCall(this.call) ? plainLine(layout, item) : lineOf(layout, item, this.refOf(item));
  }

  outline(layout: Layout): string {
    return outlineOf(layout, this.refOf);
  }
}
