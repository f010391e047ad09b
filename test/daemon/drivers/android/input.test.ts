import { beforeEach, describe, expect, it } from "vitest";
import { describeWith } from "../../../rig/needs.js";
import { failure, openDriver, shareAndroid } from "./harness.js";

const appId = "com.example.trips";
const box = (id: string) => ({ field: "Digit", id, maxLength: 1 });
const app = {
  appId,
  screens: {
    main: {
      elements: [
        { field: "City" },
        { space: 120 },
        { field: "Password", password: true },
        { row: ["one", "two", "three", "four"].map(box) },
      ],
    },
  },
};

describeWith(["adb"], "typing through the on-device server", () => {
  const android = shareAndroid({ app });
  const focusedText = async () => (await android.state()).focusedText;

  beforeEach(async () => {
    await android.fault({ suggestions: null, refusesSetText: null, inputForbidden: null });
    await android.act("launchApp", { appId, coldBoot: true });
    await android.forget();
  });

  it("types into and clears a field whose open list of suggestions also claims the focus", async () => {
    await android.act("tapOn", { text: "City" });
    await android.fault({ suggestions: ["Łomża", "London"] });
    await android.act("inputText", { text: "Łódź" });
    expect(await focusedText()).toBe("Łódź");
    await android.act("clearText");
    expect(await focusedText()).toBe("");
  });

  it("fills a code's boxes, and types none of what a box cannot hold and keys cannot type", async () => {
    const field = { elementId: "one" };
    expect(await android.tool("inputText", { text: "éè", field })).toMatchObject(failure("text_mismatch", "takes 1"));
    expect(await focusedText()).toBe("");
    expect(await android.act("inputText", { text: "1234", field })).toMatchObject({ verified: true });
    const boxes = (await android.state()).screen.roots[0].children.at(-1).children;
    expect(boxes.map(({ text }) => text)).toEqual(["1", "2", "3", "4"]);
  });

  it("falls back to keys for a field that refuses, and tells no password to the caller or the device's log", async () => {
    await android.fault({ refusesSetText: true });
    await android.act("inputText", { text: "hunter2", field: { text: "Password" } });
    expect(await focusedText()).toBe("hunter2");
    await android.act("clearText");
    const refused = await android.tool("inputText", { text: "hunter3é" });
    expect(refused).toMatchObject(failure("action_failed", "refused"));
    expect(await focusedText()).toBe("");
    const told = [refused, (await android.trace()).calls, await android.act("readLogs")];
    expect(JSON.stringify(told)).not.toContain("hunter");
  });

  it("names the cure where the maker forbids input", async () => {
    const cure = failure("action_failed", "USB debugging (Security settings)");
    await android.act("snapshot");
    await android.fault({ inputForbidden: true });
    expect(await android.tool("tapAt", { x: 5, y: 500 })).toMatchObject(cure);
    expect(await android.tool("tapAt", { x: 5, y: 500 })).toMatchObject(
      failure("action_failed", "Disable system optimization"),
    );
    await android.rig.stopServer(android.deviceId);
    // The first call may still go to the server, if the driver has not yet heard of its end.
    await expect.poll(() => android.tool("pressButton", { button: "back" })).toMatchObject(cure);
  });
});

describeWith(["adb"], "a swipe without a fling", () => {
  const rows = { list: [{ cell: "Row {{index}}", repeat: 500 }] };
  const moving = { appId, motion: { windowMs: 0, touchMs: 0 }, screens: { main: { elements: [rows] } } };
  const swipe = { from: { x: 500, y: 1800 }, to: { x: 500, y: 1200 }, durationMs: 100 };

  async function open(apiLevel: number, fastPath: boolean) {
    const driver = await openDriver({ app: moving, fastPath, devices: [{ apiLevel }] });
    await driver.rig.play(driver.deviceId, "launch", appId);
    if (fastPath) await driver.operations.readScreen({}, driver.ctx);
    /** How far the list has gone once it rests, in pixels. */
    async function travelled() {
      const scene = () => driver.rig.play(driver.deviceId, "scene");
      await expect.poll(async () => (await scene()).moves).toEqual([]);
      const { roots, density } = await scene();
      return Math.round(roots[0].children[0].scroll.offset * density);
    }
    return { ...driver, travelled };
  }

  it.each([
    ["the server, where a pause would not do", 30, true],
    ["`input motionevent`", 31, false],
  ])("moves a list by its own length, through %s", async (_path, apiLevel, fastPath) => {
    const { operations, ctx, travelled } = await open(apiLevel, fastPath);
    await operations.swipe({ ...swipe, withoutFling: true }, ctx);
    expect(await travelled()).toBe(600);
    await operations.swipe({ ...swipe, durationMs: 600 }, ctx);
    expect(await travelled()).toBeGreaterThan(1400);
  });

  it("is only slower where each `input` takes as long as a long press", async () => {
    const { operations, ctx, trace, received } = await open(30, false);
    await operations.swipe({ ...swipe, withoutFling: true }, ctx);
    expect((await trace()).commands.at(-1)).toEqual(["input", "swipe", "500", "1800", "500", "1200", "381"]);
    expect((await received()).at(-1)).toMatchObject({ type: "swipe" });
  });
});

describeWith(["adb"], "rotating an Android tablet", () => {
  describe.each([
    ["the server", true],
    ["dumps", false],
  ])("through %s", (_path, fastPath) => {
    const android = shareAndroid({ fastPath, devices: [{ screen: { width: 2560, height: 1600, dpi: 320 } }] });
    const sessionUuid = "turner";
    const rotate = (orientation: string) => android.act("rotate", { sessionUuid, orientation });
    const width = async () => (await android.state()).screen.width;

    it("goes by the shape of the screen, holds for the lease, and is put back after it", async () => {
      const before = (await android.state()).settings;
      await android.daemon.call("daemon/acquireSession", { sessionId: sessionUuid });
      expect(await rotate("landscape")).toMatchObject({ rotationPerformed: false });
      expect(await rotate("portrait")).toMatchObject({ previousOrientation: "landscape", rotationPerformed: true });
      expect(await width()).toBe(1600);

      await android.rig.stopServer(android.deviceId);
      await expect.poll(async () => (await android.trace()).running).toEqual([]);
      await expect.poll(width).toBe(1600);
      expect(await rotate("portrait")).toMatchObject({ rotationPerformed: false });
      await rotate("reverse_landscape");
      expect((await android.state()).screen).toMatchObject({ width: 2560, rotation: 2 });

      await android.daemon.call("daemon/releaseSession", { sessionId: sessionUuid });
      await expect.poll(async () => (await android.state()).settings).toEqual(before);
      await android.act("snapshot");
      expect((await android.state()).screen.rotation).toBe(0);
    });
  });
});
