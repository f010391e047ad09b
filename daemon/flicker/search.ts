import { copyFile, mkdir, rm } from "node:fs/promises";
import { join } from "node:path";
import type { Size } from "../../host/images/areas.js";
import { counted, formatMs, shorten } from "../../host/words.js";
import type { Flicker, FlickerReport } from "../../protocol/tools/flicker.js";
import type { Staged } from "../calls/host-files.js";
import type { Context } from "../runtime/context.js";
import { inTurns } from "../runtime/turns.js";
import { type Finding, FlickerDetector, type Limits } from "./detector.js";
import type { VideoFile } from "./video-file.js";

const MAX_LISTED = 100;
const MAX_PICTURED = 10;
const PROGRESS_FRAMES = 120;
/** With fewer frames than this, the screen was at rest, and their times say nothing of the recorder's rate. */
const FRAMES_TO_TELL_RATE = 10;
const MOMENTS = ["before", "during", "after"] as const;

const tenths = (ms: number) => Math.round(ms * 10) / 10;

function flickerOf({ startMs, endMs, frames, box, similarity }: Finding, scaled: Size, full: Size): Flicker {
  const across = (x: number) => Math.round((x * full.width) / scaled.width);
  const down = (y: number) => Math.round((y * full.height) / scaled.height);
  return {
    startMs: tenths(startMs),
    endMs: tenths(endMs),
    durationMs: tenths(endMs - startMs),
    frames,
    area: { left: across(box.left), top: down(box.top), right: across(box.right), bottom: down(box.bottom) },
    similarity: Math.round(similarity * 100) / 100,
  };
}

async function savePictures(video: VideoFile, findings: readonly Finding[], folder: Staged, { signal }: Context) {
  const indexes = [...new Set(findings.flatMap((each) => MOMENTS.map((moment) => each[moment])))].sort((a, b) => a - b);
  const extracted = join(folder.draft, "frames");
  await mkdir(extracted, { recursive: true });
  await video.savePictures(indexes, extracted, signal);
  const saved = [];
  for (const [number, finding] of findings.entries()) {
    const save = async (moment: (typeof MOMENTS)[number]) => {
      const name = `${number + 1}-${moment}.png`;
      await copyFile(join(extracted, `${indexes.indexOf(finding[moment]) + 1}.png`), join(folder.draft, name));
      return join(folder.path, name);
    };
    saved.push({ before: await save("before"), during: await save("during"), after: await save("after") });
  }
  await rm(extracted, { recursive: true });
  await folder.publish();
  return saved;
}

/** Searches a video. `folder` is published, with the pictures, if anything flickered. */
export async function searchVideo(
  video: VideoFile,
  limits: Limits,
  folder: Staged,
  ctx: Context,
): Promise<FlickerReport> {
  const size = await video.measure(ctx.signal);
  const findings: Finding[] = [];
  let count = 0;
  const detector = new FlickerDetector(limits, (finding) => {
    if (++count <= MAX_LISTED) findings.push(finding);
  });
  let scaled = size;
  let frames = 0;
  let durationMs = 0;
  let closestMs = Number.POSITIVE_INFINITY;
  ctx.note("ffmpeg to read the video");
  for await (const frame of video.frames(size, ctx.signal)) {
    if (frames++ > 0) closestMs = Math.min(closestMs, frame.timeMs - durationMs);
    scaled = frame;
    durationMs = frame.timeMs;
    await inTurns(detector.add(frame), ctx.signal);
    if (frames % PROGRESS_FRAMES === 0) ctx.progress({ message: `Searched ${formatMs(durationMs)} of the video` });
  }
  await inTurns(detector.end(), ctx.signal);

  const pictures = count > 0 ? await savePictures(video, findings.slice(0, MAX_PICTURED), folder, ctx) : [];
  const isCoarse = frames >= FRAMES_TO_TELL_RATE && closestMs > 1.25 * Math.max(limits.minMs, 16);
  const warnings = [
    frames === 1 && "The video has only one frame, as that of a screen which never changed does.",
    isCoarse && `Its frames are ${Math.round(closestMs)} ms or more apart, so a shorter flicker can be missed.`,
    video.damage && `The video is damaged, and only what could be decoded was searched: ${shorten(video.damage, 200)}`,
  ].filter((warning) => typeof warning === "string");
  return {
    message: `${count > 0 ? counted(count, "flicker") : "No flicker"} in ${counted(frames, "frame")} (${formatMs(durationMs)})`,
    count,
    flickers: findings.map((each, index) => ({ ...flickerOf(each, scaled, size), pictures: pictures[index] })),
    frames,
    durationMs: tenths(durationMs),
    ...size,
    warnings: warnings.length > 0 ? warnings : undefined,
  };
}
