import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import { sh } from "../adb/command.js";
import { type DeviceLink, excerpt } from "../adb/link.js";

const PNG_START = Buffer.from("89504e470d0a1a0a", "hex");
const PNG_END = Buffer.from("0000000049454e44ae426082", "hex");
/** These versions can be told which display to capture, and may not warn that there are several. */
const SILENT_APIS = { from: 29, to: 34 };

/** Reads `cmd display get-displays` or `dumpsys display`. The id has 19 digits, too many for a number. */
export function parseLitDisplay(text: string): string | undefined {
  const listed = text.split("\n").find((line) => line.startsWith("Display id ") && line.includes(", state ON,"));
  return (
    /uniqueId "local:(\d+)"/.exec(listed ?? "")?.[1] ??
    /DisplayViewport\{type=INTERNAL[^}]*isActive=true[^}]*uniqueId='local:(\d+)'/.exec(text)?.[1]
  );
}

/** Reads `dumpsys SurfaceFlinger --display-id`. */
export const listsSeveralDisplays = (text: string) => (text.match(/^Display \d+ \(HWC /gm)?.length ?? 0) > 1;

export async function litDisplay(link: DeviceLink, ctx: Context): Promise<string | undefined> {
  const ask = async (words: string[]) => parseLitDisplay((await link.shell(sh`${words}`, ctx)).stdout);
  return (await ask(["cmd", "display", "get-displays"])) ?? ask(["dumpsys", "display"]);
}

/** Takes PNGs of the display that is in use. */
export class Screencap {
  #severalDisplays: boolean | undefined;

  constructor(
    private readonly link: DeviceLink,
    apiLevel: number,
  ) {
    if (apiLevel < SILENT_APIS.from || apiLevel > SILENT_APIS.to) this.#severalDisplays = false;
  }

  async take(ctx: Context): Promise<Buffer> {
    this.#severalDisplays ??= listsSeveralDisplays(
      (await this.link.shell(sh`dumpsys SurfaceFlinger --display-id`, ctx)).stdout,
    );
    // Which of a foldable's displays is lit changes at any time, and screencap's default may be the dark one.
    const display = this.#severalDisplays ? await litDisplay(this.link, ctx) : undefined;
    const output = await this.link.exec(sh`screencap -p ${display ? ["-d", display] : []}`, ctx);
    const start = output.indexOf(PNG_START);
    const printed = output.toString("utf8", 0, start === -1 ? 1000 : start);
    if (!this.#severalDisplays && printed.includes("Multiple displays")) {
      this.#severalDisplays = true;
      return this.take(ctx);
    }
    const end = output.lastIndexOf(PNG_END);
    if (start !== -1 && end > start) return output.subarray(start, end + PNG_END.length);
    const seen = start === -1 ? excerpt(printed) : "the picture was cut short";
    const message = `The screenshot failed: ${seen}. A secure window, or a display that is off, cannot be captured.`;
    throw new HandsetError("action_failed", message);
  }
}
