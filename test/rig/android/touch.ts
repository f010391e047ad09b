import type { Stroke } from "../../../daemon/drivers/virtual/app/index.js";
import type { Point } from "../../../protocol/models/screen.js";
import type { FakeDevice } from "./device.js";
import { hasGestures, pixels, windowAt } from "./windows.js";

/** VelocityTracker looks this far back, and forgets all after a silence of `STOPPED_MS`. */
const HORIZON_MS = 100;
const STOPPED_MS = 40;
/** From here it also notices a silence before the finger lifts. */
const SILENT_LIFT_API = 34;
const HOME_GESTURE_DP = 32;
const BACK_GESTURE_DP = 30;
const NAVIGATION_BUTTONS = { back: "back", home: "home", recent_apps: "recent" } as const;

/** A motion event. One finger's are a down, any moves, and an up. */
export type Touch = Point & { ms: number };

export const apart = (a: Point, b: Point) => Math.hypot(a.x - b.x, a.y - b.y);

/** In pixels a millisecond. The up event tells nothing of it. */
function releaseSpeed(touches: Touch[], apiLevel: number) {
  const [up, last, ...earlier] = touches.toReversed();
  if (apiLevel >= SILENT_LIFT_API && up.ms - last.ms > STOPPED_MS) return 0;
  let first = last;
  for (const touch of earlier) {
    if (first.ms - touch.ms >= STOPPED_MS || last.ms - touch.ms > HORIZON_MS) break;
    first = touch;
  }
  return first.ms === last.ms ? 0 : apart(first, last) / (last.ms - first.ms);
}

export function strokeOf(touches: Touch[], apiLevel: number, pressMs = 0): Stroke {
  const [down, up] = [touches[0], touches.at(-1)];
  const arrival = touches[touches.findLastIndex((touch) => apart(touch, up) > 0) + 1];
  return {
    from: { x: down.x, y: down.y },
    to: { x: up.x, y: up.y },
    type: pressMs > 0 ? "drag" : "swipe",
    pressMs,
    moveMs: Math.max(0, arrival.ms - down.ms - pressMs),
    restMs: up.ms - arrival.ms,
    releaseSpeed: releaseSpeed(touches, apiLevel),
  };
}

/** Whether a window other than the app's, or its keys, has the touch. That is then recorded under its name. */
function takenBySystem(device: FakeDevice, type: string, { x, y }: Point) {
  const { window, button } = windowAt(device, { x, y });
  if (!window || window.kind === "app" || window.kind === "keyboard") return undefined;
  const { appId, visit } = device.player.apps.front;
  const facts = { type, x, y, target: window.name, value: button?.label ?? button?.text };
  device.player.received.add({ time: Date.now(), appId, screen: visit.name, ...facts });
  return { kind: window.kind, button };
}

/** The window is chosen here, as InputDispatcher does. Within the app's, the Player finds the view. */
export async function tap(device: FakeDevice, aim: Point, press = {}) {
  const { x, y } = { ...aim, y: aim.y + (device.faults.tapsLowerBy ?? 0) };
  const taken = takenBySystem(device, "tap", { x, y });
  if (!taken) return device.player.sendTap({ x, y }, press);
  if (!taken.button) return;
  if (taken.kind === "navigationBar") device.player.pressButton(NAVIGATION_BUTTONS[taken.button.id]);
  if (taken.kind === "stylusSheet") device.faults.stylusSheet = null;
  if (taken.kind === "suggestions") device.faults.suggestions = null;
}

/** Under gesture navigation, a swipe in from the bottom or from a side is the system's. */
function systemGesture(device: FakeDevice, { from, to }: Stroke) {
  if (!hasGestures(device)) return undefined;
  const { width, height } = device.player.scene();
  const [across, down] = [to.x - from.x, to.y - from.y];
  if (Math.abs(down) > Math.abs(across)) {
    return down < 0 && from.y >= height - pixels(device, HOME_GESTURE_DP) ? "home" : undefined;
  }
  return (across > 0 ? from.x : width - from.x) <= pixels(device, BACK_GESTURE_DP) ? "back" : undefined;
}

export async function swipe(device: FakeDevice, stroke: Stroke) {
  const button = stroke.type === "drag" ? undefined : systemGesture(device, stroke);
  if (button) device.player.pressButton(button);
  else if (!takenBySystem(device, stroke.type ?? "swipe", stroke.from)) await device.player.sendStroke(stroke);
}
