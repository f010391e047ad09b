import { writeFile } from "node:fs/promises";
import { convertImage, pngSize } from "../../../host/images/convert.js";
import { writeWhole } from "../../../host/replace-file.js";
import { HandsetError, messageOf } from "../../../protocol/errors.js";
import type { screenTools } from "../../../protocol/tools/screen.js";
import type { ToolHandlers } from "../../calls/call.js";
import { screenSizes } from "../../targeting/reading.js";

async function save(path: string, picture: Buffer): Promise<void> {
  try {
    await writeWhole(path, (draft) => writeFile(draft, picture, { flag: "wx" }));
  } catch (error) {
    const message = `The screenshot could not be saved as ${path}: ${messageOf(error)}. Name a file that you can write.`;
    throw new HandsetError("action_failed", message, { cause: error });
  }
}

export const screenshotWith = (): ToolHandlers<typeof screenTools>["screenshot"] => async (args, call) => {
  const { maxWidth, path } = args;
  const format = args.format ?? (path && /\.jpe?g$/i.test(path) ? "jpeg" : "png");
  const screenshot = await call.device.screenshot(call.ctx);
  const taken = pngSize(screenshot.png);
  const upright = screenshot.turns % 2 === 0 ? taken : { width: taken.height, height: taken.width };
  const screenSize = {
    width: Math.round(upright.width / screenshot.scale),
    height: Math.round(upright.height / screenshot.scale),
  };
  screenSizes.set(call.device, screenSize);

  const { data, width, height, mimeType } = await convertImage(
    screenshot.png,
    { turns: screenshot.turns, maxWidth, format },
    call.ctx.signal,
  );
  if (path) await save(path, data);
  else call.attach({ type: "image", data: data.toString("base64"), mimeType });
  const scale = Number(((screenshot.scale * width) / upright.width).toFixed(5));
  return { format, width, height, scale, screenSize, bytes: data.length, path };
};
