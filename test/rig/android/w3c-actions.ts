import type { FakeDevice } from "./device.js";
import { apart, strokeOf, swipe, type Touch, tap } from "./touch.js";

/** The server injects events on this beat, and rounds every duration up to it. */
const BEAT_MS = 20;

/** One finger's presses, as the events that the server makes of its steps. A pause makes none. */
function pressesOf({ actions }) {
  const presses: { touches: Touch[]; pressMs: number }[] = [];
  let press: (typeof presses)[number] | undefined;
  let at;
  let ms = 0;
  for (const { type, duration, x, y } of actions) {
    if ((type === "pause" || type === "pointerMove") && !(duration >= 0)) {
      const message = `Missing duration key for action item '${type}'`;
      throw Object.assign(new Error(message), { status: 400, error: "invalid argument" });
    }
    const beats = Math.ceil((duration ?? 0) / BEAT_MS);
    if (type === "pointerDown") press = { touches: [{ ...at, ms }], pressMs: 0 };
    if (type === "pause" && press?.touches.length === 1) press.pressMs += beats * BEAT_MS;
    if (type === "pointerMove" && press && beats > 0) {
      // The first move cannot share its beat with the down event.
      const late = Number(press.touches[0].ms === ms);
      const steps = Math.max(1, beats - late);
      for (let step = 1; step <= steps; step++) {
        const done = step === 1 && steps > 1 ? 0 : step / steps;
        const place = done === 1 ? { x, y } : { x: at.x + (x - at.x) * done, y: at.y + (y - at.y) * done };
        press.touches.push({ ...place, ms: ms + (late + step - 1) * BEAT_MS });
      }
    }
    if (type === "pointerMove") at = { x, y };
    if (type === "pointerUp") {
      presses.push({ ...press, touches: [...press.touches, { ...at, ms }] });
      press = undefined;
    }
    ms += beats * BEAT_MS;
  }
  return presses;
}

export async function performActions(device: FakeDevice, { actions }) {
  const [[{ touches, pressMs }, again], [other] = []] = actions.map(pressesOf);
  const [down, up] = [touches[0], touches.at(-1)];
  if (other) {
    const [otherDown, otherUp] = [other.touches[0], other.touches.at(-1)];
    const center = { x: (down.x + otherDown.x) / 2, y: (down.y + otherDown.y) / 2 };
    device.player.pinch(center, apart(up, otherUp) / apart(down, otherDown));
  } else if (touches.slice(0, -1).every((touch) => apart(touch, down) === 0)) {
    await tap(device, down, { count: again ? 2 : 1, holdMs: up.ms - down.ms });
  } else await swipe(device, strokeOf(touches, device.apiLevel, pressMs));
}
