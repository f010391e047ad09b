import type { Observation, ObservedElement, ObservedNode } from "../../../protocol/models/observation.js";
import type { ScreenElement } from "./wire.js";

const TRAITS = ["clickable", "scrollable", "focused", "checked", "selected", "password"] as const;
const MAX_ELEMENTS = 2000;

export function toElement(observed: ObservedElement): ScreenElement {
  const { role, className, bounds } = observed;
  const traits: string[] = TRAITS.filter((trait) => observed[trait] === "true");
  if (observed.enabled === "false") traits.push("disabled");
  const name = observed.text || observed["content-desc"] || observed.hint || "";
  return { role, name, id: observed["resource-id"], className, bounds, traits };
}

/** A label inside a disabled control is disabled with it. */
function flatten(node: ObservedNode, isInDisabled = false): ScreenElement[] {
  const [left = 0, top = 0, right = 0, bottom = 0] = node.bounds.match(/\d+/g)?.map(Number) ?? [];
  const isControl = node.clickable === "true";
  const isDisabled = node.enabled === "false" || (isInDisabled && !isControl);
  const own = toElement({ ...node, enabled: isDisabled ? "false" : "true", bounds: { left, top, right, bottom } });
  return [own, ...(node.node ?? []).flatMap((child) => flatten(child, isControl ? isDisabled : isInDisabled))];
}

/** What a person could point at: all but the bare containers. */
export function elementsOf({ viewHierarchy }: Observation): ScreenElement[] {
  return viewHierarchy.hierarchy.node
    .flatMap((node) => flatten(node))
    .filter(({ role, name, id, traits }) => role !== "group" || name || id || traits.length > 0)
    .filter(({ bounds }) => bounds.right > bounds.left && bounds.bottom > bounds.top)
    .slice(0, MAX_ELEMENTS);
}
