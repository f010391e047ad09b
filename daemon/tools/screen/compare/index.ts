import { HandsetError } from "../../../../protocol/errors.js";
import type { Comparison, ComparisonResult } from "../../../../protocol/models/comparison.js";
import type { Bounds } from "../../../../protocol/models/screen.js";
import type { Target } from "../../../../protocol/models/selector.js";
import type { DeviceCall } from "../../../calls/call.js";
import type { Core } from "../../../calls/core.js";
import { sleep } from "../../../runtime/context.js";
import type { Layout, Node } from "../../../screen/layout.js";
import { type Attempt, waitUntil } from "../../../targeting/locate.js";
import { describeNode, describeTarget, failure } from "../../../targeting/misses.js";
import { ScreenWatcher } from "../../../targeting/screen-watcher.js";
import { warn, warnIfPartial } from "../../../targeting/warnings.js";
import { isTurnedAlike, takePicture } from "../picture.js";
import { type Baseline, checkBaselineName, readBaseline, writeBaseline } from "./baseline.js";
import { type Found, findSubject, framingOf, keyOf, matchesOfMask, reportSubject, type Subject } from "./framing.js";
import { describeArea, describeFigures, figuresOf, holdAgainst, mismatch, type Outcome } from "./mismatch.js";
import { Sight } from "./sight.js";

/** How long a picture must stay the same. It is longer than an app takes to answer a touch, and shorter than a cursor's blink. */
const REST_MS = 200;

export interface CompareRequest extends Comparison {
  /** The whole screen, without it. */
  subject?: Subject;
  /** For each mask that does not set it. */
  exact?: boolean;
  timeout: number;
}

/** A sight at rest, and what was found in its read. */
interface Still {
  sight: Sight;
  found?: Found;
  masks: Map<Target, Node[]>;
  /** Absent when the baseline is to be written. */
  outcome?: Outcome;
}

/** Judges each read of one comparison, with a screenshot of its own. */
class Comparer {
  readonly #masks: Target[];
  /** The first sight of the screen as it now is, and when that was, on the monotonic clock. */
  #steady: { sight: Sight; since: number } | undefined;
  #lastChange: Bounds | undefined;
  #outcome: Outcome | undefined;

  constructor(
    private readonly watcher: ScreenWatcher,
    private readonly request: CompareRequest,
    private readonly baseline: Baseline | undefined,
  ) {
    this.#masks = (request.masks ?? []).map((mask) => ({ ...mask, exact: mask.exact ?? request.exact }));
  }

  async judge(layout: Layout, isLast: boolean): Promise<Attempt<Still>> {
    const { watcher, request } = this;
    const sought = request.subject && findSubject(watcher, layout, request.subject, isLast);
    if (sought && !("found" in sought)) return sought;
    const masks = new Map(this.#masks.map((mask) => [mask, matchesOfMask(watcher, layout, mask)]));
    const isMissing = [...masks.values()].some((nodes) => nodes.length === 0);
    const sight = await this.#look(layout, sought?.found.box, masks);
    // Only motion lets the time run out here: the last read of a still picture is found, whether or not it matches.
    const explain = (effort: string) => this.#restless(layout, effort);
    if (!(await this.#isAtRest(sight))) return { waitingFor: "the picture to come to rest", isMoving: true, explain };
    const outcome = await this.#compare(sight);
    const still = { sight, found: sought?.found, masks, outcome };
    // The app may still be loading, or a cursor be at the other half of its blink.
    const mayYetMatch = outcome && !matches(outcome, request) && !isLast && layout.screen.trouble?.kind !== "crashed";
    if (!mayYetMatch) return { found: still, isMissing };
    return { waitingFor: "the picture to match its baseline", isMissing, explain };
  }

  async #look(layout: Layout, box: Bounds | undefined, masks: Still["masks"]): Promise<Sight> {
    const picture = await takePicture(this.watcher.call);
    const framing = framingOf(layout, picture, box, masks);
    const ignored = [
      ...(this.request.includeStatusBar ? [] : framing.statusBar),
      ...Object.entries(framing.masked).flatMap(([key, areas]) => [...areas, ...(this.baseline?.masked[key] ?? [])]),
    ];
    return new Sight(layout, picture, framing, ignored);
  }

  /** When it is not, this also waits until the next sight can show that it is. */
  async #isAtRest(sight: Sight): Promise<boolean> {
    const { ctx } = this.watcher.call;
    const now = ctx.clock.monotonic();
    const change =
      this.#steady && (await sight.changeSince(this.#steady.sight, this.request.colorTolerance, ctx.signal));
    this.#lastChange = change ?? this.#lastChange;
    if (change || !this.#steady || !isTurnedAlike(sight.picture, sight.layout.screen))
      this.#steady = { sight, since: now };
    const restsAt = this.#steady.since + REST_MS;
    if (now >= restsAt) return true;
    await sleep(Math.max(0, Math.ceil(restsAt - ctx.clock.monotonic())), ctx);
    return false;
  }

  async #compare(sight: Sight): Promise<Outcome | undefined> {
    const { baseline, request, watcher } = this;
    if (!baseline || this.#outcome?.sight.isSameAs(sight)) return this.#outcome;
    this.#outcome = await holdAgainst(sight, baseline, request, watcher.call.ctx.signal);
    return this.#outcome;
  }

  #restless(layout: Layout, effort: string): HandsetError {
    const where = this.#lastChange ? `: it last changed within ${describeArea(layout, this.#lastChange)}` : "";
    const message = `The picture has not come to rest after ${effort}${where}. Mask what moves, or compare one element.`;
    return failure(layout, "element_not_ready", message, { reason: "moving", area: this.#lastChange });
  }
}

function matches({ isSameSize, difference }: Outcome, { threshold = 0 }: Comparison): boolean {
  return isSameSize && difference.percent <= threshold;
}

function reportMasks(call: DeviceCall, { masks }: Still, baseline: Baseline | undefined): void {
  for (const [mask, nodes] of masks) {
    for (const node of nodes.slice(0, 1)) warnIfPartial(call, node, mask);
    if (nodes.length > 0 || baseline?.masked[keyOf(mask)]?.length) continue;
    warn(
      call,
      `The mask ${describeTarget(mask)} matches nothing on the screen. Take a snapshot to find its text or id.`,
    );
  }
}

/** Compares the screen or one element with a baseline, once it is at rest, or with `update` writes the baseline. */
export async function compare(core: Core, request: CompareRequest, call: DeviceCall) {
  const { subject, baseline: path } = request;
  const { signal } = call.ctx;
  const watcher = new ScreenWatcher(core, call);
  for (const target of [subject?.target ?? {}, ...(request.masks ?? [])]) watcher.checkRefs(target);
  if (request.update) checkBaselineName(path);
  const baseline = request.update ? undefined : await readBaseline(path, signal);

  const comparer = new Comparer(watcher, request, baseline);
  const still = await waitUntil(watcher, request.timeout, (layout, isLast) => comparer.judge(layout, isLast));
  const { sight, found, outcome } = still;
  if (subject && found) reportSubject(watcher, sight.layout, subject, found);
  reportMasks(call, still, baseline);
  const what = found ? `The ${describeNode(found.node)}` : "The screen";
  if (sight.layout.screen.trouble?.kind === "crashed" && !outcome) {
    throw failure(sight.layout, "app_crashed", "The baseline was not written. Launch the app again.");
  }

  if (!outcome) {
    await writeBaseline(path, await sight.bitmap(signal), sight.framing.masked);
    return { message: `${what} is now the baseline ${path}`, updated: path };
  }
  if (!matches(outcome, request)) throw await mismatch(core, call, request, what, outcome);
  if (outcome.difference.comparedPixels === 0) {
    const message = "Nothing was compared, since every pixel is ignored. Take a mask away, or set includeStatusBar.";
    throw new HandsetError("action_failed", message);
  }
  const figures: ComparisonResult = figuresOf(outcome);
  const within = figures.differentPixels ? `, but for ${describeFigures(figures)}` : "";
  return { message: `${what} matches the baseline ${path}${within}`, ...figures };
}
