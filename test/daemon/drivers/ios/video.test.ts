import { execFileSync } from "node:child_process";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect } from "vitest";
import { describeWith } from "../../../rig/needs.js";
import { describeBothWays, it } from "./helpers.js";

const FRAMES = 12;

function makeClip(folder: string) {
  const path = join(folder, "clip.h264");
  const encoding = `-frames:v ${FRAMES} -c:v libx264 -preset ultrafast -g 6 -slices 2 -pix_fmt yuv420p -y`.split(" ");
  execFileSync("ffmpeg", ["-v", "error", "-f", "lavfi", "-i", "testsrc=s=120x260", ...encoding, path]);
  return path;
}

function probe(path: string) {
  const asked = "-v error -count_frames -show_entries stream=codec_name,nb_read_frames -of json".split(" ");
  const [stream] = JSON.parse(execFileSync("ffprobe", [...asked, path], { encoding: "utf8" })).streams;
  return { codec: stream.codec_name, frames: Number(stream.nb_read_frames) };
}

const PLAYABLE = { codec: "h264", frames: expect.toSatisfy((frames) => frames > 0) };

async function watchesClip({ rig, daemon, deviceId, tool }) {
  await rig.set(deviceId, { video: { path: makeClip(rig.folder), fps: 60 } });
  const wire = await daemon.connect();
  await wire.call("daemon/subscribe", { topics: ["video"], deviceId });
  const frames = () => wire.notifications.filter(({ method }) => method === "video").map(({ params }) => params);
  await expect.poll(() => frames().length).toBeGreaterThanOrEqual(FRAMES);
  expect(await tool("tapAt", { x: 9, y: 800 })).toMatchObject({ success: true });
  wire.close();

  const first = frames().slice(0, FRAMES);
  const bytes = first.map(({ data }) => Buffer.from(data, "base64"));
  expect(first.flatMap(({ key }, index) => (key ? index : []))).toEqual([0, 6]);
  expect([bytes[0][4] & 0x1f, bytes[6][4] & 0x1f], "a key frame starts with its SPS").toEqual([7, 7]);
  writeFileSync(join(rig.folder, "seen.h264"), Buffer.concat(bytes));
  expect(probe(join(rig.folder, "seen.h264"))).toEqual({ codec: "h264", frames: FRAMES });
  await expect.poll(async () => (await rig.state(deviceId)).encoders).toBe(0);
  await expect.poll(async () => (await rig.companions()).length).toBe(1);
}

it("ends a stream that gives no frame, says why, and stops the encoder", async ({ newMac }) => {
  const { rig, daemon, deviceId } = await newMac();
  const wire = await daemon.connect();
  await wire.call("daemon/subscribe", { topics: ["video"], deviceId });
  const { params } = await wire.until(({ method }) => method === "ended");
  expect(params.code).toBe("action_failed");
  expect(JSON.stringify(params)).toMatch(/no frame.*H\.264 encoder/);
  await expect.poll(async () => (await rig.state(deviceId)).encoders).toBe(0);
});

describeWith(["ffmpeg", "ffprobe"], "video", () => {
  describeBothWays("of a simulator", {}, (mac) => {
    const record = (action: string, args = {}) => mac.tool("videoRecording", { action, ...args });

    it("streams whole frames, and stops the encoder when the last viewer leaves", () => watchesClip(mac));

    it("is scaled to the size that its viewer asks for", async () => {
      await mac.rig.set(mac.deviceId, { video: { path: makeClip(mac.rig.folder), fps: 60 } });
      const { height } = await mac.tool("screenshot");
      const wire = await mac.daemon.connect();
      await wire.call("daemon/subscribe", { topics: ["video"], deviceId: mac.deviceId, maxSide: 500 });
      await wire.until(({ method }) => method === "video");
      wire.close();
      expect((await mac.rig.state(mac.deviceId)).videoScale * height).toBeCloseTo(500);
      await expect.poll(async () => (await mac.rig.state(mac.deviceId)).encoders).toBe(0);
    });

    it("is kept when it is whole, though its recorder failed as it closed", async () => {
      await mac.rig.set(mac.deviceId, { untidyRecorder: true });
      await record("start");
      const stopped = await record("stop");
      await mac.rig.set(mac.deviceId, { untidyRecorder: false });
      expect(probe(stopped.recordings[0].filePath)).toEqual(PLAYABLE);
    });

    it("is finished when its lease is released, and can be recorded again", async () => {
      const path = join(mac.rig.folder, "released.mp4");
      await record("start", { sessionUuid: "filming", path });
      await mac.daemon.call("daemon/releaseSession", { sessionId: "filming" });
      await expect.poll(() => existsSync(path)).toBe(true);
      expect(probe(path)).toEqual(PLAYABLE);
      expect(await record("start")).toMatchObject({ success: true });
      expect(probe((await record("stop")).recordings[0].filePath)).toEqual(PLAYABLE);
    });

    it("is finished when the daemon stops", async () => {
      const path = join(mac.rig.folder, "stopped.mp4");
      await record("start", { path });
      await mac.daemon.restart();
      expect(probe(path)).toEqual(PLAYABLE);
      await mac.daemon.call("daemon/refreshDevices");
      await expect.poll(async () => (await mac.daemon.tool("listDevices")).devices[0].state).toBe("booted");
    });

    it("is not reported as saved when the simulator shut down under it", async () => {
      const path = join(mac.rig.folder, "empty.mp4");
      await record("start", { path });
      await mac.rig.shutDown(mac.deviceId);
      expect(await record("stop")).toMatchObject({ success: false, error: expect.stringContaining("playable") });
      expect(existsSync(path)).toBe(false);
    });
  });

  it("streams from companion 1.1.8, which sends a key frame in one message", async ({ newMac }) =>
    watchesClip(await newMac({ companion: "1.1.8" })));

  it("interrupts a recorder that never started, and one that a killed daemon left", async ({ newMac }) => {
    const { rig, daemon, deviceId, tool } = await newMac();
    const recording = async () => (await rig.state(deviceId)).recording;
    await rig.set(deviceId, { holdRecorder: true });
    const starting = tool("videoRecording", { action: "start", sessionUuid: "early" }).catch((error) => error);
    await expect.poll(recording).toBe(true);
    await daemon.call("daemon/releaseSession", { sessionId: "early" });
    expect(await starting).toBeInstanceOf(Error);
    await expect.poll(recording).toBe(false);

    await rig.set(deviceId, { holdRecorder: false });
    await tool("videoRecording", { action: "start" });
    const draft = (await rig.calls("simctl io")).at(-1).args.at(-1);
    await daemon.kill("SIGKILL");
    expect([await recording(), readFileSync(draft).includes("moov")]).toEqual([true, false]);
    await daemon.start();
    await expect.poll(recording).toBe(false);
    expect(probe(draft)).toEqual(PLAYABLE);
  });
});
