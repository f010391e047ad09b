import { readFileSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { FrameCutter } from "../../../../daemon/drivers/android/video/frame-cutter.js";
import { NAL, nalUnits, typeOf } from "../../../../daemon/drivers/shared/h264.js";
import { type DeviceCommand, optionIn } from "../shims.js";

/** Ten gray frames of 108 by 240, made by ffmpeg. */
const GRAY = Buffer.from(
  "AAAAAWdCwAvZBx/vwEQAAAMABAAAAwBQPFCpIAAAAAFoy4PLIAAAAWWIhA/yYoAAgDycnJycnJ111111111111111111111111111111111111111111111111111111111111111111111111111111111111111111111111114AAAAAFBmjgf4GqAAAAAAUGaVAf4GqAAAAABQZpgP8DVAAAAAUGagD/A1QAAAAFBmqA/wNUAAAABQZrAP8DVAAAAAUGa4D/A1QAAAAFBmwA7wNUAAAABQZsgN8DV",
  "base64",
);
const UNLIMITED_API = 34;
const DISPLAY_ID_API = 30;
const MAX_FRAME_TIMES = 10_000;

function framesOf(clip: Buffer) {
  const cutter = new FrameCutter();
  return [...cutter.push(clip), ...cutter.flush()].map(({ data }) => data);
}

/** The encoder gives its parameter sets only at the start. */
function withoutParameterSets(frame: Buffer) {
  const units = nalUnits(frame).filter((unit) => typeOf(unit) !== NAL.sps && typeOf(unit) !== NAL.pps);
  return Buffer.concat(units.flatMap((unit) => [Buffer.from([0, 0, 0, 1]), unit]));
}

export const videoCommands: Record<string, DeviceCommand> = {
  async screenrecord(args, { device, err, run, stream, signal }) {
    const unlimited = device.apiLevel >= UNLIMITED_API;
    if (args.includes("--help")) {
      const zero = unlimited ? "Set to 0\n    to remove the time limit." : "";
      const display = device.apiLevel >= DISPLAY_ID_API ? "--display-id ID\n" : "";
      return err(
        `--time-limit TIME\n    Set the maximum recording time, in seconds.  Default is 180. ${zero}\n${display}`,
      );
    }
    if (args.includes("--display-id") && device.apiLevel < DISPLAY_ID_API) {
      err("screenrecord: unrecognized option `--display-id'\n");
      return 2;
    }
    if (
      optionIn(args, "--output-format") !== "h264" ||
      args.at(-1) !== "-" ||
      (optionIn(args, "--time-limit") && !unlimited)
    ) {
      err("Time limit 0s outside acceptable range [1,180], or no raw output was asked for\n");
      return 2;
    }
    run("trap 'exit 0' INT");
    const {
      path: whole,
      sizes,
      fps = 10,
      frames: count = Number.POSITIVE_INFINITY,
      ...odd
    } = device.faults.video ?? {};
    const size = sizes && optionIn(args, "--size");
    if (size && !sizes[size]) {
      err(`ERROR: unable to configure video/avc codec at ${size} (err=-38)\n`);
      return 218;
    }
    const path = size ? sizes[size] : whole;
    const limitMs = optionIn(args, "--time-limit") === "0" ? Number.POSITIVE_INFINITY : (odd.timeLimitMs ?? 180_000);
    const clip = framesOf(path ? readFileSync(path) : GRAY);
    const later = clip.map(withoutParameterSets);
    const start = performance.now();
    const until = (ms: number) =>
      delay(Math.min(start + ms - performance.now(), 2 ** 31 - 1), undefined, { signal }).catch(() => {});
    for (let index = 0; index < count && (index * 1000) / fps < limitMs; index++) {
      await until((index * 1000) / fps);
      if (signal.aborted) return;
      const frame = index === 0 ? clip[0] : later[index % later.length];
      if (device.frameTimes.length < MAX_FRAME_TIMES) device.frameTimes.push(Date.now());
      if (odd.stallMs && index === 1) {
        await stream(frame.subarray(0, -1));
        await delay(odd.stallMs);
        await stream(frame.subarray(-1));
      } else await stream(frame);
    }
    await until(limitMs);
  },
};
