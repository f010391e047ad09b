import type { Point } from "../../../protocol/models/screen.js";
import type { DeviceCall } from "../../calls/call.js";
import { isField, type Node } from "../../screen/layout.js";
import { screenStateOf } from "../../targeting/reading.js";

const LONG_PRESS_MS = { android: 500, ios: 1000 };
/** Android's long press begins at 400 or 500 ms by version, so exactly that long is a race. */
const LONG_PRESS_MARGIN_MS = 200;

export type TapAction = "tap" | "doubleTap" | "longPress" | "focus";

/** Records the path of each finger of a gesture that is about to be made. */
export function noteTouch(call: DeviceCall, ...paths: Point[][]): void {
  const { screens, touches } = call.facts;
  // The reads before the last are of a screen on its way. A thorough read needs the quick one that it completes.
  if (touches.length === 0) screens.splice(0, screens.length - (screens.at(-2)?.incomplete ? 2 : 1));
  touches.push(...paths);
  const screenState = screenStateOf(call);
  screenState.refs.disturb();
  screenState.hasSelection = false;
}

/** `node` is what is at the point, where that is known. */
export async function tap(
  call: DeviceCall,
  point: Point,
  how: { action: TapAction; duration?: number },
  node?: Node,
): Promise<void> {
  const { action, duration = LONG_PRESS_MS[call.info.platform] + LONG_PRESS_MARGIN_MS } = how;
  await call.facts.beforeTap?.();
  noteTouch(call, [point]);
  const screenState = screenStateOf(call);
  screenState.tappedField =
    node?.item && isField(node.item.node.element) ? screenState.refs.entryOf(node.item) : undefined;
  const style = action === "doubleTap" ? { count: 2 as const } : action === "longPress" ? { holdMs: duration } : {};
  await call.device.tap({ ...point, ...style }, call.ctx);
}
