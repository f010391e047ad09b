import { HandsetError } from "../../../../protocol/errors.js";
import type { Element, Screen } from "../../../../protocol/models/screen.js";
import { type Context, sleep } from "../../../runtime/context.js";
import type { ScreenOperations } from "../../operations/interaction.js";
import { sh } from "../adb/command.js";
import type { Target } from "../target.js";
import { composeScreen } from "./compose.js";
import { Display, rotatedSize, type Size } from "./display.js";
import { readHierarchy } from "./read.js";
import { Screencap } from "./screencap.js";
import { parseForeground } from "./window-state.js";

/** From here the focus lines are under `dumpsys window displays`, and no longer under `windows`. */
const FOCUS_PER_DISPLAY_API = 29;
/** How long a read waits for an app's window, which has no views while its activity starts or its main thread is busy. */
const WINDOW_MS = 2000;
const WINDOW_POLL_MS = 50;

/** How far the windows reach that tell of the screen's size: those from its corner, and those beyond its known edges. */
function extentOf(windows: readonly Element[], known: Size): Size | undefined {
  const telling = windows
    .map(({ bounds }) => bounds)
    .filter(
      ({ left, top, right, bottom }) => (left === 0 && top === 0) || right > known.width || bottom > known.height,
    );
  const width = Math.max(0, ...telling.map(({ right }) => right));
  const height = Math.max(0, ...telling.map(({ bottom }) => bottom));
  if (width === 0) return undefined;
  // The status bar, over a dialog, says nothing of the height.
  return { width, height: height < known.height / 4 ? known.height : height };
}

export function screenOperations(target: Target): Omit<ScreenOperations, "hitTest"> {
  const { link, profile } = target;
  const display = new Display(link, profile.booted.metrics);
  const screencap = new Screencap(link, profile.apiLevel);

  async function readOnce(ctx: Context): Promise<Screen> {
    const { keyboard, bars, ...hierarchy } = await readHierarchy(target, ctx);
    const { windows, rotation } = hierarchy;
    const metrics = await display.metricsFor(
      extentOf(windows, rotatedSize(display.lastKnown, rotation)),
      rotation,
      ctx,
    );
    return composeScreen(hierarchy, { metrics, keyboard, bars, keyboardApp: profile.booted.keyboardApp });
  }

  /** The server skips a window that has no views yet, and the bars that are left must not pass for an empty screen. */
  async function readScreen(_options: unknown, ctx: Context): Promise<Screen> {
    for (let end: number | undefined; ; await sleep(WINDOW_POLL_MS, ctx)) {
      const screen = await readOnce(ctx);
      if (screen.roots.some(({ notice }) => !notice)) return screen;
      ctx.note("waiting for the app's window");
      end ??= ctx.clock.monotonic() + WINDOW_MS;
      if (ctx.clock.monotonic() < end) continue;
      const message =
        "The screen has no window but the system's own. The app may be starting, or its main thread busy. " +
        "Wait for it with waitFor, or take a screenshot.";
      throw new HandsetError("screen_unreadable", message);
    }
  }

  return {
    readScreen,

    async foregroundApp(ctx) {
      const section = profile.apiLevel >= FOCUS_PER_DISPLAY_API ? "displays" : "windows";
      return parseForeground(await link.check("Finding the app in front", sh`dumpsys window ${section}`, ctx));
    },

    async screenshot(ctx) {
      const png = await screencap.take(ctx);
      const [width, height] = [png.readUInt32BE(16), png.readUInt32BE(20)];
      const rotationIn = (size: Size) => Number(width > height !== size.width > size.height);
      const metrics = await display.metricsFor({ width, height }, rotationIn(display.lastKnown), ctx);
      return { png, scale: width / rotatedSize(metrics, rotationIn(metrics)).width, turns: 0 };
    },
  };
}
