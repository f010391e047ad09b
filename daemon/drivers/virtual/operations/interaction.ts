import { HandsetError } from "../../../../protocol/errors.js";
import type { Button } from "../../../../protocol/models/input.js";
import type { Screen } from "../../../../protocol/models/screen.js";
import { sleep } from "../../../runtime/context.js";
import type { InputOperations, ScreenOperations } from "../../operations/interaction.js";
import { noFocus, noSuchButton } from "../../shared/failures.js";
import { STATUS_BAR_HEIGHT } from "../app/sizes.js";
import { type Scene, toScreen, type View } from "../app/view.js";
import type { VirtualDevice } from "../device.js";

/** How long the finger of a swipe that must not fling rests before it lifts. */
const REST_MS = 120;

/** Those of a simulator. */
const IPHONE_BUTTONS: Button[] = ["home", "power", "siri", "recent"];

/** No touch passes through a page that lies over another, and a tree says so by `clickable`. */
function withSolidPages(window: View): View {
  const solid = (view: View, at: number) => (view.look === "page" && at > 0 ? { ...view, clickable: true } : view);
  return { ...window, children: window.children.map(solid) };
}

function screenOf(scene: Scene): Screen {
  const screen = toScreen({ ...scene, roots: scene.roots.map(withSolidPages) });
  const { keyboard, toast, noWindow, height } = scene;
  if (keyboard) screen.keyboard = { ...keyboard, bottom: Math.min(keyboard.bottom, height) };
  if (toast)
    screen.roots.push({
      role: "text",
      className: "Toast",
      text: toast.text,
      bounds: toast.bounds,
      notice: true,
      children: [],
    });
  if (noWindow) screen.incomplete = true;
  return screen;
}

/** Without motion gestures take no time: their durations decide only what kind of gesture they are. */
export function interactionOperations(device: VirtualDevice): Omit<ScreenOperations, "hitTest"> & InputOperations {
  const mustBeTaken = (taken: boolean) => {
    if (taken) return;
    const { trouble } = device.player.apps;
    const message = `${trouble?.message ?? "No field has the focus"}, so nothing took the input. Tap a field first.`;
    throw trouble ? new HandsetError("action_failed", message) : noFocus(message);
  };
  return {
    async readScreen(_options, ctx) {
      const delayMs = device.player.apps.front.visit.screen.readDelayMs;
      if (delayMs) await sleep(delayMs, ctx);
      return screenOf(await device.player.read(ctx.signal));
    },
    async foregroundApp() {
      const { front, prompts } = device.player.apps;
      const { appId, visit } = front;
      if (prompts.showing) return { appId: prompts.showing.appId, activity: prompts.showing.activity };
      return { appId, activity: visit.name };
    },
    async screenshot() {
      const { scale } = device.model;
      const { capture } = device.player.apps.front.visit.screen;
      // A capture brings its own size, which may already be in pixels.
      const fitted = capture && (capture.density ?? 1) > 1 ? 1 : scale;
      const scene = device.player.scene();
      const statusBarHeight = STATUS_BAR_HEIGHT * (scene.density ?? 1);
      return { png: await device.shared.renderer.png(scene, fitted), scale: fitted, turns: 0, statusBarHeight };
    },
    tap: ({ x, y, count, holdMs }, { signal }) => device.player.sendTap({ x, y }, { count, holdMs }, signal),
    swipe: ({ from, to, durationMs, withoutFling }, { signal }) =>
      device.player.sendStroke(
        { from, to, moveMs: Math.max(1, durationMs), restMs: withoutFling ? REST_MS : 0 },
        signal,
      ),
    drag: ({ holdMs, ...drag }, { signal }) =>
      device.player.sendStroke({ ...drag, type: "drag", restMs: holdMs }, signal),
    pinch: async ({ center, startDistance, endDistance }) => device.player.pinch(center, endDistance / startDistance),
    typeText: async ({ text }) => mustBeTaken(device.player.type(text)),
    clearText: async () => mustBeTaken(device.player.clearText()),
    selectAll: async () => mustBeTaken(device.player.selectAll()),
    imeAction: async (action) => mustBeTaken(device.player.imeAction(action)),
    async pressButton(button) {
      if (device.platform === "ios" && !IPHONE_BUTTONS.includes(button)) {
        throw noSuchButton("A virtual iPhone", button, IPHONE_BUTTONS);
      }
      device.player.pressButton(button);
      return {};
    },
    async pressKey({ key, times = 1 }) {
      for (let left = times; left > 0; left--) device.player.pressKey(key);
      return {};
    },
    rotate: async (rotation) => device.player.rotate(rotation),
    shake: async () => device.player.shake(),
    readClipboard: async () => device.player.apps.clipboard,
    async writeClipboard(text) {
      device.player.apps.clipboard = text;
    },
  };
}
