import { type Size, scaleBounds } from "../../../host/images/areas.js";
import { drawMarks } from "../../../host/images/marks.js";
import { counted } from "../../../host/words.js";
import type { Bounds } from "../../../protocol/models/screen.js";
import { inTurns } from "../../runtime/turns.js";
import { exposedPart } from "../../screen/hit.js";
import type { Item, Layout } from "../../screen/layout.js";
import { isPlainlyCovered } from "../../screen/stacking.js";
import type { ScreenWatcher, Verdict } from "../../targeting/screen-watcher.js";
import { warn } from "../../targeting/warnings.js";
import { placeMarks } from "./mark-places.js";
import { isTurnedAlike, type Picture, takePicture } from "./picture.js";

/** How long moving controls are waited for. A page's transition is over by then, and a carousel never is. */
const REST_WAIT_MS = 1500;
/** However slow they are, the first read may have caught the end of a transition. */
const MIN_READS = 3;
const MAX_MARKS = 1000;

/** A picture, and the controls that are known to be where it shows them. */
export interface PicturedScreen {
  picture: Picture;
  layout: Layout;
  controls: Item[];
}

const controlsOf = (layout: Layout) =>
  layout.items.filter(
    ({ kind, node }) => kind === "control" && !node.element.notice && !isPlainlyCovered(layout, node),
  );

/** Takes a picture between two reads, until every control is at the same place in both. */
export async function pictureControls(watcher: ScreenWatcher): Promise<PicturedScreen> {
  const { call } = watcher;
  const { refs } = watcher.screenState;
  const placesIn = (layout: Layout) =>
    new Map(layout.items.map((item) => [refs.entryOf(item), JSON.stringify(item.box)]));
  let before: { picture: Picture; places: ReturnType<typeof placesIn> } | undefined;
  const hasStayed = (item: Item) => before?.places.get(refs.entryOf(item)) === JSON.stringify(item.box);

  let reads = 0;
  const judge = async (layout: Layout, isLast: boolean): Promise<Verdict<Picture>> => {
    const isStill = controlsOf(layout).every((item) => hasStayed(item) && watcher.isAtRest(item.node));
    const givesUp = ++reads >= MIN_READS && isLast;
    if (before && isTurnedAlike(before.picture, layout.screen) && (isStill || givesUp))
      return { found: before.picture };
    before = { picture: await takePicture(call), places: placesIn(layout) };
    return { waitingFor: "the controls to come to rest", isMoving: true };
  };
  const { layout: plain, verdict } = await watcher.watch(REST_WAIT_MS, judge, { toTouch: true });
  const picture = "found" in verdict ? verdict.found : await takePicture(call);

  const layout = await watcher.complete(plain);
  const inPlainRead = placesIn(plain);
  const isKnown = (item: Item) => "found" in verdict && (hasStayed(item) || !inPlainRead.has(refs.entryOf(item)));
  const all = controlsOf(layout);
  const controls = all.filter(isKnown);
  const moving = all.length - controls.length;
  if (moving > 0)
    warn(call, `Left ${counted(moving, "moving control")} unmarked. Take it again once the screen is still.`);
  if (layout.screen.incomplete)
    warn(call, "Some controls, such as a bar's items, may be unmarked: the read lacks them.");
  return { picture, layout, controls };
}

/** The largest part that nothing lies over. A switch is touched at its toggle, but its label belongs to it. */
function partInSight(layout: Layout, { node, box }: Item): Bounds | undefined {
  const part = exposedPart(layout, node);
  if (part.state !== "ready") return undefined;
  return node.element.role === "switch" ? box : part.area;
}

function* marksOf(watcher: ScreenWatcher, { picture, layout, controls }: PicturedScreen, size: Size) {
  const scale = (picture.scale * size.width) / picture.upright.width;
  const inPixels = (box: Bounds): Bounds => {
    const { left, top, right, bottom } = scaleBounds(box, scale);
    return { left: Math.round(left), top: Math.round(top), right: Math.round(right), bottom: Math.round(bottom) };
  };
  const inSight = [];
  for (const item of controls) {
    const part = partInSight(layout, item);
    if (part) inSight.push({ text: watcher.refOf(item), box: inPixels(part) });
    yield;
  }
  const texts = layout.placed
    .filter((node) => node.element.text && node !== node.control && !isPlainlyCovered(layout, node))
    .map(({ visible }) => inPixels(visible));
  const pixelsPerPoint = scale * (layout.screen.density ?? 1);
  const marks = yield* placeMarks(inSight.slice(0, MAX_MARKS), { ...size, pixelsPerPoint, texts });
  return { marks, leftOut: inSight.length - marks.length };
}

/** The refs that fit on a picture of some size, and a drawing of them. */
export async function markControls(watcher: ScreenWatcher, screen: PicturedScreen, size: Size) {
  const { call } = watcher;
  const { marks, leftOut } = await inTurns(marksOf(watcher, screen, size), call.ctx.signal);
  if (leftOut > 0) {
    const cure = size.width < screen.picture.upright.width ? "Raise maxWidth, or take" : "Take";
    warn(call, `Left ${counted(leftOut, "control")} unmarked, for lack of room. ${cure} a snapshot for every ref.`);
  }
  return { refs: marks.map(({ text }) => text), drawing: drawMarks(marks, size) };
}
