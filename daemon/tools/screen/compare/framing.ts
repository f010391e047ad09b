// Which part of the screen is compared, and what in it is ignored.
import { moveBounds, pixelsWithin, scaleBounds } from "../../../../host/images/areas.js";
import type { Bounds } from "../../../../protocol/models/screen.js";
import type { Target } from "../../../../protocol/models/selector.js";
import { boxOf, encloses, heightOf, widthOf } from "../../../screen/geometry.js";
import { systemInsetsOf } from "../../../screen/insets.js";
import { factsOf, type Layout, type Node } from "../../../screen/layout.js";
import { likeliest } from "../../../screen/match.js";
import { hiddenBy, isPlainlyCovered } from "../../../screen/stacking.js";
import type { Attempt } from "../../../targeting/locate.js";
import { ambiguous, describeNode, failure, notFound, notReady, tooFew } from "../../../targeting/misses.js";
import type { ScreenWatcher } from "../../../targeting/screen-watcher.js";
import { warn, warnOfMatch } from "../../../targeting/warnings.js";
import type { Picture } from "../picture.js";
import { MAX_AREAS_PER_MASK, type MaskAreas } from "./baseline.js";

/** In pixels. Rounding and smoothing put some of an element just outside its bounds. */
const MASK_MARGIN = 2;

/** The one element that is compared. */
export interface Subject {
  target: Target;
  /** In place of the usual matching. */
  matches?(layout: Layout, cutWords: boolean): Node[];
}

/** What a read says of it. */
export interface Found {
  node: Node;
  box: Bounds;
}

/** A part of a picture. All is in pixels: `crop` of the whole picture, and the rest of that part. */
export interface Framing {
  crop: Bounds;
  statusBar: Bounds[];
  masked: MaskAreas;
}

export function findSubject(watcher: ScreenWatcher, layout: Layout, subject: Subject, isLast: boolean): Attempt<Found> {
  const { target } = subject;
  const matches = subject.matches?.(layout, isLast) ?? watcher.matches(layout, target, { cutWords: isLast });
  const tied = target.index === undefined ? likeliest(matches, target) : matches.slice(target.index, target.index + 1);
  const [node] = tied;
  const waitingFor = "the element to compare";
  if (!node) {
    const explain = (effort: string) =>
      matches.length > 0 ? tooFew(watcher, layout, target, matches) : notFound(watcher, layout, target, effort);
    return { waitingFor, isMissing: true, isFinal: target.ref !== undefined, explain };
  }
  if (tied.length > 1 && node.visible)
    return { waitingFor, explain: () => ambiguous(watcher, layout, target, matches) };
  if (node.element.notice) {
    const message = `The ${describeNode(node)} has no known place on the screen. Compare what is around it, or the screen.`;
    return { waitingFor, explain: () => failure(layout, "element_not_ready", message) };
  }
  if (node.element.inPage?.unplaced) {
    return {
      waitingFor,
      explain: (effort) => notReady(watcher, { layout, node, matches }, { state: "unplaced" }, effort),
    };
  }
  if (!node.visible || isPlainlyCovered(layout, node)) {
    const by = hiddenBy(layout, node) ?? layout.systemBars.find((bar) => encloses(bar.visible, node.element.bounds));
    const obstacle = node.visible
      ? ({ state: "covered", by: by ?? "keyboard" } as const)
      : ({ state: "hidden" } as const);
    return { waitingFor, explain: (effort) => notReady(watcher, { layout, node, matches }, obstacle, effort) };
  }
  // On some platforms a button's words are an element of their own.
  const isNamedByItsWords = target.text !== undefined && node.item?.kind === "control";
  return { found: { node, box: isNamedByItsWords && node.item ? node.item.box : node.visible } };
}

export function reportSubject({ call }: ScreenWatcher, layout: Layout, { target }: Subject, { node }: Found): void {
  call.facts.target = factsOf(node.element);
  warnOfMatch(call, layout, target, node, []);
  if (node.visible && !encloses(scaleBounds(node.visible, 1, 1), node.element.bounds))
    warn(
      call,
      `Only a part of the ${describeNode(node)} is in sight, and only that was taken. Scroll to see all of it.`,
    );
}

/** Baselines store this, so it must not change. */
export function keyOf({ text, elementId, ref, container, index }: Target): string {
  return JSON.stringify({ text, elementId, ref, container: container && keyOf(container), index });
}

export function matchesOfMask(watcher: ScreenWatcher, layout: Layout, mask: Target): Node[] {
  const matches = watcher.matches(layout, mask);
  const chosen = mask.index === undefined ? matches : matches.slice(mask.index, mask.index + 1);
  return chosen
    .filter(({ visible, element }) => visible && !element.notice && !element.inPage?.unplaced)
    .slice(0, MAX_AREAS_PER_MASK);
}

function statusBarOf(layout: Layout, { statusBarHeight = 0 }: Picture): Bounds {
  const { screen } = layout;
  const bars = (screen.systemBars ?? []).filter((bar) => bar.top <= 0 && widthOf(bar) > heightOf(bar));
  const bottom = Math.max(statusBarHeight, systemInsetsOf(layout).top, ...bars.map((bar) => bar.bottom));
  return { ...boxOf(screen), bottom };
}

export function framingOf(
  layout: Layout,
  picture: Picture,
  box: Bounds | undefined,
  masks: ReadonlyMap<Target, readonly Node[]>,
): Framing {
  const { scale, upright } = picture;
  const region = (box && pixelsWithin(scaleBounds(box, scale), upright)) ?? { left: 0, top: 0, ...upright };
  const inPart = (area: Bounds, margin = 0) => moveBounds(scaleBounds(area, scale, margin), -region.left, -region.top);
  const areasOf = (nodes: readonly Node[]) =>
    nodes.flatMap(({ visible }) => (visible ? inPart(visible, MASK_MARGIN) : []));
  return {
    crop: moveBounds(boxOf(region), region.left, region.top),
    statusBar: [inPart(statusBarOf(layout, picture))],
    masked: Object.fromEntries(Array.from(masks, ([mask, nodes]) => [keyOf(mask), areasOf(nodes)])),
  };
}
