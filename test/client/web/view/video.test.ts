import { execFileSync } from "node:child_process";
import { join } from "node:path";
import { afterAll, afterEach, beforeAll, expect, it, onTestFinished } from "vitest";
import { launchBrowser, openPage } from "../../../rig/browser.js";
import { describeWith } from "../../../rig/needs.js";
import { ANDROID_WITHOUT_SERVER, IOS, NAMED_RUNNER } from "../../../rig/targets.js";
import { startView } from "../../../rig/view.js";
import { at, openSocket, send } from "./rig.js";

const RED = "color=red:s=108x240";
/** About 100 KB a frame, which fills a socket in a moment. */
const NOISE = "color=gray:s=320x320,noise=alls=100:allf=t";

/** Raw H.264 whose only key frame is the first. */
function makeClip(folder: string, name: string, source: string, frames: number) {
  const path = join(folder, `${name}.h264`);
  const coding = "-pix_fmt yuv420p -c:v libx264 -preset ultrafast -qp 10 -bf 0 -g 9999 -sc_threshold 0".split(" ");
  execFileSync("ffmpeg", ["-v", "error", "-y", "-f", "lavfi", "-i", source, "-frames:v", `${frames}`, ...coding, path]);
  return path;
}

/** The colour at a place on the canvas, given as shares of its width and height. */
const colourAt = (page, x = 0.5, y = 0.8) =>
  page.locator("canvas").evaluate(
    (canvas, [across, down]) => {
      const [red, green, blue] = canvas
        .getContext("2d")
        .getImageData(canvas.width * across, canvas.height * down, 1, 1).data;
      return green > 200 ? "white" : red > 200 ? "red" : blue > 200 ? "blue" : "other";
    },
    [x, y],
  );
const showing = (page, source: string) => page.locator(`[data-source="${source}"]`).waitFor();

describeWith(["chromium", "ffmpeg", "adb"], "Android's video", () => {
  let browser;
  let on;
  let view;
  beforeAll(async () => {
    [browser, on] = await Promise.all([launchBrowser(), ANDROID_WITHOUT_SERVER.start()]);
    view = await startView(on.daemon);
  });
  const trace = () => on.rig.trace(on.deviceId);
  const runs = async () => (await trace()).commands.filter((words) => words.includes("h264")).length;
  const sent = async () => (await trace()).frameTimes.length;
  const subscriptions = async () => (await on.daemon.call("daemon/metrics")).subscriptions;
  async function play(source: string, length: number, video: object) {
    await expect.poll(subscriptions).toBe(0);
    await expect.poll(async () => (await trace()).running).toEqual([]);
    const path = makeClip(on.daemon.folder, "clip", source, length);
    await on.rig.fault(on.deviceId, { video: { path, ...video } });
    await on.rig.forget(on.deviceId);
  }
  afterEach(() => on.rig.fault(on.deviceId, { commands: [] }));
  afterAll(async () => {
    await browser?.close();
    await view?.stop();
    await on?.stop();
  });

  async function visit(prepare?: () => void) {
    const { page, problems, close } = await openPage(browser);
    onTestFinished(() => close().then(() => expect(problems).toEqual([])));
    if (prepare) await page.addInitScript(prepare);
    await page.goto(view.deviceLink(on.deviceId));
    return page;
  }

  async function watch() {
    const wire = await on.daemon.connect();
    onTestFinished(() => wire.close());
    await wire.call("daemon/subscribe", { topics: ["video"], deviceId: on.deviceId });
    const frames = () => wire.notifications.filter(({ method }) => method === "video").map(({ params }) => params);
    return { wire, frames };
  }

  it("is decoded for all viewers from one stream, which ends with the last, and screenshots stop", async () => {
    await play(RED, 30, { fps: 10 });
    const pages = [await visit(), await visit()];
    for (const page of pages) await expect.poll(() => colourAt(page)).toBe("red");
    // The pool's events, and each page's video.
    await expect.poll(subscriptions).toBe(3);
    expect(await runs()).toBe(1);
    for (const page of pages) await page.close();
    await expect.poll(async () => (await trace()).running).toEqual([]);
  });

  it("gives a late viewer the picture of a screen at rest, and screenshots once no frame follows a tap", async () => {
    await play(RED, 5, { fps: 30, frames: 5 });
    const early = await watch();
    await expect.poll(early.frames).toHaveLength(5);
    // Without screenshots, so that what it shows can only be the video.
    await on.rig.fault(on.deviceId, { commands: [{ match: "screencap", exitCode: 1 }] });
    const page = await visit();
    await expect.poll(() => colourAt(page)).toBe("red");
    expect(await runs()).toBe(1);
    await on.rig.fault(on.deviceId, { commands: [] });
    await on.daemon.tool("tapAt", { deviceId: on.deviceId, x: 5, y: 1500 });
    await showing(page, "screenshots");
    expect(await colourAt(page)).toBe("white");
  });

  it.each([
    ["no frame comes", { frames: 0 }, undefined],
    ["the browser has no decoder", {}, () => Reflect.deleteProperty(window, "VideoDecoder")],
    [
      "the decoder does not know H.264",
      {},
      () => {
        const { configure } = VideoDecoder.prototype;
        VideoDecoder.prototype.configure = function () {
          configure.call(this, { codec: "unheard-of" });
        };
      },
    ],
  ])("falls back to screenshots when %s", async (_when, video, prepare) => {
    await play(RED, 30, video);
    const page = await visit(prepare);
    await showing(page, "screenshots");
    expect(await colourAt(page)).toBe("white");
  });

  it("falls back to screenshots when the browser stays behind, and returns to video once it keeps up", async () => {
    await play(RED, 30, { fps: 10 });
    const page = await visit();
    await expect.poll(() => colourAt(page)).toBe("red");
    // To the page, each frame then takes five times as long as the device gave it.
    await page.evaluate(() => {
      const now = performance.now.bind(performance);
      const start = now();
      performance.now = () => start + (now() - start) * 5;
      const later = window.setTimeout;
      window.setTimeout = (work, ms) => {
        if (ms !== 30_000) return later(work, ms);
        window.halfAMinuteLater = () => {
          const gained = performance.now() - now();
          performance.now = () => now() + gained;
          work();
        };
      };
    });
    await showing(page, "screenshots");
    expect(await colourAt(page)).toBe("white");

    await page.evaluate(() => window.halfAMinuteLater());
    await showing(page, "video");
    await expect.poll(() => colourAt(page)).toBe("red");
  });

  it("is as large as its largest viewer needs, and shrinks when that one has left", async () => {
    await play(RED, 30, { fps: 10 });
    const sizes = async () =>
      (await trace()).commands
        .filter((words) => words.includes("h264"))
        .map((words) => /--size,(\w+)/.exec(`${words}`)?.[1] ?? "whole");
    const watch = async (maxSide?: number) => {
      const wire = await on.daemon.connect();
      onTestFinished(() => wire.close());
      await wire.call("daemon/subscribe", { topics: ["video"], deviceId: on.deviceId, maxSide });
      expect((await wire.until(({ method }) => method === "video")).params.key).toBe(true);
      return wire;
    };
    await watch(800);
    await watch(400);
    expect(await sizes()).toEqual(["360x800"]);
    const whole = await watch();
    expect(await sizes()).toEqual(["360x800", "whole"]);
    whole.close();
    await expect.poll(sizes, { timeout: 30_000 }).toEqual(["360x800", "whole", "360x800"]);
  });

  it("starts anew for a viewer that comes long after the last key frame", async () => {
    await play(RED, 620, { fps: 200, frames: 620 });
    const early = await watch();
    await expect.poll(() => early.frames().length).toBeGreaterThan(610);
    const late = await watch();
    await expect.poll(() => late.frames()[0]?.key).toBe(true);
    expect(await runs()).toBe(2);
  });

  it("drops frames for a page that is behind, and for no other viewer, and then gives it a key frame", async () => {
    await play(NOISE, 100, { fps: 30, frames: 100 });
    await send(view.link);
    // The page starts the stream, so that it falls too far behind to catch up, however late the other viewer joins.
    const { socket, messages } = await openSocket(at(view.link, "video", { deviceId: on.deviceId }));
    onTestFinished(() => socket.terminate());
    await expect.poll(() => messages).toHaveLength(16);
    const quick = await watch();
    await expect.poll(() => quick.frames().length).toBeGreaterThanOrEqual(100);
    expect(messages).toHaveLength(16);
    expect(await on.daemon.tool("tapAt", { deviceId: on.deviceId, x: 5, y: 1500 })).toMatchObject({ success: true });

    socket.on("message", () => socket.send(""));
    for (const _ of messages) socket.send("");
    const keys = () => messages.map((message) => JSON.parse(message.subarray(0, message.indexOf("\n"))).key);
    await expect.poll(() => keys().indexOf(true, 1)).toBeGreaterThan(0);
    expect(keys().indexOf(true, 1)).toBeLessThan(100);
    expect(await sent()).toBeGreaterThan(100);
  });
});

describeWith(["chromium", "ffmpeg"], "a simulator's page", () => {
  let browser;
  let on;
  let view;
  let page;
  beforeAll(async () => {
    [browser, on] = await Promise.all([launchBrowser(), IOS.start()]);
    const halves = "color=red:s=402x874,drawbox=y=437:h=437:color=blue:t=fill";
    await on.rig.set(on.deviceId, { video: { path: makeClip(on.daemon.folder, "halves", halves, 10), fps: 5 } });
    view = await startView(on.daemon);
    ({ page } = await openPage(browser));
    await page.goto(view.deviceLink(on.deviceId));
  });
  afterAll(async () => {
    await browser?.close();
    await view?.stop();
    await on?.stop();
  });

  it("turns the companion's video, which stays in portrait, with the device", async () => {
    await showing(page, "video");
    await expect
      .poll(async () => [await colourAt(page, 0.5, 0.1), await colourAt(page, 0.5, 0.9)])
      .toEqual(["red", "blue"]);
    await page.getByRole("button", { name: "Rotate" }).click();
    await expect
      .poll(async () => [await colourAt(page, 0.1, 0.5), await colourAt(page, 0.9, 0.5)])
      .toEqual(["red", "blue"]);
    expect(await page.locator("canvas").evaluate(({ width, height }) => width > height)).toBe(true);
  });

  it("installs a dropped .app, which is a folder", async () => {
    const { x, y, width, height } = await page.locator("canvas").boundingBox();
    const data = { items: [], files: [on.rig.makeApp("com.example.dropped")], dragOperationsMask: 1 };
    const devtools = await page.context().newCDPSession(page);
    for (const type of ["dragEnter", "dragOver", "drop"]) {
      await devtools.send("Input.dispatchDragEvent", { type, x: x + width / 2, y: y + height / 2, data });
    }
    await expect.poll(() => page.locator(".toasts").innerText()).toContain("Installed com.example.dropped");
  });
});

describeWith(["chromium", "ffmpeg"], "a WebDriverAgent's page", () => {
  it("shows its MJPEG upright, passes a click on, and falls back to screenshots", async () => {
    const [browser, on] = await Promise.all([launchBrowser(), NAMED_RUNNER.start()]);
    const view = await startView(on.daemon);
    onTestFinished(() => browser.close().then(view.stop).then(on.stop));
    const { wda, player } = on.rig;
    await on.daemon.tool("launchApp", { deviceId: on.deviceId, appId: "dev.handset.sample" });
    const { page, problems } = await openPage(browser);
    await page.goto(view.deviceLink(on.deviceId));
    await showing(page, "video");

    await page.getByRole("button", { name: "Rotate" }).click();
    await expect.poll(() => player.rotation % 2).toBe(1);
    const halves = "color=red:s=874x402,drawbox=x=437:color=blue:t=fill";
    const asPng = ["-frames:v", "1", "-c:v", "png", "-f", "image2pipe", "-"];
    wda.mjpeg.script = [execFileSync("ffmpeg", ["-v", "error", "-f", "lavfi", "-i", halves, ...asPng])];
    await expect
      .poll(async () => [await colourAt(page, 0.1, 0.5), await colourAt(page, 0.9, 0.5)])
      .toEqual(["red", "blue"]);

    const canvas = await page.locator("canvas").boundingBox();
    await page.mouse.click(canvas.x + 0.75 * canvas.width, canvas.y + 0.5 * canvas.height);
    const touch = () => wda.requests.findLast(({ route }) => route === "POST /actions")?.body.actions[0].actions[0];
    await expect.poll(touch).toMatchObject({ x: expect.closeTo(0.75 * 874, -1), y: expect.closeTo(201, -1) });

    wda.mjpeg.disconnect();
    await showing(page, "screenshots");
    expect(problems).toEqual([]);
  });
});
