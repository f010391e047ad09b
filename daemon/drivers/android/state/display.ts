import { HandsetError } from "../../../../protocol/errors.js";
import type { TextSize } from "../../../../protocol/models/device-state.js";
import type { StateOperations } from "../../operations/state.js";
import { inTurn, sh } from "../adb/command.js";
import { excerpt } from "../adb/link.js";
import type { Target } from "../target.js";

/** Spread over the range that Android's own Settings offer, which ends at 200%. */
const FONT_SCALES: Record<TextSize, number> = {
  "extra-small": 0.8,
  small: 0.85,
  medium: 0.95,
  large: 1,
  "extra-large": 1.15,
  "extra-extra-large": 1.3,
  "extra-extra-extra-large": 1.4,
  "accessibility-medium": 1.5,
  "accessibility-large": 1.65,
  "accessibility-extra-large": 1.8,
  "accessibility-extra-extra-large": 1.9,
  "accessibility-extra-extra-extra-large": 2,
};

export function displayOperations({
  link,
  undoScripts,
}: Target): Pick<StateOperations, "readAppearance" | "setAppearance" | "setTextSize"> {
  return {
    async readAppearance(ctx) {
      const mode = /Night mode: (\w+)/.exec(await link.check("Reading the appearance", sh`cmd uimode night`, ctx))?.[1];
      if (mode === "yes" || mode === "no") return mode === "yes" ? "dark" : "light";
      // It follows the sun or a schedule.
      const dump = await link.check("Reading the appearance", sh`dumpsys uimode`, ctx);
      return dump.includes("mComputedNightMode=true") ? "dark" : "light";
    },

    async setAppearance(appearance, ctx) {
      const mode = appearance === "dark" ? "yes" : "no";
      // A schedule that was set before Android 13 is shown as `unknown`, which the command would not take back.
      const undo = sh`cmd uimode night | sed -n 's/unknown/custom_schedule/; s/^Night mode: /cmd uimode night /p'`;
      const note = undoScripts.note("night-mode", undo);
      const output = await link.check("Setting the appearance", sh`${note} && cmd uimode night ${mode}`, ctx);
      // It prints the mode that holds afterwards, which is the old one where the maker has locked it.
      if (output.includes(`Night mode: ${mode}`)) return;
      throw new HandsetError(
        "action_failed",
        `The device kept its appearance (${excerpt(output)}). Change it in Settings.`,
      );
    },

    async setTextSize(size, ctx) {
      const put = sh`settings put system font_scale ${FONT_SCALES[size]}`;
      // Deleting a setting that was never set would leave the running system at our scale.
      const note = undoScripts.noteSetting("system", "font_scale", "1.0");
      await link.check("Setting the text size", inTurn([note, put]), ctx);
    },
  };
}
