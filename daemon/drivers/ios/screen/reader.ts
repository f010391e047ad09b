import { isDeepStrictEqual } from "node:util";
import { HandsetError } from "../../../../protocol/errors.js";
import type { Element, ElementFacts, Point, Screen } from "../../../../protocol/models/screen.js";
import { type Context, sleep } from "../../../runtime/context.js";
import { boxOf } from "../../../screen/geometry.js";
import type { ReadOptions } from "../../operations/interaction.js";
import type { Companion } from "../idb/companion.js";
import { switchOn } from "../idb/settings.js";
import { type AxNode, boundsOf, descendants, matters, toElement } from "./accessibility.js";
import { isRightToLeft } from "./bars.js";
import type { Foreground } from "./foreground.js";
import { holdsOrTouches, roughlySame } from "./geometry.js";
import { HiddenFields, isBare, Search } from "./hidden-elements.js";
import { interpret } from "./interpret.js";
import { takeCoveredPages } from "./pages.js";
import { boundsFromFixedSpace, type Pose, toQuery } from "./pose.js";
import { PoseTracker } from "./pose-tracker.js";
import { ScreenQueries, unlessRefused } from "./queries.js";

/** An app that is starting is unreadable for a moment. */
const UNREADABLE_RETRIES_MS = [150, 400];

const treeOf = (application: AxNode) => toElement(application, boundsOf(application));

/** Reads a simulator's screen through its companion. */
export class ScreenReader {
  readonly poses: PoseTracker;
  readonly #queries: ScreenQueries;
  readonly #hiddenFields = new HiddenFields();
  #accessibilityEnabled = false;
  #lastRead: Element | undefined;
  /** The last screen, if it came of its tree and pose alone, with nothing more to ask the device. */
  #plainRead: { node: AxNode; pose: Pose; screen: Screen } | undefined;

  constructor(
    private readonly companion: Companion,
    private readonly foreground: Foreground,
    mayBeUpsideDown: boolean,
  ) {
    this.#queries = new ScreenQueries(companion);
    this.poses = new PoseTracker(this.#queries, mayBeUpsideDown);
  }

  /** By the last read, so it costs no call. */
  hasSwitchAt(point: Point): boolean {
    for (const { role, bounds } of this.#lastRead ? descendants(this.#lastRead) : []) {
      if (role === "switch" && holdsOrTouches(bounds, point)) return true;
    }
    return false;
  }

  async application(ctx: Context): Promise<AxNode> {
    for (let attempt = 0; ; attempt++) {
      const application = await this.#queries.application(ctx);
      if (application) return application;
      const pause = UNREADABLE_RETRIES_MS[attempt];
      if (pause === undefined) {
        throw new HandsetError(
          "screen_unreadable",
          "The screen is unreadable: the app gives no accessibility tree. Accessibility is now switched on in the " +
            "simulator, which an app notices only at its start, so launch the app again. If that does not help, as " +
            "after an XCUITest run, restart the simulator. Screenshots and tapAt work.",
        );
      }
      ctx.note("the screen is unreadable");
      if (attempt > 0) await this.#enableAccessibility(ctx);
      await sleep(pause, ctx);
    }
  }

  async read(options: ReadOptions, ctx: Context): Promise<Screen> {
    let node = await this.application(ctx);
    let screen = await this.#screenOf(node, options, ctx);
    if (options.thorough && !options.barsOnly && isBare(treeOf(node))) {
      // What the queries found may be the first screen of an app that was starting, which has a tree by now.
      const later = await this.application(ctx);
      if (!isBare(treeOf(later))) [node, screen] = [later, await this.#screenOf(later, options, ctx)];
    }
    return { ...screen, ...(await this.foreground.inspect(node, ctx)) };
  }

  /** One quick read, which waits for nothing. Undefined when the screen is unreadable. */
  async glance(ctx: Context): Promise<Screen | undefined> {
    const node = await unlessRefused(this.#queries.application(ctx));
    return node && unlessRefused(this.#screenOf(node, {}, ctx));
  }

  async hitTest(point: Point, ctx: Context): Promise<ElementFacts | undefined> {
    const found = await this.#elementAt(await this.pose(ctx), point, ctx);
    if (!found) return undefined;
    const { children: _children, ...facts } = found;
    return facts;
  }

  /** For a gesture or a point query. */
  async pose(ctx: Context): Promise<Pose> {
    const found = await this.poses.current("points", ctx);
    if (found) return found.pose;
    throw new HandsetError(
      "screen_unreadable",
      "The screen is in landscape, and no element on it shows which way it is turned, so a touch could land on the " +
        "wrong side. Nothing was sent. Rotate to portrait, or retry when the screen has settled.",
    );
  }

  async #screenOf(node: AxNode, { thorough = false, barsOnly }: ReadOptions, ctx: Context): Promise<Screen> {
    const root = treeOf(node);
    const pose = (await this.poses.find(root, ctx))?.pose;
    const plain = thorough ? undefined : this.#plainRead;
    if (plain?.node === node && isDeepStrictEqual(plain.pose, pose)) return plain.screen;
    this.#plainRead = undefined;
    const { screen, gaps } = interpret(root, pose);
    this.#lastRead = root;
    if (!pose) return screen;

    let hasProbed = false;
    const probe = (point: Point) => {
      hasProbed = true;
      return this.#elementAt(pose, point, ctx);
    };
    // They count as windows behind the application's.
    const covered = await takeCoveredPages(root, screen.keyboard, probe);
    screen.roots.unshift(...covered);
    const unseen = new Set(covered.flatMap((page) => descendants(page)));
    const search = new Search(root, screen.systemBars ?? [], probe);
    let isComplete = thorough;
    for (const gap of gaps.filter((each) => !unseen.has(each))) {
      if (barsOnly && gap.role !== "bar") isComplete = false;
      else if (!thorough) await this.#hiddenFields.restore(gap, search);
      else if (!(await this.#fill(gap, root, search, ctx))) isComplete = false;
      this.#hiddenFields.remember(gap);
    }
    if (isComplete) delete screen.incomplete;
    if (thorough && isRightToLeft(root)) screen.rightToLeft = true;
    if (!hasProbed && gaps.length === 0) this.#plainRead = { node, pose, screen };
    return screen;
  }

  /** Resolves with whether nothing can have been missed. A bar is searched closely enough for that; a large view is not. */
  async #fill(gap: Element, root: Element, search: Search, ctx: Context): Promise<boolean> {
    if (gap.role === "bar") {
      await search.fillBar(gap);
      return true;
    }
    if (!(await search.findsAnythingIn(gap))) return gap !== root && gap.role !== "web";
    // What has only just appeared in the app's own tree is in the next read, and is no reason for automation mode.
    const again = await this.#queries.application(ctx);
    const isFound = ({ bounds }: Element) => gap.children.some((child) => roughlySame(child.bounds, bounds));
    if (!again || descendants(treeOf(again)).some((each) => matters(each) && isFound(each))) return false;
    ctx.note("looking for the elements of another process");
    const fuller = await this.#queries.applicationFromInside(ctx);
    await search.fillView(gap, fuller && treeOf(fuller));
    return false;
  }

  async #elementAt(pose: Pose, point: Point, ctx: Context): Promise<Element | undefined> {
    const screen = boxOf(pose.size);
    const node = holdsOrTouches(screen, point) ? await this.#queries.nodeAt(toQuery(pose, point), ctx) : undefined;
    if (!node?.frame?.width || node.type === "Application") return undefined;
    const found = toElement(node, screen);
    // The frame of a key does not turn with the interface.
    const turned = boundsFromFixedSpace(pose, found.bounds);
    return !holdsOrTouches(found.bounds, point, 1) && holdsOrTouches(turned, point)
      ? { ...found, bounds: turned }
      : found;
  }

  /** On iOS 26 both are off in a new simulator. */
  async #enableAccessibility(ctx: Context): Promise<void> {
    if (this.#accessibilityEnabled) return;
    for (const name of ["AccessibilityEnabled", "ApplicationAccessibilityEnabled"]) {
      await switchOn(this.companion, "com.apple.Accessibility", name, ctx);
    }
    this.#accessibilityEnabled = true;
  }
}
