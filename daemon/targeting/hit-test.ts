import { hasCode } from "../../protocol/errors.js";
import type { Bounds, ElementFacts, Point } from "../../protocol/models/screen.js";
import type { DeviceCall } from "../calls/call.js";
import type { Reach } from "../screen/hit.js";
import { isWithin, type Layout, type Node, outsideTheTree } from "../screen/layout.js";
import { namesOf } from "../screen/text.js";

/** Each answer rules out one cover, and the next question is about what that left of the element. */
const MAX_QUESTIONS = 3;
const EDGES = ["left", "top", "right", "bottom"] as const satisfies (keyof Bounds)[];

function isDescribedBy({ element }: Node, facts: ElementFacts): boolean {
  const hasSameFrame = EDGES.every((edge) => Math.abs(element.bounds[edge] - facts.bounds[edge]) <= 1);
  return (
    hasSameFrame && element.className === facts.className && element.label === facts.label && element.id === facts.id
  );
}

/** A password field's label may hold what it reveals, and a hit test is not masked as a read is. */
const unknownCover = (facts: ElementFacts) => outsideTheTree(facts.password ? { ...facts, label: undefined } : facts);

async function askDevice({ device, ctx }: DeviceCall, point: Point): Promise<ElementFacts | undefined> {
  ctx.note("asking the device what is in front");
  return device.hitTest(point, ctx).catch((error: unknown) => {
    if (hasCode(error, "screen_unreadable", "action_failed")) return undefined;
    throw error;
  });
}

/**
 * Where a finger reaches an element, by the tree and, where that leaves other elements in contest, by the device's own
 * hit test. The answer still has `contested` when the device cannot be asked, or does not settle it.
 */
export async function confirmReach(
  call: DeviceCall,
  layout: Layout,
  target: Node,
  reachPast: (inFront: readonly Node[]) => Reach,
): Promise<Reach> {
  const owner = target.item?.node ?? target;
  const inFront: Node[] = [];
  for (;;) {
    const reached = reachPast(inFront);
    if (reached.state !== "ready" || !reached.contested || !call.info.capabilities.includes("hitTest")) return reached;
    const lastCover = inFront[MAX_QUESTIONS - 1];
    if (lastCover) return { state: "covered", by: lastCover };

    const facts = await askDevice(call, reached.point);
    if (!facts) return reached;
    const named = layout.placed.filter((node) => isDescribedBy(node, facts));
    const others = named.filter((node) => !isWithin(node, owner));
    const [other] = others;
    // The device has its own words for an element that was read from a page.
    const isOfPage =
      named.length === 0 && owner.element.inPage && namesOf(facts).some((name) => owner.item?.names.includes(name));
    if (isOfPage) return { ...reached, contested: undefined };
    if (named.length === 0) return facts.clickable ? { state: "covered", by: unknownCover(facts) } : reached;
    if (!other) return { ...reached, contested: undefined };
    const saysNothing = others.length < named.length || isWithin(target, other);
    if (saysNothing) return reached;
    inFront.push(reached.contested.find((rival) => isWithin(other, rival)) ?? other);
  }
}
