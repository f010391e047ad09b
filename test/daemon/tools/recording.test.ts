import { existsSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, it } from "vitest";
import { ANDROID, describeTargets, IOS } from "../../rig/targets.js";
import { cli, failure, handset, heard, lease, must } from "./rig.js";

/** A movie that was cut off has no index, or ends within a box. */
function expectWholeMovie(path: string) {
  const bytes = readFileSync(path);
  const boxes = [];
  let at = 0;
  while (at < bytes.length) {
    boxes.push(bytes.toString("latin1", at + 4, at + 8));
    const size = bytes.readUInt32BE(at);
    at += size === 1 ? Number(bytes.readBigUInt64BE(at + 8)) : size || bytes.length - at;
  }
  expect([at, boxes]).toEqual([bytes.length, expect.arrayContaining(["ftyp", "moov", "mdat"])]);
}

describeTargets(
  "a video",
  (on) => {
    const record = async (action, args = {}) => (await must(on, "videoRecording", { action, ...args })).recordings[0];
    const listed = async ({ recordingId }) => (await on.daemon.tool("listRecordings", { recordingId })).recordings[0];
    const newFolder = () => mkdtempSync(join(on.daemon.folder, "videos-"));

    it("is an artifact that appears once it is whole", async () => {
      expect((await failure(on.tool("videoRecording", { action: "stop" }))).error).toMatch(/no video to stop/);
      const started = await record("start", { outputName: "check out" });
      expect(started.outputPath).toMatch(/home\/artifacts\/.*check_out\.mp4$/);
      expect(existsSync(started.outputPath)).toBe(false);
      expect((await failure(on.tool("videoRecording", { action: "start" }))).error).toMatch(/already recording/);
      expect(await record("status")).toMatchObject({ state: "recording", recordingId: started.recordingId });
      const stopped = await record("stop", { recordingId: started.recordingId });
      expect(stopped).toMatchObject({ state: "finished", sizeBytes: readFileSync(started.outputPath).length });
      expectWholeMovie(stopped.filePath);
      expect(await record("stop")).toEqual(stopped);
    });

    it("is recorded by the CLI until Ctrl-C, or for a time", async () => {
      const cwd = newFolder();
      const recorder = cli(on, ["record", "-o", "demo.mp4"], { cwd });
      await expect.poll(heard(recorder.stderr)).toContain("Ctrl-C stops it");
      recorder.kill("SIGINT");
      expect(await recorder).toMatchObject({ exitCode: 0, stdout: join(cwd, "demo.mp4") });
      expect(readdirSync(cwd)).toEqual(["demo.mp4"]);
      expectWholeMovie(join(cwd, "demo.mp4"));
      expectWholeMovie(await handset(on, "record", "--duration", "200ms"));
    });

    it("replaces no file, not even one that appears meanwhile", async () => {
      const path = join(newFolder(), "demo.mp4");
      await record("start", { path });
      writeFileSync(path, "mine");
      expectWholeMovie((await record("stop")).filePath);
      expect((await failure(on.tool("videoRecording", { action: "start", path }))).error).toMatch(/already exists/);
      expect(readFileSync(path, "utf8")).toBe("mine");
    });

    it("is finished by a release, and found afterwards", async () => {
      const release = await lease(on, "filming");
      const started = await record("start", { sessionUuid: "filming" });
      await release();
      await lease(on, "next");
      expect(await record("status", { sessionUuid: "next" })).toBeUndefined();
      expect(await listed(started)).toMatchObject({ state: "finished", sessionId: "filming" });
      expectWholeMovie(started.filePath);
    });

    it("is finished by a shutdown, and found after the restart", async () => {
      const started = await record("start");
      await on.daemon.restart();
      expect(await listed(started)).toMatchObject({ state: "finished", filePath: started.filePath });
      expectWholeMovie(started.filePath);
    });
  },
  { targets: [ANDROID, { ...IOS, programs: ["ffmpeg"] }] },
);

describeTargets(
  "a video of a device that is lost",
  (on) => {
    it("fails, and keeps what was recorded", async () => {
      const [{ recordingId, filePath }] = (await must(on, "videoRecording", { action: "start" })).recordings;
      await expect.poll(async () => (await on.rig.trace(on.deviceId)).frameTimes.length).toBeGreaterThan(5);
      await on.rig.remove(on.deviceId);
      await expect
        .poll(async () => (await on.daemon.tool("listRecordings", { recordingId })).recordings[0])
        .toMatchObject({ state: "failed", error: expect.stringContaining(filePath) });
      expectWholeMovie(filePath);
    });
  },
  { targets: [ANDROID] },
);
