import { writeFile } from "node:fs/promises";
import { type Size, turnedSize } from "../../../host/images/areas.js";
import { pngSize } from "../../../host/images/convert.js";
import { writeWhole } from "../../../host/replace-file.js";
import { HandsetError, messageOf } from "../../../protocol/errors.js";
import type { Screen } from "../../../protocol/models/screen.js";
import type { DeviceCall } from "../../calls/call.js";
import type { Screenshot } from "../../drivers/operations/interaction.js";
import { screenSizes } from "../../targeting/reading.js";

export interface Picture extends Screenshot {
  /** In pixels, once it is turned. */
  upright: Size;
  /** In the units of bounds and gestures. */
  screenSize: Size;
}

export async function takePicture({ device, ctx }: DeviceCall): Promise<Picture> {
  const screenshot = await device.screenshot(ctx);
  const upright = turnedSize(pngSize(screenshot.png), screenshot.turns);
  const screenSize = {
    width: Math.round(upright.width / screenshot.scale),
    height: Math.round(upright.height / screenshot.scale),
  };
  screenSizes.set(device, screenSize);
  return { ...screenshot, upright, screenSize };
}

/** False when the device turned between the two, so that the read's bounds are not the picture's. */
export function isTurnedAlike({ upright }: Picture, screen: Screen): boolean {
  return upright.width > upright.height === screen.width > screen.height;
}

/** `what` begins a sentence, as "The screenshot" does. */
export async function savePicture(what: string, path: string, picture: Buffer): Promise<void> {
  try {
    await writeWhole(path, (draft) => writeFile(draft, picture, { flag: "wx" }));
  } catch (error) {
    const message = `${what} could not be saved as ${path}: ${messageOf(error)}. Name a file that you can write.`;
    throw new HandsetError("action_failed", message, { cause: error });
  }
}
