import type {
  Observation,
  ObservedAttributes,
  ObservedElement,
  ObservedNode,
} from "../../protocol/models/observation.js";
import type { Bounds, Element, ElementFacts, Screen } from "../../protocol/models/screen.js";
import { systemInsetsOf } from "./insets.js";
import { layoutOf, type Node } from "./layout.js";

const flag = (isSet: boolean | undefined) => (isSet ? "true" : undefined);

function attributesOf<Box>(element: ElementFacts, bounds: Box): ObservedAttributes & { bounds: Box } {
  return {
    className: element.className,
    role: element.role,
    text: element.password ? undefined : element.text,
    "content-desc": element.label,
    "resource-id": element.id,
    hint: element.hint,
    value: element.password ? undefined : element.value,
    enabled: element.disabled ? "false" : "true",
    clickable: flag(element.clickable),
    "long-clickable": flag(element.longClickable),
    focusable: flag(element.focusable),
    focused: flag(element.focused),
    scrollable: flag(element.scrollable),
    checkable: flag(element.checkable),
    checked: flag(element.checked),
    selected: flag(element.selected),
    password: flag(element.password),
    bounds,
  };
}

export function observedElementOf(element: ElementFacts): ObservedElement {
  return attributesOf(element, element.bounds);
}

/** The IDE plugin reads a fraction or a minus sign as zero bounds. */
function boundsText({ left, top, right, bottom }: Bounds): string {
  const whole = (value: number) => Math.max(0, Math.round(value));
  return `[${whole(left)},${whole(top)}][${whole(right)},${whole(bottom)}]`;
}

/** A screen as AutoMobile's `observe` gives it. Unless `raw`, branches with nothing on the screen are left out. */
export function observationOf(screen: Screen, updatedAt: number, raw = false): Observation {
  const layout = layoutOf(screen);
  const { nodes } = layout;
  const shown = raw ? nodes : nodes.filter((node) => node.visible);
  const kept = new Set(shown.map(({ element }) => element));
  const toNodes = (element: Element): ObservedNode[] => {
    const children = element.children.flatMap(toNodes);
    if (children.length === 0 && !kept.has(element)) return [];
    const node: ObservedNode = attributesOf(element, boundsText(element.bounds));
    if (children.length > 0) node.node = children;
    return [node];
  };
  const windows = screen.roots.flatMap(toNodes);
  const [width, height] = [Math.round(screen.width), Math.round(screen.height)];
  // The plugin shows only the first entry, so several windows go under one.
  const frame: ObservedNode = {
    className: "Screen",
    role: "group",
    bounds: `[0,0][${width},${height}]`,
    node: windows,
  };
  const listed = (test: (node: Node) => unknown) => shown.filter(test).map(({ element }) => observedElementOf(element));
  return {
    updatedAt: Math.round(updatedAt),
    screenSize: { width, height },
    systemInsets: systemInsetsOf(layout),
    rotation: screen.rotation,
    viewHierarchy: { hierarchy: { node: windows.length === 1 ? windows : [frame] }, packageName: screen.appId },
    activeWindow: screen.appId === undefined ? undefined : { appId: screen.appId, activityName: screen.activity ?? "" },
    elements: {
      clickable: listed(({ element }) => element.clickable),
      scrollable: listed(({ element }) => element.scrollable),
      text: listed(({ element }) => !element.password && (element.text || element.label)),
    },
    focusedElement: listed(({ element }) => element.focused).at(-1),
    keyboard: screen.keyboard,
    trouble: screen.trouble,
    incomplete: screen.incomplete,
  };
}
