import { existsSync } from "node:fs";
import { writeFile } from "node:fs/promises";
import { dirname, join, parse, resolve } from "node:path";
import { scaleBounds } from "../../../host/images/areas.js";
import { type Bitmap, convertImage, decodePng } from "../../../host/images/convert.js";
import { differenceOf, drawDifference, isSameSize } from "../../../host/images/difference.js";
import { loadSharp } from "../../../host/images/sharp.js";
import { makeFolders } from "../../../host/make-folders.js";
import { messageOf } from "../../../protocol/errors.js";
import type { Selector } from "../read/selectors.js";
import { commandFailed, type FlowRun, type Handlers, numberOf } from "../run/context.js";
import { findAtRest } from "../run/search.js";

/** Two colours differ when they are further apart than this share of the way from black to white. */
const COLOR_TOLERANCE = 0.1;
const PICTURE = /\.(png|jpe?g|gif|bmp|tiff|wbmp|heic|heif)$/i;

function outputFile({ settings }: FlowRun, path: string, ending: string): string {
  if (!/(^|\/)\s*\.{0,2}\s*$/.test(path)) return resolve(settings.outputFolder, `${path}${ending}`);
  throw commandFailed(`The path ${JSON.stringify(path)} names no file. Check the variable that gives it.`);
}

/** Without `data`, it only makes the file's folder. */
async function save(file: string, data?: Buffer): Promise<void> {
  try {
    await makeFolders(dirname(file));
    if (data) await writeFile(file, data);
  } catch (error) {
    throw commandFailed(`${file} cannot be written: ${messageOf(error)}. Give another path, or --test-output-dir.`);
  }
}

async function takePicture(run: FlowRun, { cropOn, optional }: { cropOn?: Selector; optional?: boolean }) {
  const { session } = run;
  await session.settle();
  const box = cropOn && (await findAtRest(run, cropOn, optional)).bounds;
  const { attachments, scale } = await session.call("screenshot", { format: "png" });
  const png = Buffer.from(attachments?.[0]?.data ?? "", "base64");
  if (!box) return png;
  // Maestro cuts the edges to whole points before it scales them, and a reference must have the very same size.
  const { trunc } = Math;
  const whole = { left: trunc(box.left), top: trunc(box.top), right: trunc(box.right), bottom: trunc(box.bottom) };
  return (await convertImage(png, { crop: scaleBounds(whole, scale) }, session.signal)).data;
}

async function readReference(file: string): Promise<Bitmap> {
  try {
    const image = loadSharp()(file).toColourspace("srgb").ensureAlpha().raw();
    const { data, info } = await image.toBuffer({ resolveWithObject: true });
    return { data, width: info.width, height: info.height };
  } catch (error) {
    throw commandFailed(`${file} cannot be read as a picture: ${messageOf(error)}. Take it again with takeScreenshot.`);
  }
}

/** By Maestro's measure, which the thresholds in flows were chosen for. */
function percentAlike({ data: a }: Bitmap, { data: b }: Bitmap): number {
  const squared = (at: number) => ((a[at] ?? 0) - (b[at] ?? 0)) ** 2;
  const limit = 3 * (COLOR_TOLERANCE * 255) ** 2;
  let different = 0;
  for (let at = 0; at < a.length; at += 4) if (squared(at) + squared(at + 1) + squared(at + 2) > limit) different++;
  return 100 - (100 * different) / (a.length / 4);
}

export const pictureCommands: Handlers<"takeScreenshot" | "assertScreenshot" | "startRecording" | "stopRecording"> = {
  async takeScreenshot(options, run) {
    const file = outputFile(run, options.path, ".png");
    await save(file, await takePicture(run, options));
  },

  async assertScreenshot(options, run, { place }) {
    const threshold = numberOf(options.thresholdPercentage, "thresholdPercentage");
    const path = PICTURE.test(options.path) ? options.path : `${options.path}.png`;
    const folders = [dirname(place.file), run.settings.outputFolder, "."];
    const places = [...new Set(folders.map((folder) => resolve(folder, path)))];
    const file = places.find((each) => existsSync(each));
    if (!file) throw commandFailed(`There is no reference at ${places.join(" or ")}. Make one with takeScreenshot.`);
    const expected = await readReference(file);
    const actual = await decodePng(await takePicture(run, options));
    if (!isSameSize(expected, actual)) {
      const sizes = `is ${actual.width}x${actual.height}, and ${file} is ${expected.width}x${expected.height}`;
      throw commandFailed(`The screenshot ${sizes}. Use the device that took the reference.`);
    }
    const alike = percentAlike(expected, actual);
    if (alike >= threshold) return;
    const diffFile = join(dirname(file), `${parse(file).name}_diff.png`);
    const difference = await differenceOf(expected, actual, { colorTolerance: COLOR_TOLERANCE });
    await save(diffFile, await drawDifference(actual, difference));
    const share = `${Math.floor(alike * 100) / 100}% of the screenshot matches ${file}, and ${threshold}% must`;
    throw commandFailed(`Assertion is false: ${share}. ${diffFile} shows what differs.`);
  },

  async startRecording({ path }, run) {
    if (run.isRecording) return run.session.warn("A recording is under way, so as in Maestro this did nothing.");
    const file = outputFile(run, path, ".mp4");
    await save(file);
    await run.session.call("videoRecording", { action: "start", path: file, overwrite: true });
    run.isRecording = true;
  },

  async stopRecording(_options, run) {
    if (!run.isRecording) return run.session.warn("No recording is under way, so this did nothing.");
    await run.session.settle();
    run.isRecording = false;
    await run.session.call("videoRecording", { action: "stop" });
  },
};
