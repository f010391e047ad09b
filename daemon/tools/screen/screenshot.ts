import { convertedSize, convertImage } from "../../../host/images/convert.js";
import type { screenTools } from "../../../protocol/tools/screen.js";
import type { ToolHandlers } from "../../calls/call.js";
import type { Core } from "../../calls/core.js";
import { ScreenWatcher } from "../../targeting/screen-watcher.js";
import { markControls, pictureControls } from "./marks.js";
import { savePicture, takePicture } from "./picture.js";

async function markedPicture(watcher: ScreenWatcher, maxWidth: number | undefined) {
  const screen = await pictureControls(watcher);
  const { picture } = screen;
  const size = convertedSize(picture.png, { turns: picture.turns, maxWidth });
  return { picture, ...(await markControls(watcher, screen, size)) };
}

export const screenshotWith =
  (core: Core): ToolHandlers<typeof screenTools>["screenshot"] =>
  async (args, call) => {
    const { maxWidth, path } = args;
    const format = args.format ?? (path && /\.jpe?g$/i.test(path) ? "jpeg" : "png");
    const marked = args.marks ? await markedPicture(new ScreenWatcher(core, call), maxWidth) : undefined;
    const picture = marked?.picture ?? (await takePicture(call));
    const { png, turns, upright, screenSize } = picture;
    const conversion = { turns, maxWidth, format, drawing: marked?.drawing };
    const { data, width, height, mimeType } = await convertImage(png, conversion, call.ctx.signal);
    if (path) await savePicture("The screenshot", path, data);
    else call.attach({ type: "image", data: data.toString("base64"), mimeType });
    const scale = Number(((picture.scale * width) / upright.width).toFixed(5));
    return { format, width, height, scale, screenSize, bytes: data.length, path, marks: marked?.refs };
  };
