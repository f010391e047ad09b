import type { Element, Point } from "../../../../protocol/models/screen.js";
import type { Context } from "../../../runtime/context.js";
import { boundsOf, type Display, toElement } from "./accessibility.js";
import type { Size } from "./geometry.js";
import { isWitness, posesWith, possiblePoses, type Sizes, testsOf } from "./orientation.js";
import { fixedSizeOf, inPortrait, isWide, type Pose, type Rotation, takesInterfacePoints, turned } from "./pose.js";
import { type PointAnswer, type ScreenQueries, unlessRefused } from "./queries.js";

/** How long a pose serves gestures and screenshots that come without a read of their own. */
const POSE_LIFE_MS = 5000;

const ROTATION_OF_DEGREES: Record<number, Rotation> = { 90: 3, 180: 2, 270: 1 };
const rotationOf = ({ degrees }: Display) => ROTATION_OF_DEGREES[degrees] ?? 0;

export interface FoundPose {
  pose: Pose;
  /** The companion's pictures are turned as the interface is. */
  picturedUpright?: boolean;
  /** The query that showed it, to be made again: a half turn changes nothing in the tree. */
  check?: { point: Point | undefined; passes(answer: PointAnswer): boolean };
}

/** Keeps track of how the interface lies on the physical screen, and of which points the companion takes. */
export class PoseTracker {
  #last: FoundPose | undefined;
  #foundAt = -Infinity;
  #asked: Rotation | undefined;
  #measured: { panel: Size; app?: Size } | undefined;

  constructor(
    private readonly queries: ScreenQueries,
    /** An upside-down tree looks like an upright one, so telling them apart costs each read a second call. */
    private mayBeUpsideDown: boolean,
  ) {}

  /** The interface may have turned. */
  distrust(): void {
    this.#foundAt = -Infinity;
  }

  rotated(rotation: Rotation): void {
    this.#asked = rotation;
    if (rotation === 2) this.mayBeUpsideDown = true;
    this.distrust();
  }

  /** Undefined when the interface is in landscape and nothing shows where points would land. */
  async find(application: Element, ctx: Context): Promise<FoundPose | undefined> {
    const size = { width: application.bounds.right, height: application.bounds.bottom };
    const panel = await this.#panel(inPortrait(size), ctx);
    const sizes = { size, fixedSize: fixedSizeOf(size, panel), panel };
    const upright = isWide(size) ? undefined : { pose: { ...sizes, rotation: 0, undone: 0 } as const };
    const found = upright && !this.mayBeUpsideDown ? undefined : await this.#ask(application, sizes, ctx);
    return this.#keep(found ?? upright, ctx);
  }

  /** For `points`, it costs no call just after a read, unless a half turn would move them. */
  async current(use: "points" | "picture", ctx: Context): Promise<FoundPose | undefined> {
    const last = this.#last;
    if (last && ctx.clock.monotonic() - this.#foundAt < POSE_LIFE_MS) {
      const { pose, check } = last;
      if (!check || (use === "points" && pose.undone !== 0 && takesInterfacePoints(pose))) return last;
      if (check.passes(await this.queries.askAt(check.point, ctx))) return last;
    }
    const node = await unlessRefused(this.queries.application(ctx));
    if (node) return this.find(toElement(node, boundsOf(node)), ctx);
    // With no tree, a caller's points come from a screenshot, and both are then of the whole physical screen.
    const panel = await this.#panel(undefined, ctx);
    const fixedSize = await this.fixedSize(ctx);
    const { display } = await this.queries.askAt(undefined, ctx);
    const rotation = display ? rotationOf(display) : 0;
    const pose = { size: turned(fixedSize, rotation), fixedSize, panel, rotation, undone: rotation };
    return this.#keep({ pose, picturedUpright: display?.identified }, ctx);
  }

  /** By the last tree, if there has been one. */
  async fixedSize(ctx: Context): Promise<Size> {
    const panel = await this.#panel(undefined, ctx);
    return fixedSizeOf(this.#measured?.app ?? panel, panel);
  }

  #keep(found: FoundPose | undefined, ctx: Context): FoundPose | undefined {
    this.#last = found;
    this.#foundAt = ctx.clock.monotonic();
    return found;
  }

  /** Measured again when the app's size changes, as it does when a phone is unfolded. */
  async #panel(app: Size | undefined, ctx: Context): Promise<Size> {
    const known = this.#measured;
    if (known && (!app || (app.width === known.app?.width && app.height === known.app.height))) return known.panel;
    const panel = await this.queries.panel(ctx);
    this.#measured = { panel, app };
    return panel;
  }

  /** Any answer may tell the display's rotation. Without that, only finding a witness shows a pose. */
  async #ask(application: Element, sizes: Sizes, ctx: Context): Promise<FoundPose | undefined> {
    const last = this.#last?.pose;
    const likeness = (pose: Pose) => {
      if (!last || (pose.undone === 0) !== (last.undone === 0)) return 0;
      return pose.rotation === last.rotation ? 2 : 1;
    };
    const poses = possiblePoses(sizes).sort((a, b) => likeness(b) - likeness(a));
    for (const test of testsOf(application, poses)) {
      const { pose, point } = test;
      const { node, display } = await this.queries.askAt(point, ctx);
      if (display) return this.#byDisplay(application, sizes, display, point, ctx);
      if (!isWitness(test, node)) continue;
      const check = { point, passes: (answer: PointAnswer) => isWitness(test, answer.node) };
      return { pose: pose.undone !== 0 ? await this.#withDirection(pose, ctx) : pose, check };
    }
    const { display } = await this.queries.askAt(undefined, ctx);
    return display && this.#byDisplay(application, sizes, display, undefined, ctx);
  }

  async #byDisplay(
    application: Element,
    sizes: Sizes,
    display: Display,
    point: Point | undefined,
    ctx: Context,
  ): Promise<FoundPose | undefined> {
    const undone = rotationOf(display);
    if (isWide(turned(sizes.fixedSize, undone)) === isWide(sizes.size)) {
      const check = { point, passes: (answer: PointAnswer) => answer.display?.degrees === display.degrees };
      return { pose: { ...sizes, rotation: undone, undone }, picturedUpright: display.identified, check };
    }
    // The app does not follow the display.
    for (const test of testsOf(application, posesWith(sizes, undone))) {
      const check = { point: test.point, passes: (answer: PointAnswer) => isWitness(test, answer.node) };
      if (check.passes(await this.queries.askAt(test.point, ctx))) return { pose: test.pose, check };
    }
    return undefined;
  }

  /** The companion turns points but does not say which way. Touches land either way; a picture needs to know. */
  async #withDirection(pose: Pose, ctx: Context): Promise<Pose> {
    const hints = [await this.queries.deviceRotation(ctx), this.#asked];
    const rotation = hints.find((hint) => hint === 1 || hint === 3) ?? pose.rotation;
    return { ...pose, rotation, undone: rotation };
  }
}
