import type { z } from "zod";
import type { Point } from "../../../protocol/models/screen.js";
import type { flowTools, Search } from "../../../protocol/tools/flows.js";
import { orFail, waitUntilAtRest } from "../../flows/finding.js";
import { coverOf, pointIn, pointOn, settledScreen, whyInert } from "../../flows/points.js";
import type { FlowWatcher, Look } from "../../flows/watcher.js";
import { factsOf, type Node } from "../../screen/layout.js";
import { isSameScreen } from "../../screen/motion.js";
import { describeNode } from "../../targeting/misses.js";
import { warn } from "../../targeting/warnings.js";
import { tap } from "../input/touch.js";

type Arguments = z.output<typeof flowTools.flowTap.input>;

const LONG_PRESS_MS = 3000;
const UNCOVER_MS = 10_000;
const DONE = { tap: "Tapped", doubleTap: "Double-tapped", longPress: "Long-pressed" };

async function aimAtElement(watcher: FlowWatcher, search: Search, args: Arguments): Promise<[Point, Node]> {
  const aimAt = (node: Node) => pointOn(node, args.point);
  let coveredAt: number | undefined;
  // A cover may be on its way out, as a dialog that has been answered is.
  const holdUp = (node: Node, { layout, isSettled, at }: Look) => {
    const cover = coverOf(layout, node, aimAt(node));
    if (!cover) return undefined;
    coveredAt ??= at;
    const isWorthWaiting = !isSettled || (args.waitUntilUncovered && at - coveredAt < UNCOVER_MS);
    return isWorthWaiting ? `the ${describeNode(node)}, which is ${cover}` : undefined;
  };
  const { layout, node } = orFail(await waitUntilAtRest(watcher, search, { pointOn: aimAt, holdUp }));
  const point = aimAt(node);
  const doubt = coverOf(layout, node, point) ?? whyInert(layout, node, point);
  const tapped = `As in Maestro, the tap went to ${point.x},${point.y} all the same.`;
  if (doubt) warn(watcher.call, `The ${describeNode(node)} is ${doubt}. ${tapped}`);
  watcher.call.facts.target = factsOf(node.element);
  return [point, node];
}

async function aimAtScreen(watcher: FlowWatcher, args: Arguments): Promise<[Point]> {
  const box = await settledScreen(watcher);
  const point = pointIn(box, args.point);
  if (point.x > box.right || point.y > box.bottom || point.x < 0 || point.y < 0) {
    warn(watcher.call, `${point.x},${point.y} is outside the screen, which is ${box.right}x${box.bottom}.`);
  }
  return [point];
}

export async function flowTap(watcher: FlowWatcher, args: Arguments): Promise<{ message: string }> {
  const { call } = watcher;
  const { element, action, repeat, delay, retryIfSame } = args;
  const [point, node] = await (element
    ? aimAtElement(watcher, { ...args, element }, args)
    : aimAtScreen(watcher, args));
  const message = `${DONE[action]} ${node ? describeNode(node) : `${point.x},${point.y}`}`;
  if (point.x < 0 || point.y < 0) return { message: "Tapped nothing: the point is off the screen" };

  const press = async () => {
    for (let count = 0, next = 0; count < repeat; count++) {
      await watcher.sleepUntil(next);
      next = watcher.now + delay;
      await tap(call, point, { action, duration: LONG_PRESS_MS }, node);
    }
    watcher.sinceAction.settleMs = args.settleTimeout;
  };
  const picture = async () => (retryIfSame === "picture" ? (await call.device.screenshot(call.ctx)).png : undefined);
  const before = watcher.sinceAction.latest;
  const pictureBefore = await picture();
  await press();
  if (!retryIfSame || !before) return { message };
  const after = await watcher.settled(({ layout }) => !isSameScreen(before, layout));
  if (!after || !isSameScreen(before, after)) return { message };
  if (pictureBefore && !(await picture())?.equals(pictureBefore)) return { message };
  await press();
  return { message: `${message}, and again since nothing changed` };
}
