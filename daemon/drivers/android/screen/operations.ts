import type { Screen } from "../../../../protocol/models/screen.js";
import type { Context } from "../../../context.js";
import type { ScreenOperations } from "../../operations/interaction.js";
import { sh } from "../adb/command.js";
import type { Target } from "../target.js";
import { composeScreen } from "./compose.js";
import { Display, rotatedSize } from "./display.js";
import { readHierarchy } from "./read.js";
import { Screencap } from "./screencap.js";
import { parseForeground } from "./window-state.js";

/** From here the focus lines are under `dumpsys window displays`, and no longer under `windows`. */
const FOCUS_PER_DISPLAY_API = 29;

export function screenOperations(target: Target): Omit<ScreenOperations, "hitTest"> {
  const { link, profile } = target;
  const display = new Display(link, profile.booted.metrics);
  const screencap = new Screencap(link);

  async function readScreen(_options: unknown, ctx: Context): Promise<Screen> {
    const { keyboard, ...hierarchy } = await readHierarchy(target, ctx);
    const fromCorner = hierarchy.windows.filter(({ bounds }) => bounds.left === 0 && bounds.top === 0);
    const width = Math.max(0, ...fromCorner.map(({ bounds }) => bounds.right));
    const metrics = await display.metricsFor({ source: "windows", width, rotation: hierarchy.rotation }, ctx);
    return composeScreen(hierarchy, { metrics, keyboard, keyboardApp: profile.booted.keyboardApp });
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
      const rotationIn = (size: { width: number; height: number }) =>
        Number(width > height !== size.width > size.height);
      const seen = { source: "picture", width, rotation: rotationIn(profile.booted.metrics) };
      const metrics = await display.metricsFor(seen, ctx);
      return { png, scale: width / rotatedSize(metrics, rotationIn(metrics)).width, turns: 0 };
    },
  };
}
