import { counted } from "../../../host/words.js";
import type { Bounds } from "../../../protocol/models/screen.js";
import type { Selector } from "../../../protocol/models/selector.js";
import { remainingMs } from "../../runtime/context.js";
import { exposedPart } from "../../screen/hit.js";
import { isList, isWithin, type Layout, type Node } from "../../screen/layout.js";
import { likeliest } from "../../screen/match.js";
import { hasScrolled } from "../../screen/motion.js";
import { fingerprintOf } from "../../screen/outline.js";
import type { Line } from "../../screen/swipes.js";
import { type Attempt, attempt, type Hit, warnOfHit } from "../../targeting/locate.js";
import { describeNode, describeTarget, notFound } from "../../targeting/misses.js";
import type { ScreenWatcher } from "../../targeting/screen-watcher.js";

const MAX_SWIPES = 100;
/** How long a list may take to move, or to load more at its end. */
const MOVE_MS = 700;
/** One swipe that leads nowhere may have been swallowed by a transition, or have moved only the list's last bit. */
const MAX_IDLE_SWIPES = 2;

/** Where a swipe is made. */
export interface Surface {
  layout: Layout;
  area: Bounds;
  node?: Node;
}

/** What is in the swiped list, so that a clock beside it is not taken for progress. */
function contentOf(layout: Layout, swiped: Node | undefined): string {
  const list =
    swiped &&
    layout.nodes.find(
      ({ element }) =>
        isList(element) && element.id === swiped.element.id && element.bounds.top === swiped.element.bounds.top,
    );
  return fingerprintOf(layout, list ? layout.items.filter(({ node }) => isWithin(node, list)) : layout.items);
}

/** One call of swipeOn with lookFor: swipes until the element is at rest where a finger reaches it. */
export class Search {
  #layout: Layout;
  #swipes = 0;
  #idleSwipes = 0;
  #roundMs = 0;
  /** A match that cuts a word counts only once the whole list has shown no better. */
  #cutWords = false;
  #hasSeenCutWord = false;

  constructor(
    private readonly watcher: ScreenWatcher,
    private readonly surface: Surface,
    private readonly lookFor: Selector,
    private line: Line,
    private readonly swipe: (line: Line) => Promise<void>,
  ) {
    this.#layout = surface.layout;
  }

  async run(): Promise<{ message: string; found: true; scrollIterations: number; ref?: string }> {
    const { watcher, lookFor } = this;
    if (this.#inSight(this.#layout).length === 0) this.#layout = await watcher.complete(this.#layout);
    for (;;) {
      const hit = await this.#atRest();
      if (hit) {
        warnOfHit(watcher, lookFor, { ...hit, contested: undefined });
        const message = `Found ${describeNode(hit.node)} after ${this.#effort}`;
        return {
          message,
          found: true,
          scrollIterations: this.#swipes,
          ref: hit.node.item && watcher.refOf(hit.node.item),
        };
      }
      this.#hasSeenCutWord ||= this.#inSight(this.#layout, true).length > 0;
      if (this.#idleSwipes < MAX_IDLE_SWIPES) await this.#swipeOn();
      else if (this.#hasSeenCutWord && !this.#cutWords) {
        this.#cutWords = true;
        this.#turnBack();
      } else throw this.#giveUp("nothing moves further that way; a finger that goes up shows what is below");
    }
  }

  get #effort(): string {
    return counted(this.#swipes, "swipe");
  }

  /** The matches that a finger could reach, by the tree. */
  #inSight(layout: Layout, cutWords = this.#cutWords): Node[] {
    const matches = this.watcher.matches(layout, this.lookFor, { cutWords });
    return matches.filter((node) => exposedPart(layout, node).state === "ready");
  }

  #judge(layout: Layout): Promise<Attempt> {
    const matches = likeliest(this.#inSight(layout), this.lookFor);
    return attempt(this.watcher, layout, this.lookFor, { matches, strategy: "first", mayBeDisabled: true });
  }

  /** Waits for a match that is in sight to stop. Undefined when there is none, or it is covered, or it coasts away. */
  async #atRest(): Promise<Hit | undefined> {
    const first = await this.#judge(this.#layout);
    if ("found" in first) return first.found;
    if (!first.isMoving) return undefined;
    const { layout, verdict } = await this.watcher.watch(0, (read) => this.#judge(read), { toTouch: true });
    const wasCarriedPast = this.#swipes > 0 && hasScrolled(this.#layout, layout, this.surface.area, this.line, 0);
    this.#layout = layout;
    if ("found" in verdict) return verdict.found;
    if (verdict.isMoving) throw verdict.explain(this.#effort);
    if (wasCarriedPast && this.#inSight(layout).length === 0) this.#turnBack();
    return undefined;
  }

  #turnBack(): void {
    this.line = { from: this.line.to, to: this.line.from };
    this.#idleSwipes = 0;
  }

  async #swipeOn(): Promise<void> {
    const { ctx } = this.watcher.call;
    const { area, node } = this.surface;
    const before = this.#layout;
    if (before.screen.trouble) throw this.#giveUp("the app stopped");
    if (this.#swipes === MAX_SWIPES) throw this.#giveUp("the most that one call makes");
    if (remainingMs(ctx) < this.#roundMs * 1.5) throw this.#giveUp("all that there was time for");

    const started = ctx.clock.monotonic();
    const content = contentOf(before, node);
    ctx.note(`swiping to find ${describeTarget(this.lookFor)}`);
    await this.swipe(this.line);
    const { layout, verdict } = await this.watcher.watch(MOVE_MS, (read) =>
      contentOf(read, node) === content ? { waitingFor: "the list to move" } : { found: true },
    );
    this.#layout = layout;
    this.#roundMs = ctx.clock.monotonic() - started;
    // A list that bounces at its end, or has a spinner in it, changes without getting anywhere.
    if ("found" in verdict)
      this.#idleSwipes = hasScrolled(before, layout, area, this.line, 0.25) ? 0 : this.#idleSwipes + 1;
    else this.#idleSwipes = this.#swipes === 0 ? 1 : MAX_IDLE_SWIPES;
    this.#swipes++;
  }

  #giveUp(why: string): Error {
    const error = notFound(this.watcher, this.#layout, this.lookFor, `${this.#effort} (${why})`);
    Object.assign(error.details ?? {}, { found: false, scrollIterations: this.#swipes });
    return error;
  }
}
