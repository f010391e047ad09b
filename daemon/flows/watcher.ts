import { hasCode } from "../../protocol/errors.js";
import type { DeviceCall } from "../calls/call.js";
import type { Core } from "../calls/core.js";
import { lastMoveOf, type Move } from "../drivers/moves.js";
import type { Tenancy } from "../pool/leases/tenancy.js";
import { sleep } from "../runtime/context.js";
import type { Layout } from "../screen/layout.js";
import { isSameScreen } from "../screen/motion.js";
import { ANSWER_MS, RecentReads } from "../targeting/recent-reads.js";
import { ScreenWatcher } from "../targeting/screen-watcher.js";

/** Maestro gives up on a screen that never settles after about this long, and goes on. */
const SETTLE_MS = 2000;
/** A fling coasts for longer. */
const SETTLE_AFTER_SWIPE_MS = 5000;
const PAUSES_MS = [50, 100, 150];
const LONGEST_PAUSE_MS = 250;
const ANSWERED: readonly Move["operation"][] = ["tap", "pressButton", "pressKey", "openLink"];

/** What a flow has seen of its device since the last action. */
interface SinceAction {
  move?: Move;
  /** The last read before it. */
  before?: Layout;
  latest?: Layout;
  /** The flow's own limit on settling after it. */
  settleMs?: number;
  hasChanged?: boolean;
  hasSettled?: boolean;
}

const states = new WeakMap<Tenancy, SinceAction>();

/** One read, and what it says of the last action's effect. */
export interface Look {
  layout: Layout;
  /** When the read began, on the monotonic clock. */
  at: number;
  /** The app has shown no answer to the last action, and still may. */
  mayStillReact: boolean;
  /** The screen has been still since the last action, or has had its time to be. */
  isSettled: boolean;
}

export interface Pending {
  waitingFor: string;
  /** The wait goes on whatever the timeout. The judge must bound that. */
  isBusy?: boolean;
  /** A thorough read might change the verdict. */
  isMissing?: boolean;
  /** What it waits for is on the screen, so the next read may be the last. */
  mayBeLast?: boolean;
  /** No read before this time would change the verdict. */
  until?: number;
}
export type Judgement<T> = { found: T; isMissing?: boolean } | Pending;

/**
 * Watches the screen for one command of a flow. Maestro waits for the screen to settle after each action. Here the
 * next command does, and only as far as it needs to, so the same reads serve both to settle and to find.
 */
export class FlowWatcher extends ScreenWatcher {
  readonly #recent: RecentReads;

  constructor(core: Core, call: DeviceCall) {
    super(core, call);
    this.#recent = RecentReads.of(call.device);
  }

  get now(): number {
    return this.call.ctx.clock.monotonic();
  }

  get sinceAction(): SinceAction {
    const { tenancy, device } = this.call;
    const move = lastMoveOf(device);
    const known = states.get(tenancy);
    const state = known && known.move === move ? known : { move, before: known?.latest ?? known?.before };
    states.set(tenancy, state);
    return state;
  }

  get movedAt(): number {
    return this.sinceAction.move?.endedAt ?? Number.NEGATIVE_INFINITY;
  }

  /** Whether the latest two reads are the same. */
  get isStill(): boolean {
    return this.#recent.wasAtRest(this.#recent.latest?.startedAt ?? Number.NEGATIVE_INFINITY);
  }

  /** Reads until `judge` finds what it wants, or until `timeoutMs` after the screen has settled. */
  async until<T>(timeoutMs: number, judge: (look: Look) => Judgement<T>): Promise<{ layout: Layout; found?: T }> {
    const { ctx } = this.call;
    const started = this.now;
    let end = this.sinceAction.hasSettled ? started + timeoutMs : undefined;
    let [thorough, hasReadThoroughly, mayBeLast, pauses] = [false, false, false, 0];
    for (let read = this.#reusableRead(); ; read = undefined) {
      read ??= await this.#read(thorough, mayBeLast, this.now >= (end ?? started + SETTLE_MS + timeoutMs));
      if (!read) continue;
      const look = this.#lookAt(read.layout, read.startedAt);
      if (look.isSettled) end ??= this.now + timeoutMs;
      const verdict = judge(look);
      const hasCrashed = look.layout.screen.trouble?.kind === "crashed";
      const isOver = "found" in verdict || (!verdict.isBusy && (hasCrashed || this.now >= (end ?? Infinity)));
      // A thorough read can take seconds, so it is tried only at a wait's two ends, and kept up while it finds more.
      const mayFindMore = Boolean(verdict.isMissing && look.layout.screen.incomplete && !read.isThorough);
      hasReadThoroughly ||= read.isThorough;
      if (mayFindMore && (isOver || (look.isSettled && !hasReadThoroughly))) {
        thorough = true;
        continue;
      }
      if ("found" in verdict) return { layout: look.layout, found: verdict.found };
      if (isOver) return { layout: look.layout };
      thorough = read.isThorough && !verdict.isMissing;
      mayBeLast = verdict.mayBeLast === true;
      ctx.note(`waiting for ${verdict.waitingFor}`);
      const isWatchingMotion = !look.mayStillReact && (verdict.isBusy || !look.isSettled);
      const afterPause = () => Math.min(this.now + (PAUSES_MS[pauses++] ?? LONGEST_PAUSE_MS), end ?? Infinity);
      const next = verdict.until ?? (isWatchingMotion ? 0 : afterPause());
      await this.sleepUntil(Math.max(next, this.#recent.restCanShowAt()));
    }
  }

  /** The screen once it has settled. Undefined on a screen that has no tree, which a flow drives by points. */
  async settled(isEnough: (look: Look) => boolean = () => false): Promise<Layout | undefined> {
    if (!this.call.info.capabilities.includes("readScreen")) return undefined;
    const judge = (look: Look) =>
      look.isSettled || isEnough(look) ? { found: true } : { waitingFor: "the screen to settle" };
    if (this.sinceAction.move?.operation === "typeText") await this.untilOneReadMayDo();
    try {
      return (await this.until(0, judge)).layout;
    } catch (error) {
      if (hasCode(error, "screen_unreadable")) return undefined;
      throw error;
    }
  }

  /** For what was there before the last action: one read at the right time may show that it has stayed. */
  untilOneReadMayDo(): Promise<void> {
    return this.sleepUntil(this.#recent.firstReadAt());
  }

  async sleepUntil(time: number): Promise<void> {
    // A timer may fire a fraction of a millisecond early.
    while (this.now < time) await sleep(Math.ceil(time - this.now), this.call.ctx);
  }

  #reusableRead(): RecentReads["latest"] {
    const read = this.#recent.fresh(this.now);
    if (!read || read.layout !== this.sinceAction.latest) return undefined;
    this.call.facts.screens.push(read.layout.screen);
    return read;
  }

  /** Undefined, after a pause, for a screen that is unreadable while there is time to wait that out. */
  async #read(thorough: boolean, mayBeLast: boolean, isLast: boolean): Promise<RecentReads["latest"]> {
    try {
      await this.read({ thorough }, mayBeLast);
      return this.#recent.latest;
    } catch (error) {
      if (isLast || !hasCode(error, "screen_unreadable")) throw error;
      this.call.ctx.note("waiting for the screen to be readable");
      await this.sleepUntil(this.now + LONGEST_PAUSE_MS);
      return undefined;
    }
  }

  #lookAt(layout: Layout, at: number): Look {
    const state = this.sinceAction;
    const { move, before, settleMs = move?.operation === "swipe" ? SETTLE_AFTER_SWIPE_MS : SETTLE_MS } = state;
    const age = at - this.movedAt;
    state.latest = layout;
    const awaitsAnswer = move && ANSWERED.includes(move.operation) && age < Math.min(ANSWER_MS, settleMs);
    state.hasChanged ||= !awaitsAnswer || !before || !isSameScreen(before, layout);
    const onlyShowsText = move?.operation === "typeText" && this.#recent.hasMovedNothing();
    state.hasSettled ||= state.hasChanged && (age >= settleMs || onlyShowsText || this.#recent.wasAtRest(at));
    return { layout, at, mayStillReact: !state.hasChanged, isSettled: state.hasSettled };
  }
}
