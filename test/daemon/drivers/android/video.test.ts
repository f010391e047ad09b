import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, readFileSync, rmSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { afterAll, beforeAll, expect, it } from "vitest";
import { FrameCutter } from "../../../../daemon/drivers/android/video/frame-cutter.js";
import { NAL, nalUnits, pictureSize, typeOf } from "../../../../daemon/drivers/shared/h264.js";
import { describeWith } from "../../../rig/needs.js";
import { makeScratch } from "../../../rig/paths.js";
import { quietContext, shareDriver } from "./harness.js";

const folder = makeScratch("video");
afterAll(() => rmSync(folder, { recursive: true, force: true }));

function makeClip(name: string, size: string, options: string) {
  const path = join(folder, `${name}.h264`);
  const args = `-v error -f lavfi -i testsrc=s=${size}:r=30 -frames:v 12 -pix_fmt yuv420p -c:v libx264 -bf 0 -g 6 ${options}`;
  execFileSync("ffmpeg", [...args.split(" "), path]);
  return path;
}

/** Decodes every frame, and fails on any complaint. */
function probe(path: string) {
  const args = ["-v", "error", "-count_frames", "-show_streams", "-show_format", "-of", "json", path];
  const { stdout, stderr } = spawnSync("ffprobe", args, { encoding: "utf8" });
  expect(stderr).toBe("");
  const { streams, format } = JSON.parse(stdout);
  return { ...streams[0], frames: Number(streams[0].nb_read_frames), seconds: Number(format.duration) };
}

describeWith(["adb", "ffmpeg", "ffprobe"], "Android's video", () => {
  // Android 13 still has the time limit.
  const android = shareDriver({ devices: [{ apiLevel: 33 }] });
  let path: string;
  let frames;
  const runs = async () => (await android.trace()).commands.filter((words) => words.includes("h264"));
  const sent = async () => (await android.trace()).frameTimes.length;
  async function play(video: object) {
    await android.fault({ video: { path, fps: 30, ...video } });
    await android.forget();
  }
  async function take(count: number, each = async (_index: number) => {}) {
    const taken = [];
    for await (const frame of android.operations.streamVideo(android.ctx)) {
      await each(taken.length);
      if (taken.push(frame) === count) break;
    }
    await expect.poll(async () => (await android.trace()).running).toEqual([]);
    return taken;
  }

  beforeAll(() => {
    path = makeClip("sliced", "108x234", "-x264-params slices=3");
    const cutter = new FrameCutter();
    frames = [...cutter.push(readFileSync(path)), ...cutter.flush()];
  });

  it("cuts frames of several slices alike, wherever the bytes are split", () => {
    const clip = readFileSync(path);
    expect(frames.map(({ key }) => Number(key)).join("")).toBe("100000100000");
    fc.assert(
      fc.property(fc.integer({ min: 1, max: 700 }), (step) => {
        const cutter = new FrameCutter();
        const cut = [];
        for (let at = 0; at < clip.length; at += step) cut.push(...cutter.push(clip.subarray(at, at + step)));
        const hex = (list) => list.map(({ data }) => data.toString("hex"));
        expect(hex([...cut, ...cutter.flush()])).toEqual(hex(frames));
      }),
      { numRuns: 30, examples: [[1]] },
    );
  });

  it.each([
    ["1080x2400", "-frames:v 1 -profile:v baseline"],
    ["202x98", "-x264-params cqm=jvt"],
  ])("reads the size of a %s picture", (size, options) => {
    const sps = nalUnits(readFileSync(makeClip(size, size, options))).find((unit) => typeOf(unit) === NAL.sps);
    expect(Object.values(pictureSize(sps)).join("x")).toBe(size);
  });

  it("passes on the last frame before the screen goes still, and gives each key frame its parameter sets", async () => {
    await play({ frames: 7 });
    const taken = await take(7);
    expect(taken.map(({ data }) => nalUnits(data))).toEqual(frames.slice(0, 7).map(({ data }) => nalUnits(data)));
  });

  it("goes on past the time limit", async () => {
    await play({ timeLimitMs: 90 });
    expect((await take(7)).map(({ key }) => Number(key)).join("")).toBe("1001001");
  });

  it("starts again for a key frame when a frame was passed on before all of it had come", async () => {
    await play({ stallMs: 1500 });
    expect((await take(3)).map(({ key }) => key)).toEqual([true, false, true]);
  });

  it("starts again when the screen turns", async () => {
    await play({ fps: 5 });
    const watching = new AbortController();
    const watched = (async () => {
      for await (const _ of android.operations.streamVideo(quietContext(watching.signal)));
    })();
    await expect.poll(sent).toBeGreaterThan(0);
    await android.operations.rotate(1, android.ctx);
    await expect.poll(runs).toHaveLength(2);
    watching.abort(new Error("enough"));
    await expect(watched).rejects.toThrow("enough");
  });

  it("asks for the screen's shape at a smaller size, and for its own size if the encoder refuses that", async () => {
    const sizesAsked = async (maxSide: number) => {
      await android.operations.rotate(0, android.ctx);
      await play({ sizes: { "232x504": path } });
      for await (const _ of android.operations.streamVideo(android.ctx, maxSide)) break;
      return (await runs()).map((words) => /--size,(\w+)/.exec(`${words}`)?.[1]);
    };
    expect(await sizesAsked(500)).toEqual(["232x504"]);
    expect(await sizesAsked(800)).toEqual(["360x800", undefined]);
    expect(await sizesAsked(2400)).toEqual([undefined]);
  });

  it("records across the time limit into one playable file, at one size, and stops with SIGINT", async () => {
    await play({ timeLimitMs: 400 });
    const file = join(folder, "long.mp4");
    const recording = await android.operations.recordVideo({ path: file }, android.ctx);
    await expect.poll(sent).toBeGreaterThan(12);
    await android.fault({ video: { path, fps: 30 } });
    await expect.poll(sent).toBeGreaterThan(30);
    await recording.stop(android.ctx);
    const { calls, frameTimes } = await android.trace();
    const video = probe(file);
    expect(video).toMatchObject({ codec_name: "h264", width: 108, height: 234 });
    expect(video.frames).toBeGreaterThanOrEqual(frameTimes.length - 1);
    expect((await runs()).at(-1).join(" ")).toContain("--size 108x234");
    expect(calls.at(-1)).toMatch(/kill -INT \d+$/);
  });

  it("makes a still screen last as long as the recording", async () => {
    await play({ frames: 1 });
    const file = join(folder, "still.mp4");
    const recording = await android.operations.recordVideo({ path: file }, android.ctx);
    const start = performance.now();
    await android.operations.describe(android.ctx);
    const atLeast = Math.floor(performance.now() - start) / 1000;
    await recording.stop(android.ctx);
    expect(probe(file).frames).toBe(1);
    expect(probe(file).seconds).toBeGreaterThanOrEqual(atLeast);
  });

  it("passes on why screenrecord failed, and leaves no file", async () => {
    const stderr = "ERROR: unable to configure video/avc codec at 1080x2400 (err=-38)\n";
    await android.fault({ commands: [{ match: "h264", stderr, exitCode: 218, times: 1 }] });
    const file = join(folder, "none.mp4");
    await expect(android.operations.recordVideo({ path: file }, android.ctx)).rejects.toThrow("failed: ERROR: unable");
    expect(existsSync(file)).toBe(false);
  });

  it("keeps what it has when the device is lost, and says so", async () => {
    await play({});
    const file = join(folder, "lost.mp4");
    const recording = await android.operations.recordVideo({ path: file }, android.ctx);
    await expect.poll(sent).toBeGreaterThan(5);
    await android.rig.connect(android.deviceId, "unplugged");
    await expect(recording.stop(android.ctx)).rejects.toThrow(/ended early.*lost\.mp4 holds/);
    expect(probe(file).frames).toBeGreaterThan(0);
  });
});
