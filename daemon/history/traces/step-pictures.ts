import type { Screen } from "../../../protocol/models/screen.js";
import type { DeviceCall } from "../../calls/call.js";
import { lastMoveOf, type Move } from "../../drivers/moves.js";
import type { Screenshot } from "../../drivers/operations/interaction.js";
import type { Operations } from "../../drivers/operations.js";
import { layoutOf } from "../../screen/layout.js";
import { isLaidOutAlike, isSameScreen } from "../../screen/motion.js";
import { screenStateOf } from "../../targeting/reading.js";
import { RecentReads } from "../../targeting/recent-reads.js";
import type { Secrets } from "../secrets.js";
import { secretAreas } from "./capturer.js";

/**
 * The pictures of a plan's or a flow's trace. Each serves until the screen changes. A flow reads a screen twice to see
 * that it is at rest, so one that is taken beside the second read costs no time.
 */
export class StepPictures {
  #kept: { screen: Screen; screenshot: Screenshot; move: Move | undefined } | undefined;

  constructor(
    private readonly device: Operations,
    private readonly secrets: Secrets,
  ) {}

  /** A picture that is known to show this read. */
  of(screen: Screen): Screenshot | undefined {
    const kept = this.#kept;
    if (!kept || kept.move !== lastMoveOf(this.device)) return undefined;
    return isSameScreen(layoutOf(kept.screen), layoutOf(screen)) ? kept.screenshot : undefined;
  }

  keep(screen: Screen, screenshot: Screenshot): void {
    this.#kept = { screen, screenshot, move: lastMoveOf(this.device) };
  }

  /** Makes a read, and beside it a picture, unless there is one of the read before. */
  async beside(call: DeviceCall, read: () => Promise<Screen>, take: () => Promise<Screenshot | undefined>) {
    const earlier = RecentReads.of(this.device).latest?.layout.screen ?? screenStateOf(call).latest;
    const isWanted = earlier && !this.of(earlier);
    const [screen, screenshot] = await Promise.all([read(), isWanted ? take() : undefined]);
    if (earlier && screenshot && this.#mayLieBetween(earlier, screen)) this.keep(screen, screenshot);
    return screen;
  }

  /** Between reads that differ in these, a picture could show a password where the later one has none to cover. */
  #mayLieBetween(earlier: Screen, later: Screen): boolean {
    const [was, is] = [earlier, later].map((screen) => JSON.stringify(secretAreas(screen, this.secrets)));
    return was === is && isLaidOutAlike(layoutOf(earlier), layoutOf(later));
  }
}
