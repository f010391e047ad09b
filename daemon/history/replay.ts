import { type Fields, isRecord } from "../../protocol/envelope.js";
import type { ElementFacts, Screen } from "../../protocol/models/screen.js";
import type { Target } from "../../protocol/models/selector.js";
import type { DeviceCall } from "../calls/call.js";
import { heightOf, holds } from "../screen/geometry.js";
import { nodeAt } from "../screen/hit.js";
import { factsOf, isCompact, layoutOf } from "../screen/layout.js";
import { selectorFor } from "../screen/match.js";
import { awayFromEdges, mainList } from "../screen/swipes.js";
import { screenStateOf } from "../targeting/reading.js";
import { aimedAtHit, withoutSelector } from "./whole-texts.js";

/** How a plan can repeat a call whose own arguments mean nothing on another run. */
export type Replay = { tool: string; args: Fields; target?: ElementFacts; isExact?: boolean } | { obstacle: string };

/** swipeOn travels 0.7 of a list. After a swipe that is much shorter or longer, other rows would be in sight. */
const LIKE_SWIPE_ON = { least: 0.55, most: 0.85, longestMs: 1000 };

function hasRef(args: Fields): boolean {
  return (
    args.ref !== undefined ||
    Object.values(args)
      .flat()
      .some((value) => isRecord(value) && hasRef(value))
  );
}

/** Where on a slider, a map or a web page a tap lands matters, so there its point is kept. */
function replayTap({ x, y, ...rest }: Fields, screen: Screen): Replay | undefined {
  const node = nodeAt(layoutOf(screen), { x: Number(x), y: Number(y) });
  const owner = node?.item?.node;
  if (!node || !owner || node.item?.kind === "container" || !isCompact(owner, screen)) return undefined;
  if (["slider", "web"].includes(owner.element.role)) return undefined;
  const selector = selectorFor(screen, node.element);
  return selector && { tool: "tapOn", args: { ...selector, ...rest }, target: factsOf(owner.element), isExact: true };
}

/** Only a plain scroll of the main list. Sideways or slowly, it matters which row the finger is on. */
function replaySwipe({ x1, y1, x2, y2, duration, ...rest }: Fields, screen: Screen): Replay | undefined {
  const from = { x: Number(x1), y: Number(y1) };
  const [across, down, ms] = [Number(x2) - from.x, Number(y2) - from.y, Number(duration)];
  if (Math.abs(across) * 4 > Math.abs(down) || ms > LIKE_SWIPE_ON.longestMs) return undefined;
  const layout = layoutOf(screen);
  const direction = down < 0 ? "up" : "down";
  const list = mainList(layout, direction);
  const touched = nodeAt(layout, from);
  if (!list?.visible || (touched !== list && touched?.list !== list)) return undefined;
  const area = awayFromEdges(layout, list.visible);
  const share = Math.abs(down) / heightOf(area);
  if (!holds(area, from) || share < LIKE_SWIPE_ON.least || share > LIKE_SWIPE_ON.most) return undefined;
  const speed = ms < 200 ? { speed: "fast" } : ms > 450 ? { speed: "slow" } : {};
  return { tool: "swipeOn", args: { direction, ...speed, ...rest } };
}

/** The call's facts name only the element that was acted on. A ref elsewhere, as in lookFor, is looked up here. */
function selectorOfRef(call: DeviceCall, ref: string, screens: readonly Screen[]): Target | undefined {
  const { refs } = screenStateOf(call);
  const entry = refs.lookUp(ref);
  for (const screen of screens) {
    const item = refs.itemOf(layoutOf(screen), entry);
    const selector = item && selectorFor(screen, item.node.element);
    if (selector) return selector;
  }
  const [text] = entry?.traits.names ?? [];
  return text ? { text } : undefined;
}

function replayRefs(call: DeviceCall, args: Fields, earlier: Screen | undefined): Replay {
  const { selector, screens } = call.facts;
  const seen = [...screens.toReversed(), ...(earlier ? [earlier] : [])];
  const resolve = (fields: Fields): Fields => {
    const { ref, ...rest } = fields;
    const within = (value: unknown) => (isRecord(value) ? resolve(value) : value);
    const inner = Object.entries(rest).map(([key, value]) => [
      key,
      Array.isArray(value) ? value.map(within) : within(value),
    ]);
    const found = typeof ref === "string" && (selectorOfRef(call, ref, seen) ?? { ref });
    return { ...Object.fromEntries(inner), ...found };
  };
  const namesTheTarget = selector?.text !== undefined || selector?.elementId !== undefined;
  const lasting = resolve({ ...(namesTheTarget ? withoutSelector(args) : args), ...selector });
  if (!hasRef(lasting)) return { tool: call.tool, args: lasting };
  return { obstacle: "its element has no text or id to find it by" };
}

/** Undefined when the call can be repeated as it was. `screen` is what showed just before it, if that is known. */
export function replayOf(call: DeviceCall, args: Fields, screen: Screen | undefined): Replay | undefined {
  if (call.tool === "tapAt") return screen && replayTap(args, screen);
  if (call.tool === "swipeAt") return screen && replaySwipe(args, screen);
  const aimed = call.facts.tookInexactMatch ? aimedAtHit(call, args) : undefined;
  if (aimed) return { tool: call.tool, args: aimed, isExact: true };
  return hasRef(args) ? replayRefs(call, args, screen) : undefined;
}
