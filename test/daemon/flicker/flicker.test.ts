import { existsSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import sharp from "sharp";
import { afterAll, beforeAll, expect, it, vi } from "vitest";
import { ffmpeg, makeClip } from "../../bench/flicker/clips.js";
import { ownDaemon, startDaemon } from "../../rig/daemon.js";
import { describeWith } from "../../rig/needs.js";
import { ANDROID, describeTargets } from "../../rig/targets.js";
import { cli, failure, lease, must } from "../tools/rig.js";

const bars = (rate = 60, seconds = 1) => `smptebars=s=180x320:r=${rate}:d=${seconds}`;
const white = (when: string, box = "0:0:iw:ih") => `drawbox=${box}:white:t=fill:enable='${when}'`;
const encode = (graph: string, path: string, ...options: string[]) =>
  ffmpeg("-f", "lavfi", "-i", graph, "-fps_mode", "vfr", "-preset", "ultrafast", ...options, path);
const isWhite = async (path: string) => (await sharp(path).stats()).channels.every(({ min }) => min > 230);

describeWith(["ffmpeg"], "flicker in a video", () => {
  let daemon;
  let clips = 0;
  beforeAll(async () => {
    daemon = await startDaemon();
  });
  afterAll(() => daemon?.stop());
  async function clip(graph: string, name = `${++clips}.mp4`) {
    await encode(graph, `file:${join(daemon.folder, name)}`);
    return join(daemon.folder, name);
  }
  const search = (path: string, args = {}) => must(daemon, "detectFlickerInVideo", { path, ...args });
  const timesIn = async (graph: string, args = {}) =>
    (await search(await clip(graph), args)).flickers.map(({ startMs, durationMs }) => [startMs, durationMs]);

  it.each(["an icon that vanishes", "a change of colour alone", "a blank in a scroll"])("finds %s", async (kind) => {
    const path = join(daemon.folder, "app.mp4");
    const [{ startMs, durationMs }] = await makeClip(kind, 1, path);
    expect((await search(path)).flickers).toMatchObject([
      { startMs: expect.closeTo(startMs, 0), durationMs: expect.closeTo(durationMs, 0) },
    ]);
  });

  it.each(["a scroll of like rows", "a bounce", "a transition", "a blinking cursor"])("is not %s", async (kind) => {
    const path = join(daemon.folder, "app.mp4");
    await makeClip(kind, 2, path);
    expect((await search(path)).flickers).toEqual([]);
  });

  it("lasts from 16 to 200 ms, or as long as is asked", async () => {
    const graph = `${bars(120, 2)},${white("eq(n,24)+between(n,48,49)+between(n,96,119)+between(n,168,192)")}`;
    const path = await clip(graph);
    const lengths = async (args) => (await search(path, args)).flickers.map(({ durationMs }) => durationMs);
    expect(await lengths({})).toEqual([16.7, 200]);
    expect(await lengths({ minMs: 8, maxMs: 250 })).toEqual([8.3, 16.7, 200, 208.3]);
  });

  it("goes by time stamps, not by the count of frames", async () => {
    const five = `${bars(1, 5)},${white("mod(n,2)")},settb=1/1000`;
    const path = join(daemon.folder, "uneven.mkv");
    await encode(`${five},setpts='if(eq(N,2),3040,N*3000)'`, path, "-enc_time_base", "1:1000");
    expect((await search(path)).flickers).toMatchObject([{ startMs: 3000, endMs: 3040, frames: 1 }]);
  });

  it("is found in a picture that never rests, and right after a cut", async () => {
    expect(await timesIn(`testsrc2=s=180x320:r=60:d=1,${white("between(n,30,32)")}`)).toEqual([[500, 50]]);
    const cut = `${bars()},negate=enable='gte(n,27)',${white("between(n,30,32)")}`;
    expect(await timesIn(cut)).toEqual([[500, 50]]);
  });

  it("is not another screen that comes after a blank", async () => {
    expect(await timesIn(`${bars()},vflip=enable='gte(n,30)',${white("between(n,30,32)")}`)).toEqual([]);
  });

  it("counts every beat of a strobe, and bounds the list and the pictures", async () => {
    const { count, flickers } = await search(await clip(`${bars(60, 4)},${white("mod(n,2)")}`));
    expect([count, flickers.length, flickers.filter(({ pictures }) => pictures).length]).toEqual([119, 100, 10]);
  });

  it("is reported by the CLI, with its place and pictures, whatever the file is called", async () => {
    const name = "-a 100%d: 'b'.mp4";
    await clip(`${bars()},${white("between(n,12,14)")},${white("eq(n,42)", "20:40:60:80")}`, name);
    const { exitCode, stdout } = await daemon.cli(["flicker", "-o", "50%d", "--", name]);
    expect(exitCode).toBe(1);
    expect(stdout).toMatch(
      /^2 flickers in 60 frames.*\n.*\n0\.200s +50ms +180×320 at 0,0 .*\n0\.700s +17ms +6\d×8\d at (19|20),(39|40) /,
    );
    const pictures = ["before", "during", "after"].map((moment) => join(daemon.folder, `50%d/1-${moment}.png`));
    expect(await Promise.all(pictures.map(isWhite))).toEqual([false, true, false]);
    expect(readdirSync(join(daemon.folder, "50%d"))).toHaveLength(6);
    expect(JSON.parse((await daemon.cli(["flicker", "--json", "--", name])).stdout)).not.toHaveProperty("attachments");
    expect((await daemon.cli(["flicker", "-o", "50%d", "--", name])).stderr).toMatch(/already exists/);
  });

  it("passes a steady video, writes nothing for it, and says what its rate hides", async () => {
    const { exitCode, stdout, stderr } = await daemon.cli(["flicker", await clip(bars(10, 2)), "-o", "none"]);
    expect([exitCode, stdout]).toEqual([0, "No flicker in 20 frames (1.9s)"]);
    expect(stderr).toMatch(/100 ms or more apart/);
    expect(existsSync(join(daemon.folder, "none"))).toBe(false);
  });

  it("warns of a video that was cut off", async () => {
    const path = await clip("testsrc2=s=180x320:r=60:d=1", "cut.mkv");
    writeFileSync(path, readFileSync(path).subarray(0, -20_000));
    expect((await search(path)).warnings).toEqual([expect.stringMatching(/damaged/)]);
  });

  it("refuses what is not a video", async () => {
    const file = (name: string, content: string) => {
      writeFileSync(join(daemon.folder, name), content);
      return join(daemon.folder, name);
    };
    const refusals = [
      [join(daemon.folder, "absent.mp4"), /does not exist/],
      [daemon.folder, /not a file/],
      [file("empty.mp4", ""), /cannot be read as a video/],
      [file("notes.txt", "Some notes\n".repeat(500)), /another kind of file/],
      [file("list.mp4", "ffconcat version 1.0\nfile 1.mp4\n"), /another kind of file/],
      [await clip("sine=d=0.1"), /no picture/],
    ] as const;
    for (const [path, error] of refusals) {
      const refusal = await failure(daemon.tool("detectFlickerInVideo", { path }));
      expect(refusal).toEqual({ code: "invalid_file", error: expect.stringMatching(error) });
    }
    expect((await daemon.cli(["flicker", "1.mp4", "--tap", "Save"])).stderr).toMatch(/only read/);
  });
});

it("names ffmpeg when it is missing, and a device that cannot record", async () => {
  const daemon = await ownDaemon({ virtual: 1, config: { programs: { ffmpeg: "/nonexistent/ffmpeg" } } });
  const { exitCode, stderr } = await daemon.cli(["flicker", "demo.mp4"]);
  expect([exitCode, stderr]).toEqual([7, expect.stringMatching(/needs ffmpeg.*programs\.ffmpeg/)]);
  expect(await failure(daemon.tool("detectFlicker", {}))).toMatchObject({ code: "unsupported" });
});

describeTargets(
  "flicker on a screen",
  (on) => {
    const lastRecording = async () => (await on.daemon.tool("listRecordings", { limit: 1 })).recordings[0];

    /** Frames are timed by their arrival, so a stall of this machine spoils a recording. */
    const onceRecorded = (check) => vi.waitFor(check, { timeout: 90_000 });

    beforeAll(async () => {
      const path = join(mkdtempSync(join(on.daemon.folder, "clip-")), "screen.h264");
      await encode(`${bars(10, 0.4)},${white("eq(n,2)")}`, path, "-pix_fmt", "yuv420p");
      await on.rig.fault(on.deviceId, { video: { path, fps: 10 } });
    });

    it("is found around an action, which goes into the lease's history", async () => {
      await lease(on, "looking");
      const args = { sessionUuid: "looking", action: "homeScreen", seconds: 1, minMs: 1, maxMs: 1000 };
      await onceRecorded(async () => {
        const { flickers, video, actionAtMs } = await must(on, "detectFlicker", args);
        const { during, after } = flickers[0].pictures;
        expect([await isWhite(during), await isWhite(after)]).toEqual([true, false]);
        expect([existsSync(video), actionAtMs > 0]).toEqual([true, true]);
      });
      const history = await on.daemon.tool("getHistory", { sessionUuid: "looking" });
      expect(JSON.stringify(history)).toContain('"tool":"homeScreen"');
    });

    it("fails with its action, and leaves no recording running", async () => {
      const { exitCode, stderr } = await cli(on, ["flicker", "--tap", "Nowhere", "--action-args", '{"timeout":0}']);
      expect([exitCode, stderr]).toEqual([1, expect.stringContaining("Nowhere")]);
      expect((await lastRecording()).state).toBe("finished");
    });

    it("fails a plan's step", async () => {
      const steps = [
        {
          tool: "detectFlicker",
          action: "pressButton",
          actionArgs: { button: "home" },
          seconds: 1,
          minMs: 1,
          maxMs: 1000,
        },
      ];
      const planContent = JSON.stringify({ name: "Look", steps });
      await onceRecorded(async () => {
        const { error } = await failure(on.tool("executePlan", { planContent }));
        expect(error).toMatch(/\d flickers? in .*during\.png/);
      });
    });

    it("stops recording when it is cancelled", async () => {
      const child = cli(on, ["flicker", "--duration", "2m"]);
      await expect.poll(async () => (await lastRecording()).state).toBe("recording");
      child.kill("SIGINT");
      await expect.poll(async () => (await lastRecording()).state).toBe("finished");
    });

    it("refuses a wrong action before it records", async () => {
      const earlier = await lastRecording();
      for (const args of [
        { action: "launchApp" },
        { action: "inputText", actionArgs: { text: "secret" } },
        { action: "homeScreen", actionArgs: { deviceId: "another" } },
        { actionArgs: { text: "Save" } },
        { minMs: 300 },
      ]) {
        expect(await failure(on.tool("detectFlicker", args))).toMatchObject({ code: "invalid_params" });
      }
      expect(await lastRecording()).toEqual(earlier);
    });
  },
  { targets: [{ ...ANDROID, programs: ["adb", "ffmpeg"] }] },
);
