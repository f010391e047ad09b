import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { PassThrough } from "node:stream";
import sharp from "sharp";
import { afterEach, describe, expect, it, onTestFinished } from "vitest";
import { MjpegCutter } from "../../../../../daemon/drivers/ios/wda/video/cutter.js";
import { readMjpeg } from "../../../../../daemon/drivers/ios/wda/video/stream.js";
import { systemClock } from "../../../../../daemon/runtime/clock.js";
import { ffmpeg } from "../../../../bench/flicker/clips.js";
import { ownDaemon } from "../../../../rig/daemon.js";
import { describeTargets, IOS_WITHOUT_COMPANION, IPHONE, NAMED_RUNNER } from "../../../../rig/targets.js";
import { startNamedRunner } from "../../../../rig/wda/index.js";
import { failure, must } from "../../../tools/rig.js";

/** Its sides are odd, as those of many phones are. */
const plain = (background: string, width = 117, height = 253) =>
  sharp({ create: { width, height, channels: 3, background } })
    .png()
    .toBuffer();

const probe = (path: string) =>
  JSON.parse(String(execFileSync("ffprobe", ["-v", "error", "-show_streams", "-of", "json", path]))).streams[0];

async function watch({ daemon, deviceId }, params: object = { jpeg: true }) {
  const wire = await daemon.connect();
  onTestFinished(() => wire.close());
  await wire.call("daemon/subscribe", { topics: ["picture"], deviceId, ...params });
  return { wire, pictures: () => wire.notifications.map(({ params }) => params) };
}

describe("WebDriverAgent's MJPEG", () => {
  const greeting = "HTTP/1.0 200 OK\r\nContent-Type: multipart/x-mixed-replace; boundary=--BoundaryString\r\n\r\n";
  const part = (jpeg: string, length = jpeg.length) =>
    `--BoundaryString\r\nContent-Length: ${length}\r\n\r\n${jpeg}\r\n\r\n`;
  const bytesOf = (text: string) => Buffer.from(text, "latin1");

  it("is cut by length, wherever its bytes are split", () => {
    const jpegs = ["\xff\xd8\xff one\r\n\r\n--BoundaryString", "\xff\xd8\xff two"];
    const stream = bytesOf(greeting + jpegs.map((jpeg) => part(jpeg)).join(""));
    for (let step = 1; step <= stream.length; step++) {
      const cutter = new MjpegCutter("It");
      const cut = [];
      for (let at = 0; at < stream.length; at += step) cut.push(...cutter.push(stream.subarray(at, at + step)));
      expect(cut).toEqual(jpegs.map(bytesOf));
    }
  });

  it("gives a slow reader the pictures that came before it stopped", async () => {
    const [socket, stop] = [new PassThrough(), new AbortController()];
    const jpegs = ["\xff\xd8\xff one", "\xff\xd8\xff two"];
    socket.write(bytesOf(greeting + jpegs.map((jpeg) => part(jpeg)).join("")));
    const client = { runner: { label: "It" }, connectMjpeg: async () => Object.assign(socket, { write() {} }) };
    const pictures = readMjpeg(client, 60, { signal: stop.signal, clock: systemClock });
    await pictures.next();
    stop.abort(new Error("Stopped"));
    expect((await pictures.next()).value.jpeg).toEqual(bytesOf(jpegs[1]));
    await expect(pictures.next()).rejects.toThrow("Stopped");
  });

  it.each([
    ["another server", "HTTP/1.1 404 Not Found\r\n\r\n"],
    ["a head without end", "x".repeat(5000)],
    ["a huge picture", greeting + part("", 2 ** 40)],
    ["another kind of picture", greeting + part("<svg/>")],
  ])("is not taken from %s", (_what, stream) => {
    expect(() => new MjpegCutter("It").push(bytesOf(stream))).toThrow(/does not send MJPEG/);
  });
});

describeTargets(
  "the live screen",
  (on) => {
    it("comes as JPEGs when it changes, on one connection that ends with its last viewer", async () => {
      const { mjpeg } = on.rig.wda;
      const viewers = [await watch(on), await watch(on)];
      const upright = { format: "jpeg", turns: 0, screenSize: { width: 402, height: 874 } };
      for (const { pictures } of viewers) await expect.poll(pictures).toMatchObject([upright]);
      expect(mjpeg.clients.size).toBe(1);
      await must(on, "launchApp", { appId: "dev.handset.sample" });
      await must(on, "rotate", { orientation: "landscape" });
      await expect.poll(() => viewers[0].pictures().at(-1).screenSize).toEqual({ width: 874, height: 402 });
      for (const { wire } of viewers) wire.close();
      await expect.poll(() => mjpeg.clients.size).toBe(0);
    });

    it("stays PNG for a subscriber that did not ask", async () => {
      const { pictures } = await watch(on, {});
      await expect.poll(() => pictures()[0]?.data).toMatch(/^iVBOR/);
      expect(on.rig.wda.mjpeg.clients.size).toBe(0);
    });

    it("goes on by screenshots when the stream breaks", async () => {
      const { pictures } = await watch(on);
      await expect.poll(() => pictures()[0]?.format).toBe("jpeg");
      on.rig.wda.mjpeg.disconnect();
      await expect.poll(() => pictures().at(-1).data).toMatch(/^iVBOR/);
    });
  },
  { targets: [NAMED_RUNNER] },
);

it("needs no ffmpeg to watch, and names it to record", async () => {
  const runner = await startNamedRunner();
  onTestFinished(() => runner.stop());
  const programs = { ...runner.config.programs, ffmpeg: "/nonexistent/ffmpeg" };
  const daemon = await ownDaemon({ config: { ...runner.config, programs } });
  const { deviceId } = runner;
  const refusal = await failure(daemon.tool("videoRecording", { deviceId, action: "start" }));
  expect(refusal).toEqual({ code: "missing_program", error: expect.stringContaining("needs ffmpeg") });
  const { pictures } = await watch({ daemon, deviceId });
  await expect.poll(() => pictures()[0]?.format).toBe("jpeg");
});

describeTargets(
  "a recording",
  (on) => {
    const record = async (action, args = {}) => (await must(on, "videoRecording", { action, ...args })).recordings[0];
    /** The colour in the middle of each frame, and at its corner. */
    function coloursIn(path: string) {
      const scaled = [
        "-vf",
        "scale=5:5:flags=neighbor",
        "-fps_mode",
        "passthrough",
        "-pix_fmt",
        "rgb24",
        "-f",
        "rawvideo",
      ];
      const bytes = execFileSync("ffmpeg", ["-v", "error", "-xerror", "-i", path, ...scaled, "-"]);
      const nameAt = (at: number) => (bytes[at] > 200 ? "red" : bytes[at + 2] > 200 ? "blue" : "black");
      return Array.from(
        { length: bytes.length / 75 },
        (_, frame) => `${nameAt(75 * frame + 36)} in ${nameAt(75 * frame)}`,
      );
    }
    /** Resolves once the daemon has been sent the picture, and then the same again. */
    async function show(picture: Buffer) {
      on.rig.wda.mjpeg.script = Array(12).fill(picture);
      await expect.poll(() => on.rig.wda.mjpeg.script.length).toBe(1);
    }
    afterEach(() => on.rig.player.rotate(0));

    it("is H.264 that lasts as long as it ran, and keeps a turned screen upright", async () => {
      await must(on, "launchApp", { appId: "dev.handset.sample" });
      on.rig.wda.mjpeg.script = [await plain("red")];
      await record("start", { path: join(on.daemon.folder, "a: 100%d.mp4") });
      expect(on.rig.wda.settings.mjpegServerFramerate).toBe(60);
      const wide = await plain("blue", 253, 117);
      on.rig.player.rotate(1);
      await show(wide);
      const { filePath, durationMs } = await record("stop");
      const { duration, ...stream } = probe(filePath);
      expect(stream).toMatchObject({ codec_name: "h264", pix_fmt: "yuv420p", width: 118, height: 254 });
      expect(duration * 1000).toBeGreaterThan(0.9 * durationMs);
      expect([...new Set(coloursIn(filePath))]).toEqual(["red in red", "blue in black"]);
      await expect.poll(() => on.rig.wda.mjpeg.clients.size).toBe(0);
    });

    it("keeps what it has when the stream breaks, and says so", async () => {
      on.rig.wda.mjpeg.script = [await plain("red")];
      const { filePath } = await record("start");
      const { pictures } = await watch(on);
      await expect.poll(() => pictures()[0]?.format).toBe("jpeg");
      on.rig.wda.mjpeg.disconnect();
      await expect.poll(() => pictures().at(-1).format).toBeUndefined();
      const { error } = await failure(on.tool("videoRecording", { action: "stop" }));
      expect(error).toContain(`ended early, and ${filePath} holds`);
      expect(coloursIn(filePath)[0]).toBe("red in red");
    });

    it("comes from a double whose stream ffmpeg reads too", async () => {
      on.rig.wda.mjpeg.script = [await plain("blue")];
      const url = `http://127.0.0.1:${on.rig.config.ios.webDriverAgents[0].mjpegPort}`;
      const path = join(on.daemon.folder, "direct.png");
      await ffmpeg("-probesize", "32", "-f", "mjpeg", "-i", url, "-frames:v", "1", path);
      expect(coloursIn(path)).toEqual(["blue in blue"]);
    });

    it("shows a flicker", async () => {
      const [red, blue] = [await plain("red"), await plain("blue")];
      async function flickers() {
        await expect.poll(() => on.rig.wda.mjpeg.clients.size).toBe(0);
        on.rig.wda.mjpeg.script = [...Array(5).fill(red), blue, blue, blue, red];
        return (await must(on, "detectFlicker", { seconds: 1.5, minMs: 1, maxMs: 1000 })).flickers;
      }
      // Pictures are timed by their arrival, so a stall of this machine spoils a recording.
      await expect.poll(flickers, { timeout: 90_000 }).toMatchObject([{ frames: 1 }]);
    });
  },
  { targets: [{ ...NAMED_RUNNER, programs: ["ffmpeg"] }] },
);

describeTargets(
  "a runner that handset starts",
  (on) => {
    it("gives the live screen, and a recording that plays", async () => {
      const { pictures } = await watch(on);
      await expect.poll(() => pictures().at(-1)?.format, { timeout: 30_000 }).toBe("jpeg");
      await must(on, "videoRecording", { action: "start" });
      const [{ filePath }] = (await must(on, "videoRecording", { action: "stop" })).recordings;
      expect(probe(filePath).codec_name).toBe("h264");
    });
  },
  { targets: [IPHONE, IOS_WITHOUT_COMPANION].map((target) => ({ ...target, programs: ["ffmpeg"] })) },
);
