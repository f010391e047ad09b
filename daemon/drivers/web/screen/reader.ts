import { HandsetError, messageOf } from "../../../../protocol/errors.js";
import type { Point, Screen } from "../../../../protocol/models/screen.js";
import { backgroundContext, type Context, within } from "../../../runtime/context.js";
import { childlessBars } from "../../ios/screen/bars.js";
import type { ReadOptions, ScreenOperations } from "../../operations/interaction.js";
import { MAX_ASKED_PAGES } from "../operations.js";
import type { Page, Pages } from "../pages.js";
import type { PageSession } from "../session.js";
import { type ShownPage, withPages } from "./merge.js";
import { across, fills, isFrameOf, type Placement, probeFor } from "./placement.js";
import { type Reading, readContent } from "./read-content.js";
import { declaredViews, suspectedView, type View } from "./views.js";

/** How often the pages behind a tree that has their content are looked for, to hear their consoles. */
const FOLLOW_EVERY_MS = 2000;
const FOLLOW_MS = 10_000;
/** How long an inspector that could not be reached is left alone by reads. */
const RETRY_MS = 30_000;

const LACKS = {
  frame: "One of its frames cannot be read. Take a screenshot to see it.",
  elements: "The page has too many elements to read them all.",
};

type Native = Pick<ScreenOperations, "readScreen"> & Partial<Pick<ScreenOperations, "hitTest">>;

interface ReadPage extends Reading {
  page: Page;
  session: PageSession;
}

function lacksBarItems({ roots, keyboard }: Screen): boolean {
  const application = roots.at(-1);
  return application !== undefined && childlessBars(application, keyboard).length > 0;
}

/** Adds to a device's reads what its web views show and its tree leaves out. */
export class WebReader {
  /** The page that had the focused field at the last read. */
  focused: { engine: Page["engine"]; session: PageSession; contextId?: number } | undefined;
  /** Where the pages of the last read were, by their ids. */
  #placements = new Map<string, Placement>();
  #holder = new AbortController();
  #followAt = 0;
  #unreachable: { until: number; why: string } | undefined;

  constructor(
    private readonly pages: Pages,
    private readonly setup: Pick<Context, "clock" | "log">,
  ) {}

  async read(native: Native, options: ReadOptions, ctx: Context): Promise<Screen> {
    const earlier = this.#placements;
    this.focused = undefined;
    const screen = await native.readScreen(earlier.size > 0 ? { ...options, barsOnly: true } : options, ctx);
    if (earlier.size > 0) this.#placements = new Map();
    const { empty, hasFilled } = declaredViews(screen);
    if (hasFilled) this.#follow(screen.appId);
    // A view that is only suspected could not be confirmed without a hit test.
    const views = empty.length > 0 || hasFilled || !native.hitTest ? empty : this.#suspects(screen);
    return views.length > 0 ? this.#fill(screen, views, { native, options, earlier }, ctx) : screen;
  }

  /** Whether the latest read took content from a page. */
  get hasReadPage(): boolean {
    return this.#placements.size > 0;
  }

  rest(): void {
    this.#holder.abort(new HandsetError("cancelled", "The device's holder has left."));
    this.#holder = new AbortController();
    this.#placements = new Map();
    this.#followAt = 0;
    this.#unreachable = undefined;
    this.focused = undefined;
  }

  /** A screen that only may have a web view is looked into where that asks the device nothing. */
  #suspects(screen: Screen): View[] {
    const { hidesWebViews, isListening } = this.pages.source;
    const view = hidesWebViews ? suspectedView(screen) : undefined;
    return view && (view.likelihood === "likely" || isListening) ? [view] : [];
  }

  /** Beside the read, which needs nothing of it. Requests are told only to a debugger that is connected by then. */
  #follow(appId: string | undefined): void {
    if (this.setup.clock.monotonic() < this.#followAt) return;
    this.#followAt = Number.POSITIVE_INFINITY;
    const background = backgroundContext(this.setup, this.#holder.signal);
    const connect = async (ctx: Context) =>
      Promise.allSettled((await this.#candidates(appId, ctx)).map((page) => this.pages.sessionOf(page, ctx)));
    within(background, { timeoutMs: FOLLOW_MS }, connect)
      .catch(() => {})
      .finally(() => {
        if (!background.signal.aborted) this.#followAt = this.setup.clock.monotonic() + FOLLOW_EVERY_MS;
      });
  }

  async #candidates(appId: string | undefined, ctx: Context): Promise<Page[]> {
    const { source } = this.pages;
    if (this.#unreachable && ctx.clock.monotonic() < this.#unreachable.until && !source.isListening) {
      throw new HandsetError("action_failed", this.#unreachable.why);
    }
    const listed = await this.pages.list(appId, ctx).catch((error: unknown) => {
      ctx.signal.throwIfAborted();
      if (source.hidesWebViews) this.#unreachable = { until: ctx.clock.monotonic() + RETRY_MS, why: messageOf(error) };
      throw error;
    });
    return listed.filter(({ visible }) => visible !== false).slice(0, MAX_ASKED_PAGES);
  }

  /** Undefined for a page that is hidden. */
  async #readPage(page: Page, isPatient: boolean, ctx: Context): Promise<ReadPage | undefined> {
    const session = await this.pages.sessionOf(page, ctx);
    const reading = await readContent(session, isPatient, ctx);
    return reading && { page, session, ...reading };
  }

  async #fill(
    screen: Screen,
    views: readonly View[],
    { native, options, earlier }: { native: Native; options: ReadOptions; earlier: Map<string, Placement> },
    ctx: Context,
  ): Promise<Screen> {
    const isCertain = views.some(({ likelihood }) => likelihood === "certain");
    let candidates: Page[] = [];
    let absence = `It is not inspectable. ${this.pages.source.cure}`;
    try {
      candidates = await this.#candidates(screen.appId, ctx);
    } catch (error) {
      ctx.signal.throwIfAborted();
      absence = messageOf(error);
    }
    if (candidates.length === 0) return isCertain ? { ...screen, webProblem: absence } : screen;

    ctx.note("reading a web page");
    const mayBeShown = candidates.filter(({ frame }) => !frame || views.some((view) => isFrameOf(frame, view)));
    const outcomes = await Promise.allSettled(mayBeShown.map((page) => this.#readPage(page, !!options.thorough, ctx)));
    const unshown = new Set(outcomes.flatMap((each) => ("value" in each && each.value) || []));
    const [failure] = outcomes.flatMap((each) => ("reason" in each ? messageOf(each.reason) : []));

    const shown: ShownPage[] = [];
    let problem: string | undefined;
    for (const view of views) {
      const probe = async ({ page, content }: ReadPage) => {
        const { hitTest } = native;
        if (!hitTest) return undefined;
        const at = (point: Point) => hitTest(point, ctx);
        const prober = { at, keyboard: screen.keyboard, earlier: earlier.get(page.id) };
        return probeFor(view, content, prober).catch(() => undefined);
      };
      const found = await pageIn(view, [...unshown], probe);
      if (found) {
        const { read, placement } = found;
        const { page, session, content, focus } = read;
        unshown.delete(read);
        shown.push({ view, content, placement: placement ?? across(view.bounds, content), isEstablished: !!placement });
        if (placement) this.#placements.set(page.id, placement);
        if (focus) this.focused = { engine: page.engine, session, ...focus };
        if (content.lacks) problem = LACKS[content.lacks];
      } else if (view.likelihood !== "possible") {
        problem = failure ?? (unshown.size > 1 ? "Which of the app's pages it shows cannot be told." : problem);
      }
    }
    ctx.signal.throwIfAborted();
    const { incomplete, ...merged } = shown.length > 0 ? withPages(screen, shown) : screen;
    const isWhole = shown.length === views.length && shown.every(({ isEstablished }) => isEstablished);
    const webProblem =
      problem ?? (isCertain && shown.length === 0 ? "It shows none of the inspectable pages." : undefined);
    const isIncomplete = problem !== undefined || (incomplete && (!isWhole || lacksBarItems(screen)));
    return { ...merged, ...(isIncomplete && { incomplete: true }), ...(webProblem && { webProblem }) };
  }
}

/** Which of the pages a view shows, and where, if that can be established. */
async function pageIn(
  view: View,
  pages: readonly ReadPage[],
  probe: (read: ReadPage) => Promise<Placement | undefined>,
): Promise<{ read: ReadPage; placement?: Placement } | undefined> {
  const possible = pages.filter(({ page: { frame } }) => !frame || isFrameOf(frame, view));
  const [fitting, alsoFitting] = possible.filter(({ page, content }) => page.frame ?? fills(view, content));
  if (fitting && !alsoFitting) {
    return { read: fitting, placement: across(fitting.page.frame ?? view.bounds, fitting.content) };
  }
  for (const read of possible) {
    const placement = await probe(read);
    if (placement) return { read, placement };
  }
  const [only, other] = possible;
  return only && !other && view.likelihood !== "possible" ? { read: only } : undefined;
}
