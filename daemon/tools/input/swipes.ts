import type { z } from "zod";
import type { inputTools } from "../../../protocol/tools/input.js";
import type { DeviceCall, ToolHandlers } from "../../calls/call.js";
import type { Core } from "../../calls/core.js";
import { sleep } from "../../runtime/context.js";
import { exposedPart } from "../../screen/hit.js";
import { isList, type Layout, type Node } from "../../screen/layout.js";
import {
  awayFromEdges,
  type Direction,
  isVertical,
  type Line,
  mainList,
  OPPOSITE,
  openArea,
  swipeLine,
} from "../../screen/swipes.js";
import { locate, readPageAtRest } from "../../targeting/locate.js";
import { checkOnScreen } from "../../targeting/points.js";
import { ScreenWatcher } from "../../targeting/screen-watcher.js";
import { Search, type Surface } from "./search.js";
import { noteTouch } from "./touch.js";

type SwipeArguments = z.output<typeof inputTools.swipeOn.input>;

const SPEED_MS = { slow: 600, normal: 300, fast: 100 };
const APEX_PAUSE_MS = 100;

async function swipe(call: DeviceCall, { from, to }: Line, durationMs: number, withoutFling?: true): Promise<void> {
  noteTouch(call, [from, to]);
  await call.device.swipe({ from, to, durationMs, withoutFling }, call.ctx);
}

/** The second half of a boomerang. Returns how long it takes. */
async function swipeBack(call: DeviceCall, { from, to }: Line, outwardMs: number, args: SwipeArguments) {
  const { apexPause = APEX_PAUSE_MS, returnSpeed = 1 } = args;
  const durationMs = Math.round(outwardMs / returnSpeed);
  await sleep(apexPause, call.ctx);
  await swipe(call, { from: to, to: from }, durationMs);
  return apexPause + durationMs;
}

function surfaceOf(layout: Layout, node: Node | undefined): Surface {
  const exposed = node && exposedPart(layout, node);
  return exposed?.state === "ready" ? { layout, node, area: exposed.area } : { layout, area: openArea(layout) };
}

async function findSurface(watcher: ScreenWatcher, args: SwipeArguments, finger: Direction): Promise<Surface> {
  if (!args.container) {
    const listIn = (layout: Layout) => (args.autoTarget ? mainList(layout, finger) : undefined);
    const layout = await readPageAtRest(watcher, listIn);
    return surfaceOf(layout, listIn(layout));
  }
  const { layout, node } = await locate(watcher, args.container, { mayBeDisabled: true });
  const { facts } = watcher.call;
  facts.selector = facts.selector && { container: facts.selector };
  if (isList(node.element) || (node.last > node.order && !node.row)) return surfaceOf(layout, node);
  // A row is swiped sideways as a whole, and stands for its list when the swipe is up or down.
  const inList = isVertical(finger) || args.lookFor ? node.list : undefined;
  return surfaceOf(layout, inList ?? node.row ?? node.item?.node ?? node);
}

export function swipeTools(core: Core): Pick<ToolHandlers<typeof inputTools>, "swipeOn" | "swipeAt"> {
  return {
    async swipeOn(args, call) {
      const { direction, gestureType, lookFor } = args;
      const watcher = new ScreenWatcher(core, call);
      if (lookFor) watcher.checkRefs(lookFor);
      const finger = gestureType === "scrollTowardsDirection" ? OPPOSITE[direction] : direction;
      const surface = await findSurface(watcher, args, finger);
      const area = args.includeSystemInsets ? surface.area : awayFromEdges(surface.layout, surface.area);
      // Where a fling cannot be prevented, a quick swipe would carry rows past unseen.
      const duration = SPEED_MS[args.speed ?? (lookFor ? "slow" : "normal")];
      const line = swipeLine(area, finger, lookFor ? 0.6 : 0.7);
      const { from, to } = line;
      const targetType = surface.node ? ("element" as const) : ("screen" as const);
      const made = { targetType, x1: from.x, y1: from.y, x2: to.x, y2: to.y, duration };
      if (lookFor) {
        const search = new Search(watcher, surface, lookFor, line, (each) => swipe(call, each, duration, true));
        return { ...(await search.run()), ...made };
      }

      await swipe(call, line, duration);
      if (!args.boomerang) return { message: `Swiped ${finger}`, ...made };
      const backMs = await swipeBack(call, line, duration, args);
      return { message: `Swiped ${finger} and back`, ...made, duration: duration + backMs };
    },

    async swipeAt({ x1, y1, x2, y2, duration }, call) {
      const line = { from: { x: x1, y: y1 }, to: { x: x2, y: y2 } };
      await checkOnScreen(call, [line.from, line.to]);
      await swipe(call, line, duration);
      return { message: `Swiped from ${x1},${y1} to ${x2},${y2}`, x1, y1, x2, y2, duration };
    },
  };
}
