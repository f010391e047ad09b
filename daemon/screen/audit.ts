import type { Platform } from "../../protocol/models/device.js";
import type { AuditViolation } from "../../protocol/models/observation.js";
import type { Screen } from "../../protocol/models/screen.js";
import { heightOf, widthOf } from "./geometry.js";
import { type Item, layoutOf } from "./layout.js";
import { observedElementOf } from "./observation.js";
import { isBehindPage } from "./stacking.js";

/** The least side of a touch target in each platform's guidelines, in density-independent points. */
const MIN_TARGET: Record<Platform, number> = { android: 48, ios: 44 };

/** Android reports only the visible part of a row at the edge of its list, which says nothing of its size. */
function isCutOff({ node, box }: Item): boolean {
  const frame = node.list?.visible;
  return frame !== undefined && (box.top <= frame.top || box.bottom >= frame.bottom);
}

/** The controls that a screen reader cannot name, and those too small for a finger. */
export function auditScreen(screen: Screen, platform: Platform): AuditViolation[] {
  const layout = layoutOf(screen);
  const items = layout.items.filter(({ node }) => !isBehindPage(layout, node));
  const least = MIN_TARGET[platform];
  const holdsOthers = new Set(items.map(({ parent }) => parent));
  return items.flatMap((item) => {
    const { node, kind, names, parent } = item;
    // A row's switch is pressed through the row, and is read out with it.
    const isPartOfRow = parent?.kind === "control" && !node.element.clickable;
    if (kind !== "control" || node.ofKeyboard || isPartOfRow || isCutOff(item)) return [];
    const element = observedElementOf(node.element);
    const found: AuditViolation[] = [];
    if (names.length === 0 && !holdsOthers.has(item)) {
      const message = "This control has no text or accessibility label, so a screen reader cannot name it.";
      found.push({ type: "missing-content-description", message, element });
    }
    const [width = 0, height = 0] = [widthOf, heightOf].map((side) =>
      Math.round(side(element.bounds) / (screen.density ?? 1)),
    );
    if (width < least || height < least) {
      const message = `This control is ${width}x${height} points, and a touch target should be at least ${least}x${least}.`;
      found.push({ type: "touch-target-too-small", message, element });
    }
    return found;
  });
}
