import type { inputTools } from "../../../protocol/tools/input.js";
import type { ToolHandlers } from "../../calls/call.js";
import type { Core } from "../../calls/core.js";
import { centerOf } from "../../screen/geometry.js";
import { observedElementOf } from "../../screen/observation.js";
import { namesOf } from "../../screen/text.js";
import { locate } from "../../targeting/locate.js";
import { describeNode } from "../../targeting/misses.js";
import { checkOnScreen } from "../../targeting/points.js";
import { ScreenWatcher } from "../../targeting/screen-watcher.js";
import { readBack } from "./switches.js";
import { tap } from "./touch.js";

const DONE = { tap: "Tapped", doubleTap: "Double-tapped", longPress: "Long-pressed", focus: "Tapped" };
const MAX_CANDIDATES = 20;

export function tapTools(core: Core): Pick<ToolHandlers<typeof inputTools>, "tapOn" | "tapAt"> {
  return {
    async tapOn(args, call) {
      const { action, selectionStrategy: strategy, searchUntil } = args;
      const aim = { strategy, waitMs: searchUntil?.duration };
      const watcher = new ScreenWatcher(core, call);
      const hit = await locate(watcher, args, aim);
      const { node, point, matches } = hit;
      const { element } = node;
      const hasFocus = action === "focus" && (node.item?.node ?? node).element.focused;
      if (!hasFocus) await tap(call, point, args, node);
      const toggled = action === "tap" && (await readBack(watcher, hit));

      const center = centerOf(element.bounds);
      const detail = core.flags.enabled("debug") && {
        element: observedElementOf(element),
        candidates: matches.slice(0, MAX_CANDIDATES).map((match) => observedElementOf(match.element)),
      };
      return {
        message: hasFocus ? `The ${describeNode(node)} has the focus already` : `${DONE[action]} ${describeNode(node)}`,
        action,
        ...point,
        selectedElement: {
          text: namesOf(element)[0] ?? node.item?.names[0] ?? "",
          resourceId: element.id ?? "",
          bounds: { ...element.bounds, centerX: center.x, centerY: center.y },
          indexInMatches: matches.indexOf(node),
          totalMatches: matches.length,
          selectionStrategy: strategy ?? "first",
        },
        ...toggled,
        ...detail,
      };
    },

    async tapAt(args, call) {
      const { x, y, action } = args;
      await checkOnScreen(call, [{ x, y }]);
      await tap(call, { x, y }, args);
      return { message: `${DONE[action]} ${x},${y}`, x, y };
    },
  };
}
