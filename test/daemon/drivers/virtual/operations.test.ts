import { existsSync, mkdirSync, readdirSync, rmSync, symlinkSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { afterEach, beforeEach, describe, expect, it } from "vitest";
import { VIRTUAL_CAPABILITIES } from "../../../../daemon/drivers/virtual/capabilities.js";
import { createVirtualDrivers } from "../../../../daemon/drivers/virtual/index.js";
import { systemClock } from "../../../../daemon/runtime/clock.js";
import { backgroundContext } from "../../../../daemon/runtime/context.js";
import { decodePng } from "../../../../host/images/convert.js";
import { makeScratch } from "../../../rig/paths.js";

const appId = "dev.handset.sample";
const ctx = backgroundContext({ clock: systemClock });
let folder;
let driver;
let device;

beforeEach(async () => {
  folder = makeScratch();
  [driver] = await createVirtualDrivers({ home: join(folder, "home"), clock: systemClock }, { count: 2 });
  device = driver.open("virtual-2").operations;
});
afterEach(async () => {
  await driver.stop();
  rmSync(folder, { recursive: true });
});

const state = () => driver.device("virtual-2").inspect();
const write = (name, content) => {
  writeFileSync(join(folder, name), content);
  return join(folder, name);
};
async function collect(stream) {
  const items = [];
  for await (const item of stream) items.push(item);
  return items;
}

it("has exactly the operations that it declares", () => {
  expect(Object.keys(device)).toEqual(VIRTUAL_CAPABILITIES.virtual);
});

it("gives a crash the tap and the screens that led to it as frames", async () => {
  await device.openLink("handset-sample://trouble", ctx);
  const { left, top } = (await device.readScreen({}, ctx)).roots[0].children.find(
    ({ text }) => text === "Crash",
  ).bounds;
  await device.tap({ x: left, y: top }, ctx);
  const [{ name }] = await device.listCrashes({}, ctx);
  expect(await device.readCrash(name, ctx)).toContain("\tat tap on Crash\n\tat screen trouble\n\tat screen sign-in\n");
});

describe("an app with motion", () => {
  const instant = { readMs: 0, touchMs: 0, slideMs: 0, transitionMs: 0, windowMs: 0 };
  const read = () => device.readScreen({}, ctx);
  async function play(screen, motion = instant) {
    const app = { appId: "app", motion, screens: { main: screen, over: { sheet: true, stacked: true } } };
    await device.installApp({ paths: [write("app.json", JSON.stringify(app))] }, ctx);
    await device.launchApp({ appId: "app" }, ctx);
  }

  it("has a toast as a notice, and layers for what is stacked", async () => {
    await play({ open: { toast: "Saved", go: "over" } });
    const [window, toast] = (await read()).roots;
    expect(toast).toMatchObject({ text: "Saved", notice: true });
    expect(window.children).toMatchObject([{ layer: 0 }, { layer: 1, id: "scrim" }, { layer: 2, role: "dialog" }]);
  });

  it("gives an incomplete screen while there is no window", async () => {
    await play({}, { ...instant, windowMs: 600_000 });
    expect(await read()).toMatchObject({ roots: [], incomplete: true });
  });

  it("flings a list, unless asked not to", async () => {
    await play({ elements: [{ list: [{ cell: "Row {{index}}", repeat: 500 }] }] });
    const swipe = { from: { x: 200, y: 600 }, to: { x: 200, y: 400 }, durationMs: 30 };
    const tapOutcome = async () => {
      await device.tap({ x: 200, y: 400 }, ctx);
      return driver.device("virtual-2").player.received.entries.at(-1).outcome;
    };
    await device.swipe({ ...swipe, withoutFling: true }, ctx);
    expect(await tapOutcome()).toBeUndefined();
    await device.swipe(swipe, ctx);
    expect(await tapOutcome()).toBe("stoppedList");
  });
});

describe("an app's container", () => {
  const at = (path, more = {}) => ({ appId, path, ...more });
  const names = async (path = "") => (await device.listFiles(at(path), ctx)).map(({ name }) => name);

  it("refuses a folder that holds a link, and keeps none of it", async () => {
    mkdirSync(join(folder, "tree"));
    write("tree/a", "a");
    symlinkSync(folder, join(folder, "tree/link"));
    await expect(device.pushFile(at("tree", { source: join(folder, "tree") }), ctx)).rejects.toThrow(/is a link/);
    expect(await names()).toEqual([]);
    expect(readdirSync(join(folder, "home/virtual/virtual-2/staging"))).toEqual([]);
  });

  it("names what is missing, in the way or outside", async () => {
    await device.pushFile(at("file", { source: write("source", "x") }), ctx);
    const pull = device.pullFile(at("absent", { destination: join(folder, "out") }), ctx);
    await expect(pull).rejects.toMatchObject({ code: "file_not_found" });
    await expect(device.makeFolder(at("file/under"), ctx)).rejects.toThrow(/a file is where a folder is needed/);
    await expect(names("../staging")).rejects.toMatchObject({ code: "invalid_params" });
    await expect(device.listFiles({ appId: "no.such", path: "" }, ctx)).rejects.toMatchObject({
      code: "app_not_found",
    });
  });

  it("is emptied with the app's data, and removed with the daemon", async () => {
    await device.makeFolder(at("cache"), ctx);
    await device.clearAppData(appId, ctx);
    expect(await names()).toEqual([]);
    await driver.stop();
    expect(existsSync(join(folder, "home/virtual"))).toBe(false);
  });
});

describe("preferences", () => {
  const file = { appId, fileName: "settings" };

  it("that are edited are what the app finds at its next launch, until its data is cleared", async () => {
    expect(await device.readPreferences(file, ctx)).toContainEqual({
      key: "analytics",
      type: "BOOLEAN",
      value: "false",
    });
    const edit = { kind: "set", key: "analytics", type: "BOOLEAN", value: "true" };
    expect(await device.editPreferences(file, edit, ctx)).toEqual({ appStopped: true });
    await device.launchApp({ appId }, ctx);
    expect(state().values.analytics).toBe("true");
    await device.clearAppData(appId, ctx);
    expect(await device.listPreferenceFiles(appId, ctx)).toEqual([]);
  });
});

describe("logs and crashes", () => {
  it("follow what the app does, until the signal aborts", async () => {
    const stop = new AbortController();
    const stream = device.followLogs({ appId }, { ...ctx, signal: stop.signal });
    const first = stream.next();
    await expect.poll(() => driver.device("virtual-2").injector.counts.get("followLogs")).toBe(1);
    await device.memoryWarning({ appId }, ctx);
    expect((await first).value).toMatchObject({ level: "warn", process: appId });
    stop.abort();
    expect(await collect(stream)).toEqual([]);
    expect(await collect(device.readLogs({ appId: "com.apple.Preferences" }, ctx))).toEqual([]);
  });

  it("reach the console, which ends with the crash and leaves a report", async () => {
    const terminal = await device.launchConsole({ appId }, ctx);
    driver.device("virtual-2").inject({ type: "crash", reason: "out of luck" });
    const output = (await collect(terminal.output)).map(({ stream, data }) => `${stream} ${data}`);
    expect([output[0], output.at(-1)]).toEqual(["stdout Started Sample 1.0\n", "stderr Crashed: out of luck\n"]);
    expect(await terminal.exitCode()).toBe(134);

    const [{ name }] = await device.listCrashes({ appId }, ctx);
    expect(await device.readCrash(name, ctx)).toContain("out of luck");
    expect(await device.deleteCrashes({ name }, ctx)).toEqual({ deleted: 1 });
    await expect(device.readCrash(name, ctx)).rejects.toMatchObject({ code: "file_not_found" });
  });

  it("stop with the app when the console's caller leaves", async () => {
    const stop = new AbortController();
    const terminal = await device.launchConsole({ appId }, { ...ctx, signal: stop.signal });
    stop.abort();
    await collect(terminal.output);
    expect(await device.terminateApp(appId, ctx)).toEqual({ wasRunning: false });
  });
});

describe("device state", () => {
  it("is seen by the app", async () => {
    const text = "{{device.platform}} {{device.latitude}} {{permission.camera}} {{permission.photos}} {{mode}}";
    const path = write("probe.json", JSON.stringify({ appId: "probe", screens: { main: { elements: [{ text }] } } }));
    expect(await device.installApp({ paths: [path] }, ctx)).toEqual({ appId: "probe", upgrade: false });
    await device.setLocation({ latitude: -33.5, longitude: 151 }, ctx);
    await device.setPermission({ appId: "probe", action: "grant", permissions: ["all"] }, ctx);
    await device.setPermission({ appId: "probe", action: "revoke", permissions: ["photos"] }, ctx);
    await device.launchApp({ appId: "probe", env: { mode: "test" }, args: ["-v"] }, ctx);
    expect((await device.readScreen({}, ctx)).roots[0].children[0].text).toBe("ios -33.5 granted denied test");
    expect(state().args).toEqual(["-v"]);
  });

  it("takes only media that exists, all or none", async () => {
    const photo = write("photo.png", "x");
    await expect(device.addMedia([photo, join(folder, "gone.png")], ctx)).rejects.toThrow(/gone\.png/);
    await expect(device.addMedia([write("notes.txt", "x")], ctx)).rejects.toThrow(/not a photo/);
    await device.addMedia([photo], ctx);
    expect(state().media).toEqual(["photo.png"]);
  });

  it("reads a notification from an APNs payload", async () => {
    await device.pushNotification({ appId, payload: { aps: { alert: "Shipped" } } }, ctx);
    expect(state().notifications).toEqual([{ appId, title: "Sample", body: "Shipped" }]);
  });
});

describe("screenshots", () => {
  const shoot = async () => (await device.screenshot(ctx)).png;

  it("show each element where the tree says it is", async () => {
    const { width, height, data } = await decodePng(await shoot());
    const { screen } = await device.describe(ctx);
    expect([width, height]).toEqual([screen.pixelWidth, screen.pixelHeight]);
    const { children } = (await device.readScreen({}, ctx)).roots[0];
    const colourAt = (x, y) => data.toString("hex", (y * 2 * width + x * 2) * 4, (y * 2 * width + x * 2) * 4 + 3);
    const { left, top, right, bottom } = children.find(({ id }) => id === "sign-in").bounds;
    expect([colourAt(left + 30, top + 1), colourAt(left + 30, top - 1)]).toEqual(["4f46e5", "ffffff"]);
    const acrossLabel = Array.from({ length: right - left }, (_, x) => colourAt(left + x, (top + bottom) / 2));
    expect(new Set(acrossLabel).size, "shades in anti-aliased text").toBeGreaterThan(5);
  });

  it("are drawn again only when something has changed", async () => {
    const seen = [await shoot()];
    expect(await shoot()).toBe(seen[0]);
    for (const change of [
      () => device.setAppearance("dark", ctx),
      () => device.setTextSize("accessibility-extra-extra-extra-large", ctx),
      () => device.setStatusBar({ time: "12:00" }, ctx),
      () => device.rotate(1, ctx),
      () => device.pushNotification({ appId, body: "日本 🙂\n\u0000" }, ctx),
    ]) {
      await change();
      const png = await shoot();
      expect(seen.some((earlier) => earlier.equals(png))).toBe(false);
      seen.push(png);
    }
  });
});
