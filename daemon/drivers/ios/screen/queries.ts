import { HandsetError, hasCode } from "../../../../protocol/errors.js";
import type { Point } from "../../../../protocol/models/screen.js";
import type { Context } from "../../../runtime/context.js";
import type { Request } from "../idb/client.js";
import type { Companion } from "../idb/companion.js";
import { isNothingAtPoint } from "../idb/failures.js";
import type {
  AccessibilityInfoRequest_Backend,
  AccessibilityInfoRequest_Format,
  GetOrientationResponse_Orientation,
} from "../idb/generated/idb_pb.js";
import { AX_KEYS, type AxNode, applicationOf, type Display, parseAnswer } from "./accessibility.js";
import type { Size } from "./geometry.js";
import { inPortrait, type Rotation } from "./pose.js";

const NESTED: AccessibilityInfoRequest_Format.NESTED = 1;
/** A companion that does not know it answers in the flat format. */
const COMPLETE: AccessibilityInfoRequest_Format.COMPLETE = 2;
const AXBRIDGE: AccessibilityInfoRequest_Backend.AXBRIDGE = 2;

/** By rotation: portrait, landscape left, upside down, landscape right. */
const HELD: GetOrientationResponse_Orientation[] = [1, 3, 2, 4];

/** What a point query says that bears on the pose. */
export interface PointAnswer {
  node?: AxNode;
  display?: Display;
}

/** For what a read can do without. */
export async function unlessRefused<T>(answer: Promise<T>): Promise<T | undefined> {
  try {
    return await answer;
  } catch (error) {
    if (hasCode(error, "screen_unreadable", "action_failed", "unsupported")) return undefined;
    throw error;
  }
}

/** What a companion can be asked about the screen. Points are the companion's own. */
export class ScreenQueries {
  /** A screen that is still gives the same text again, which is not parsed twice. */
  #lastTree: { json: string; application: AxNode | undefined } | undefined;

  constructor(private readonly companion: Companion) {}

  /** Undefined when the app gives no tree. */
  async application(ctx: Context): Promise<AxNode | undefined> {
    const { json } = await this.companion.read("accessibility_info", { format: NESTED, keys: AX_KEYS }, ctx);
    if (this.#lastTree?.json !== json) this.#lastTree = { json, application: applicationOf(parseAnswer(json).nodes) };
    return this.#lastTree.application;
  }

  /**
   * As a reader inside the simulator has it, with what other processes draw, but with no focus, placeholders or
   * stacking. It leaves the simulator in automation mode. A companion without that reader gives its usual tree.
   */
  async applicationFromInside(ctx: Context): Promise<AxNode | undefined> {
    const answer = await unlessRefused(this.#ask({ format: NESTED, keys: AX_KEYS, backend: AXBRIDGE }, ctx));
    return answer && applicationOf(answer.nodes);
  }

  async nodeAt(point: Point, ctx: Context): Promise<AxNode | undefined> {
    try {
      return (await this.#ask({ point, keys: AX_KEYS }, ctx)).nodes[0];
    } catch (error) {
      if (isNothingAtPoint(error)) return undefined;
      throw error;
    }
  }

  /** Of a point, or without one, of the whole screen. These two keys have the same names in every format. */
  async askAt(point: Point | undefined, ctx: Context): Promise<PointAnswer> {
    const answer = await unlessRefused(this.#ask({ point, format: COMPLETE, keys: ["type", "frame"] }, ctx));
    return { node: answer?.nodes[0], display: answer?.display };
  }

  /** How the device is held, if the companion can tell. The interface need not follow it. */
  async deviceRotation(ctx: Context): Promise<Rotation | undefined> {
    const answer = await unlessRefused(this.companion.read("get_orientation", {}, ctx));
    return ([0, 1, 2, 3] as const).find((rotation) => HELD[rotation] === answer?.orientation);
  }

  /** In portrait. A companion that knows the display in use measures touches by that. */
  async panel(ctx: Context): Promise<Size> {
    const { targetDescription: target } = await this.companion.read("describe", {}, ctx);
    const screen = target?.displays.find(({ active, integrated }) => active && integrated) ?? target?.screenDimensions;
    if (!screen?.width || !screen.height || !screen.density) {
      const message = "idb_companion does not know the screen's size. Run `handset doctor`.";
      throw new HandsetError("device_not_ready", message);
    }
    const { width, height, density } = screen;
    return inPortrait({ width: Number(width) / density, height: Number(height) / density });
  }

  async #ask(request: Request<"accessibility_info">, ctx: Context): Promise<ReturnType<typeof parseAnswer>> {
    return parseAnswer((await this.companion.read("accessibility_info", request, ctx)).json);
  }
}
