import { existsSync, mkdirSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { pathToFileURL } from "node:url";
import { chromium } from "playwright-core";
import { afterAll, afterEach, beforeAll, describe, expect, it } from "vitest";
import { decodePng } from "../../../../host/images/convert.js";
import { findProgram } from "../../../../host/processes/programs.js";
import { startDaemon } from "../../../rig/daemon.js";
import { describeWith } from "../../../rig/needs.js";

const ODD_NAME = '../<img src=x onerror="document.title=1"> *a|b* [c](d) & é';
const SCENARIOS = `Settings|handset-sample://settings\n${ODD_NAME}|handset-sample://items/3\n`;

let daemon;
const inFolder = (...parts) => join(daemon.folder, ...parts);
const sessions = async () => (await daemon.call("daemon/listSessions")).sessions;

function screenshots(scenarios, ...args) {
  return daemon.cli(["screenshots", "-", "--wait", "1ms", ...args], { input: scenarios });
}

async function brightness(path) {
  const { data } = await decodePng(readFileSync(path));
  let green = 0;
  for (let at = 1; at < data.length; at += 4) green += data[at];
  return green / (data.length / 4);
}

beforeAll(async () => {
  daemon = await startDaemon({ virtual: 2 });
});
afterEach(async () => expect(await sessions()).toEqual([]));
afterAll(() => daemon?.stop());

describe("handset screenshots", () => {
  it("photographs each link on each device, light and dark, and leaves the devices light", async () => {
    const { stdout, stderr } = await screenshots(SCENARIOS, "--all", "--json", "--format", "markdown", "-o", "all");
    expect(stderr).toBe("");
    const { shots, gallery } = JSON.parse(stdout);
    expect(shots).toHaveLength(8);
    expect(new Set(shots.map(({ file }) => readFileSync(inFolder("all", file), "base64"))).size).toBe(8);
    for (const { file, appearance } of shots)
      expect((await brightness(inFolder("all", file))) > 128).toBe(appearance === "light");
    expect((await daemon.call("virtual/state", { deviceId: "virtual-2" })).appearance).toBe("light");
    const page = readFileSync(gallery, "utf8");
    expect(page).toContain('## ../\\<img src=x onerror="document.title=1"\\> \\*a\\|b\\* \\[c\\]\\(d\\) \\& é');
    for (const { file } of shots) expect(page).toContain(`](${encodeURI(file)})`);
  });

  it("works on a free device while it waits for a held one", async () => {
    await daemon.call("daemon/acquireSession", { sessionId: "other", deviceId: "virtual-1" });
    const running = screenshots(
      "A|handset-sample://items",
      "--on",
      "virtual-1",
      "--on",
      "virtual-2",
      "--appearance",
      "light",
      "-o",
      "turns",
    );
    const folders = () => (existsSync(inFolder("turns")) ? readdirSync(inFolder("turns")) : []);
    await expect.poll(folders).toHaveLength(1);
    await daemon.call("daemon/releaseSession", { sessionId: "other" });
    expect((await running).stdout).toContain("2 screenshots");
  });

  it("uses the caller's own lease, and leaves it held", async () => {
    await daemon.call("daemon/acquireSession", { sessionId: "mine", deviceId: "virtual-2" });
    const { stdout } = await screenshots(
      "A|handset-sample://items",
      "--session",
      "mine",
      "--appearance",
      "current",
      "--json",
    );
    expect(await daemon.call("daemon/releaseSession", { sessionId: "mine" })).toMatchObject({ alreadyReleased: false });
    expect(JSON.parse(stdout).shots).toMatchObject([
      { deviceId: "virtual-2", file: expect.stringMatching(/\/a\.png$/) },
    ]);
  });

  it("goes on past a link and a device that fail, shows them as failed, and keeps no old picture for them", async () => {
    const args = ["--on", "virtual-1", "--appearance", "light", "-o", "partly", "--json"];
    const [{ file }] = JSON.parse((await screenshots("Cart|handset-sample://items", ...args)).stdout).shots;
    const { exitCode } = await screenshots(
      "Cart|nobody://cart\nB|handset-sample://items",
      ...args,
      "--on",
      "no such phone",
    );
    expect(exitCode).toBe(1);
    expect(existsSync(inFolder("partly", file))).toBe(false);
    const page = readFileSync(inFolder("partly/index.html"), "utf8");
    expect(page).toContain("1 screenshot, 3 failed");
    expect(page).toContain("nobody://cart");
  });

  it("gives its devices back on Ctrl-C", async () => {
    const running = screenshots(SCENARIOS, "--all", "--wait", "10m", "-o", "stopped");
    await expect.poll(sessions).toHaveLength(2);
    running.kill("SIGINT");
    expect((await running).exitCode).toBe(130);
  });

  it("does not overwrite a page that is not a gallery", async () => {
    mkdirSync(inFolder("site"));
    writeFileSync(inFolder("site/index.html"), "mine");
    expect((await screenshots(SCENARIOS, "-o", "site")).stderr).toContain("is not a gallery");
    expect(readFileSync(inFolder("site/index.html"), "utf8")).toBe("mine");
  });
});

describeWith(["chromium"], "the HTML gallery", () => {
  it("shows every picture, and names as text", async () => {
    await screenshots(SCENARIOS, "--app", "dev.handset.sample", "-o", "page");
    const browser = await chromium.launch({ executablePath: findProgram("chromium", process.env) });
    try {
      const page = await browser.newPage();
      await page.goto(pathToFileURL(inFolder("page/index.html")).href);
      expect(await page.locator("h2").allTextContents()).toEqual(["Settings", ODD_NAME]);
      expect(await page.locator("img").evaluateAll((all) => all.map((image) => image.naturalWidth > 0))).toEqual([
        true,
        true,
        true,
        true,
      ]);
    } finally {
      await browser.close();
    }
  });
});
