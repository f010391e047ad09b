import { HandsetError } from "../../../../protocol/errors.js";
import type { Context } from "../../../runtime/context.js";
import { sh } from "../adb/command.js";
import { type DeviceLink, excerpt } from "../adb/link.js";
import type { ShellProcess } from "../adb/shell.js";
import type { Size } from "../screen/display.js";
import { listsSeveralDisplays, litDisplay } from "../screen/screencap.js";

/** The default of 20 Mb/s is more than a tunnel or a browser tile needs, and fills 9 GB an hour. */
const BIT_RATE = 8_000_000;
const MAX_ERROR_LENGTH = 4096;

/** The options that this device's screenrecord needs to record the lit display for as long as it can. */
export async function screenrecordOptions(link: DeviceLink, ctx: Context): Promise<string[]> {
  const { stdout } = await link.shell(sh`screenrecord --help 2>&1; dumpsys SurfaceFlinger --display-id`, ctx);
  // Android 10 lists its displays, but cannot be told which to record.
  const canChoose = stdout.includes("--display-id ID");
  const display = listsSeveralDisplays(stdout) && canChoose ? await litDisplay(link, ctx) : undefined;
  return [
    // Older versions refuse a limit of 0, and stop after 180 s.
    ...(stdout.includes("remove the time limit") ? ["--time-limit", "0"] : []),
    ...(display ? ["--display-id", display] : []),
  ];
}

/** One run of `screenrecord`, which writes raw H.264, and a frame only when the screen changes. */
export class Screenrecord {
  #stderr = "";

  private constructor(
    private readonly link: DeviceLink,
    private readonly process: ShellProcess,
  ) {}

  /** With `size`, a screen of another shape is fitted into it. */
  static async start(link: DeviceLink, setup: { options: string[]; size?: Size }, ctx: Context): Promise<Screenrecord> {
    const size = setup.size ? ["--size", `${setup.size.width}x${setup.size.height}`] : [];
    const record = sh`screenrecord --output-format h264 --bit-rate ${BIT_RATE} ${setup.options} ${size} -`;
    return new Screenrecord(link, await link.spawn(sh`echo $$ >&2; exec ${record}`, ctx));
  }

  /** Ends at the time limit or after `interrupt`. Throws when it failed, or ended with no picture. */
  async *output(): AsyncGenerator<Buffer> {
    let wrote = false;
    for await (const { stream, data } of this.process.output()) {
      if (stream === "stdout") {
        wrote = true;
        yield data;
      } else this.#stderr = `${this.#stderr}${data}`.slice(0, MAX_ERROR_LENGTH);
    }
    if (wrote && this.process.exitCode === 0) return;
    const message = `screenrecord failed: ${excerpt(this.#stderr.replace(/^\d+\n/, ""))}. Check that the display is on, and that nothing else is using the video encoder.`;
    throw new HandsetError("action_failed", message);
  }

  /** Asks it to stop after the frame that it is writing. */
  async interrupt(ctx: Context): Promise<void> {
    const pid = /^\d+(?=\n)/.exec(this.#stderr)?.[0];
    if (pid && this.process.exitCode === undefined) await this.link.shell(sh`kill -INT ${pid}`, ctx);
  }

  close(): void {
    this.process.close();
  }
}
