import { pngSize } from "../../../../host/images.js";
import { HandsetError, hasCode } from "../../../../protocol/errors.js";
import type { Element, ElementFacts, Point, Screen } from "../../../../protocol/models/screen.js";
import { type Context, sleep } from "../../../context.js";
import type { Screenshot } from "../../operations/interaction.js";
import type { Companion } from "../idb/companion.js";
import type { AccessibilityInfoRequest_Format } from "../idb/generated/idb_pb.js";
import { switchOn } from "../idb/settings.js";
import { AX_KEYS, type AxNode, applicationOf, boundsOf, descendants, parseNodes, toElement } from "./accessibility.js";
import { childlessBars, fillBar } from "./bars.js";
import type { Foreground } from "./foreground.js";
import { holds, type Pose, type Size, toGlass, wholeOf } from "./geometry.js";
import { markKeyboard } from "./keyboard.js";
import { cropToInterface } from "./letterbox.js";
import { type Probe, type Proof, possiblePoses, provePose, stillHolds } from "./orientation.js";

const NESTED: AccessibilityInfoRequest_Format.NESTED = 1;
/** How long a reading of the pose serves gestures and screenshots that come without a read of their own. */
const POSE_LIFE_MS = 5000;
/** An app that is starting is unreadable for a moment. */
const UNREADABLE_RETRIES_MS = [150, 400];

interface Bearing {
  /** Undefined when the interface is in landscape and its direction could not be found. */
  pose: Pose | undefined;
  proof?: Proof;
  at: number;
}

/** Reads a simulator's screen through its companion, and keeps track of how the interface lies on the glass. */
export class ScreenReader {
  #bearing: Bearing | undefined;
  #glass: (Size & { density: number }) | undefined;
  #accessibilityEnabled = false;
  #lastRead: Element | undefined;

  constructor(
    private readonly companion: Companion,
    private readonly foreground: Foreground,
    /** An upside-down tree looks like an upright one, so telling them apart costs each read a second call. */
    public mayBeUpsideDown: boolean,
  ) {}

  /** The interface may have turned. */
  distrustPose(): void {
    if (this.#bearing) this.#bearing.at = -Infinity;
  }

  /** By the last read, so it costs no call. */
  hasSwitchAt(point: Point): boolean {
    for (const { role, bounds } of this.#lastRead ? descendants(this.#lastRead) : []) {
      if (role === "switch" && holds(bounds, point)) return true;
    }
    return false;
  }

  /** The tree as the companion gives it. */
  async tree(ctx: Context): Promise<string> {
    return (await this.companion.read("accessibility_info", { format: NESTED, keys: AX_KEYS }, ctx)).json;
  }

  async application(ctx: Context): Promise<AxNode> {
    for (let attempt = 0; ; attempt++) {
      const application = applicationOf(parseNodes(await this.tree(ctx)));
      if (application) return application;
      const pause = UNREADABLE_RETRIES_MS[attempt];
      if (pause === undefined) {
        throw new HandsetError(
          "screen_unreadable",
          "The screen is unreadable: the app gives no accessibility tree. Accessibility is now switched on in the " +
            "simulator, which an app notices only at its start, so launch the app again. Screenshots and tapAt work.",
        );
      }
      ctx.note("the screen is unreadable");
      if (attempt > 0) await this.#enableAccessibility(ctx);
      await sleep(pause, ctx);
    }
  }

  async read({ thorough }: { thorough?: boolean }, ctx: Context): Promise<Screen> {
    const node = await this.application(ctx);
    const root = toElement(node, boundsOf(node));
    const { pose } = await this.#takeBearing(root, ctx);
    const keyboard = markKeyboard(root, pose);
    const bars = pose ? childlessBars(root, keyboard) : [];
    if (thorough && pose) {
      const probe = this.#probe(pose.size, ctx);
      for (const bar of bars) await fillBar(bar, root, (point) => probe(toGlass(pose, point)));
    }
    return {
      width: root.bounds.right,
      height: root.bounds.bottom,
      rotation: pose?.rotation ?? 1,
      roots: [root],
      ...(keyboard && { keyboard }),
      ...(!thorough && bars.length > 0 && { incomplete: true }),
      ...(await this.foreground.inspect(node, ctx)),
    };
  }

  async hitTest(point: Point, ctx: Context): Promise<ElementFacts | undefined> {
    const pose = await this.pose(ctx);
    if (!holds(wholeOf(pose.size), point)) return undefined;
    const found = await this.#probe(pose.size, ctx)(toGlass(pose, point));
    if (!found || found.className === "Application") return undefined;
    const { children: _, ...facts } = found;
    return facts;
  }

  /** For a gesture. It costs no call just after an upright screen was read. */
  async pose(ctx: Context): Promise<Pose> {
    const pose = await this.#currentPose(ctx);
    if (pose) return pose;
    throw new HandsetError(
      "screen_unreadable",
      "The screen is in landscape, and no element on it shows which way it is turned, so a touch could land on the " +
        "wrong side. Nothing was sent. Rotate to portrait, or retry when the screen has settled.",
    );
  }

  async screenshot(ctx: Context): Promise<Screenshot> {
    const [picture, pose, { density }] = await Promise.all([
      takePicture(this.companion, ctx),
      this.#currentPose(ctx),
      this.#measureGlass(ctx),
    ]);
    // The simulator's frame buffer stays in portrait.
    const turned = picture.width > picture.height;
    const turns = turned ? 0 : ([0, 3, 2, 1] as const)[pose?.rotation ?? 0];
    if (!pose?.letterboxed) return { png: picture.png, scale: density, turns };
    return cropToInterface(picture.png, pose, density);
  }

  async #currentPose(ctx: Context): Promise<Pose | undefined> {
    const last = this.#bearing;
    if (last?.pose && ctx.clock.monotonic() - last.at < POSE_LIFE_MS) {
      // A half turn changes nothing in the tree, so a pose that needed proof needs it each time.
      if (!last.proof || (await stillHolds(last.proof, this.#probe(last.pose.size, ctx)))) return last.pose;
    }
    const json = await this.tree(ctx).catch((error: unknown) => {
      if (hasCode(error, "screen_unreadable", "action_failed")) return "[]";
      throw error;
    });
    const node = applicationOf(parseNodes(json));
    if (node) return (await this.#takeBearing(toElement(node, boundsOf(node)), ctx)).pose;
    // With no tree, a caller's points come from a screenshot, and both are then of the bare glass.
    const glass = await this.#measureGlass(ctx);
    this.#bearing = { pose: { size: glass, glass, rotation: 0 }, at: ctx.clock.monotonic() };
    return this.#bearing.pose;
  }

  async #takeBearing(root: Element, ctx: Context): Promise<Bearing> {
    this.#lastRead = root;
    const size = { width: root.bounds.right, height: root.bounds.bottom };
    const upright = size.width > size.height ? undefined : ({ size, glass: size, rotation: 0 } as const);
    let proof: Proof | undefined;
    if (!upright || this.mayBeUpsideDown) {
      const last = this.#bearing?.pose;
      const poses = possiblePoses(size, await this.#measureGlass(ctx));
      poses.sort((a, b) => Number(b.rotation === last?.rotation) - Number(a.rotation === last?.rotation));
      proof = await provePose(root, poses, this.#probe(size, ctx));
    }
    this.#bearing = { pose: proof?.pose ?? upright, proof, at: ctx.clock.monotonic() };
    return this.#bearing;
  }

  #probe(size: Size, ctx: Context): Probe {
    return async (point: Point) => {
      try {
        const { json } = await this.companion.read("accessibility_info", { point, keys: AX_KEYS }, ctx);
        const [node] = parseNodes(json);
        return node && toElement(node, wholeOf(size));
      } catch (error) {
        // Older companions fail where newer ones answer null.
        if (hasCode(error, "screen_unreadable")) return undefined;
        throw error;
      }
    };
  }

  async #measureGlass(ctx: Context): Promise<Size & { density: number }> {
    if (this.#glass) return this.#glass;
    const screen = (await this.companion.read("describe", {}, ctx)).targetDescription?.screenDimensions;
    if (!screen?.widthPoints || !screen.heightPoints || !screen.density) {
      throw new HandsetError(
        "device_not_ready",
        "idb_companion does not know the screen's size. Run `handset doctor`.",
      );
    }
    this.#glass = { width: Number(screen.widthPoints), height: Number(screen.heightPoints), density: screen.density };
    return this.#glass;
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

export async function takePicture(companion: Companion, ctx: Context): Promise<Size & { png: Buffer }> {
  const { imageData } = await companion.read("screenshot", {}, ctx);
  const png = Buffer.from(imageData.buffer, imageData.byteOffset, imageData.byteLength);
  return { png, ...pngSize(png) };
}
