import { jpegShape } from "../../../../../host/images/jpeg.js";
import { requireFfmpeg } from "../../../../../host/toolchains/ffmpeg.js";
import { backgroundContext, type Context, within } from "../../../../runtime/context.js";
import type { DriverSetup } from "../../../driver.js";
import type { JpegFrame } from "../../../operations/diagnostics.js";
import type { Operations } from "../../../operations.js";
import { RunningRecordings } from "../../shared/recordings.js";
import type { WdaClient } from "../client.js";
import { displayOf, unlessRefused } from "../queries.js";
import { Recorder } from "./record.js";
import { readMjpeg } from "./stream.js";

/** Each frame is a screenshot, which costs the device time, so watching asks for fewer than recording does. */
const FRAMES_A_SECOND = { watching: 15, recording: 60 };
/** The default of 25 blurs text. */
const JPEG_QUALITY = 50;
const SETTING_MS = 2000;

/** The live screen and recordings, from a runner's MJPEG. `finish` ends the recordings. */
export function videoOperations(client: WdaClient, setup: DriverSetup) {
  const background = backgroundContext(setup);
  const recordings = new RunningRecordings();
  let isRecording = false;
  let watchers = 0;

  /** Scaling and turning are left off: for either, the device would decode and encode every frame again. */
  async function setRate(ctx: Context): Promise<void> {
    const settings = {
      mjpegServerFramerate: FRAMES_A_SECOND[isRecording ? "recording" : "watching"],
      mjpegServerScreenshotQuality: JPEG_QUALITY,
    };
    await unlessRefused(client.post("/appium/settings", { settings }, ctx));
  }

  /** With nobody watching, the rate costs nothing, and a runner that has gone is not started for it. */
  async function slowDown(): Promise<void> {
    isRecording = false;
    if (watchers > 0) await within(background, { timeoutMs: SETTING_MS }, setRate).catch(() => {});
  }

  async function* watch(ctx: Context): AsyncGenerator<JpegFrame> {
    const { screenSize: points, scale } = await displayOf(client, ctx);
    await setRate(ctx);
    for await (const { jpeg } of readMjpeg(client, 1, ctx)) {
      const { width, height } = await jpegShape(jpeg);
      // The screen may have turned since it was measured, and its user may have the runner scale the pictures.
      const sides = points ? [points.width, points.height] : [width / scale, height / scale].map(Math.round);
      const [short, long] = [Math.min(...sides), Math.max(...sides)];
      yield { jpeg, screenSize: width > height ? { width: long, height: short } : { width: short, height: long } };
    }
  }

  const operations = {
    async *streamJpeg(ctx) {
      watchers++;
      try {
        yield* watch(ctx);
      } finally {
        watchers--;
      }
    },

    async recordVideo({ path }, ctx) {
      const ffmpeg = requireFfmpeg("Recording through WebDriverAgent", setup.config.programs, setup.env);
      const recorder = new Recorder(client, ffmpeg, path, background);
      isRecording = true;
      try {
        await setRate(ctx);
        await recorder.start(ctx);
      } catch (error) {
        await slowDown();
        throw error;
      }
      return recordings.add(() => recorder.finish().finally(slowDown));
    },
  } satisfies Partial<Operations>;
  return { operations, finish: () => recordings.stopAll(setup) };
}
