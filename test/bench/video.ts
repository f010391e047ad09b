import { execFileSync } from "node:child_process";
import { once } from "node:events";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import { WebSocket } from "ws";
import { fittedSize } from "../../daemon/drivers/android/video/stream.js";
import { findProgram } from "../../host/processes/programs.js";
import { startAndroidRig } from "../rig/android/index.js";
import { launchBrowser, openPage } from "../rig/browser.js";
import { startDaemon } from "../rig/daemon.js";
import { startView } from "../rig/view.js";
import { type Bench, figure } from "./report.js";

/** Left out of the figures: the decoder starts, and a screenshot is taken, during it. */
const WARM_UP_SECONDS = 3;
const FIRST_FRAME_MS = 60_000;
/** What a device's page asks for in the browser's window of 1280x800. */
const PAGE_SIDE = 800;

/** A picture that scrolls, so that every frame changes every pixel, at the bit rate that screenrecord is asked for. */
function makeClip(path: string, size: string, fps: number, frames: number) {
  const source = `testsrc=s=${size}:r=${fps},format=yuv420p,scroll=vertical=0.005`;
  const coding = `-c:v libx264 -preset ultrafast -tune zerolatency -b:v 8M -maxrate 8M -bufsize 2M -g ${frames} -sc_threshold 0`;
  execFileSync("ffmpeg", [
    "-v",
    "error",
    "-f",
    "lavfi",
    "-i",
    source,
    "-frames:v",
    `${frames}`,
    ...coding.split(" "),
    path,
  ]);
}

/** Runs in the page: notes each frame that is decoded, and when it reaches the canvas. A frame is known by its timestamp. */
const PROBE = `{
  const seen = (window.seen = { given: [], drawn: {} });
  const { decode } = VideoDecoder.prototype;
  VideoDecoder.prototype.decode = function (chunk) {
    seen.given.push({ timestamp: chunk.timestamp, key: chunk.type === "key" });
    return decode.call(this, chunk);
  };
  const { drawImage } = CanvasRenderingContext2D.prototype;
  CanvasRenderingContext2D.prototype.drawImage = function (source, ...rest) {
    drawImage.call(this, source, ...rest);
    if (source instanceof VideoFrame) seen.drawn[source.timestamp] = Date.now();
  };
}`;

function spread(values: number[]) {
  const sorted = values.toSorted((a, b) => a - b);
  return { median: sorted[Math.floor(sorted.length / 2)], p95: sorted[Math.floor(sorted.length * 0.95)] };
}

function rate(times: number[]) {
  return times.length < 2 ? 0 : Math.round(((times.length - 1) / (times.at(-1) - times[0])) * 10_000) / 10;
}

/** Each frame as it leaves `handset view`, for a viewer that acknowledges at once. */
async function receive(link: string, deviceId: string, playMs: number) {
  // The view takes WebSockets once its page has been asked for.
  await (await fetch(link)).text();
  const url = new URL(link);
  url.pathname = "/video";
  url.searchParams.set("deviceId", deviceId);
  const socket = new WebSocket(url, { origin: url.origin });
  const frames = [];
  socket.on("message", (data: Buffer, isBinary) => {
    if (isBinary) frames.push({ key: JSON.parse(`${data.subarray(0, data.indexOf("\n"))}`).key, at: Date.now() });
    socket.send("");
  });
  try {
    await once(socket, "message", { signal: AbortSignal.timeout(FIRST_FRAME_MS) });
    await sleep(playMs);
    return frames;
  } finally {
    socket.terminate();
  }
}

/** Each frame that a device's page was given. `at` is when it was drawn, unless it was skipped. */
async function draw(link: string, playMs: number) {
  const browser = await launchBrowser();
  try {
    const { page } = await openPage(browser);
    await page.addInitScript(PROBE);
    await page.goto(link);
    await page.locator('[data-source="video"]').waitFor({ timeout: FIRST_FRAME_MS });
    await sleep(playMs);
    const { given, drawn } = await page.evaluate("seen");
    return given.map(({ key, timestamp }) => ({ key, at: drawn[timestamp] }));
  } finally {
    await browser.close();
  }
}

function figuresOf(frames, sentAt: number[], clip: { frames: number; warmUp: number }) {
  // The clip has one key frame. A second means that the stream was started anew, as for a viewer that fell behind,
  // after which the viewer's frames and the double's no longer pair up.
  const restart = frames.findIndex(({ key }, index) => key && index > 0);
  const paired = frames
    .slice(0, restart < 0 ? undefined : restart)
    .map(({ at }, index) => ({ at, sent: sentAt[index] }));
  const counted = paired.slice(Math.floor((paired.length * clip.warmUp) / clip.frames)).filter(({ at }) => at);
  return {
    /** False means that the machine was too busy, and that the figures cover only the frames until then. */
    keptUp: paired.length === clip.frames,
    frames: counted.length,
    fps: rate(counted.map(({ at }) => at)),
    latencyMs: spread(counted.map(({ at, sent }) => at - sent)),
  };
}

/**
 * Plays a clip twice on the Android double, through adb, the driver, the daemon and `handset view`. Latency counts from
 * when the double wrote a frame. `passedThrough` ends at a bare WebSocket client. `onCanvas` ends when drawImage returns
 * in Chromium, and so includes decoding, which without a GPU is done by the same cores as all the rest.
 */
export async function measureVideo({ size = "1080x2400", fps = 60, seconds = 10 } = {}) {
  const undo = [];
  try {
    const rig = await startAndroidRig({});
    undo.push(() => rig.stop());
    const daemon = await startDaemon({ env: rig.env, config: rig.config });
    undo.push(() => daemon.stop());
    const view = await startView(daemon);
    undo.push(() => view.stop());

    const { deviceId } = rig;
    const clip = { frames: (WARM_UP_SECONDS + seconds) * fps, warmUp: WARM_UP_SECONDS * fps };
    const path = join(daemon.folder, "clip.h264");
    makeClip(path, size, fps, clip.frames);
    const fitted = fittedSize(size, PAGE_SIDE);
    const fittedTo = fitted ? `${fitted.width}x${fitted.height}` : size;
    const sizes = { [fittedTo]: join(daemon.folder, "fitted.h264") };
    makeClip(sizes[fittedTo], fittedTo, fps, clip.frames);
    await rig.fault(deviceId, { video: { path, sizes, fps, frames: clip.frames } });
    const playMs = (WARM_UP_SECONDS + seconds + 1) * 1000;
    const measure = async (watch: () => Promise<unknown[]>) => {
      while ((await rig.trace(deviceId)).running.some((command) => `${command}`.includes("h264"))) await sleep(100);
      await rig.forget(deviceId);
      return figuresOf(await watch(), (await rig.trace(deviceId)).frameTimes, clip);
    };
    return {
      size,
      fittedTo,
      passedThrough: await measure(() => receive(view.link, deviceId, playMs)),
      onCanvas: await measure(() => draw(view.deviceLink(deviceId), playMs)),
    };
  } finally {
    for (const step of undo.toReversed()) await step();
  }
}

export async function video(bench: Bench) {
  const missing = ["ffmpeg", "chromium"].filter((program) => !findProgram(program, process.env));
  if (missing.length > 0) return bench.note(`Video is not measured: it needs ${missing.join(" and ")}.`);
  const { size, fittedTo, passedThrough, onCanvas } = await measureVideo();
  const row = (size: string, end: string, { keptUp, fps, latencyMs: { median, p95 } }) => ({
    name: `Video at ${size}, from the device's frame to ${end}`,
    value: keptUp
      ? `${figure(fps)} frames a second, ${figure(median)} ms (95th percentile ${figure(p95)})`
      : "did not keep up",
  });
  const isSmooth = passedThrough.keptUp && Math.round(passedThrough.fps) >= 60;
  const isPrompt = onCanvas.keptUp && onCanvas.latencyMs.median < 50;
  bench.read({ ...row(size, "a WebSocket client", passedThrough), target: "60 a second", met: isSmooth });
  bench.read({
    ...row(`${size}, which the page asks for at ${fittedTo}`, "the canvas", onCanvas),
    target: "< 50 ms",
    met: isPrompt,
  });
}
